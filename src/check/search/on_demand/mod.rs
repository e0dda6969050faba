//! The on-demand search. It takes any actor, and reaches the verdicts and outcomes of the unreduced search.
//!
//! A step is *silent* if it sends nothing and leaves the view as it is, and *loud* otherwise. Nobody
//! can tell when a silent step was taken, and what is available only grows, so silent steps can wait
//! until their actor's next loud one ([`closure`]). Actors affect each other only by loud steps, so a
//! global state keeps for each the *group* of all local states that have shown the same, and any choice
//! of one from each is reachable ([`frontier`], [`ending`]). Handlers run only on what such a run can
//! deliver ([`machines`]), and deliveries are counted only where that matters ([`counting`]).

mod closure;
mod counting;
mod ending;
mod endless;
mod frontier;
mod graph;
mod machines;
mod reader;
mod surroundings;
mod unfold;

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashSet;

use self::frontier::Global;
use self::graph::Graph;
use self::machines::{FAILED, Machines};
use self::reader::Show;
use super::bfs::{self, Explored, Space};
use super::budget::Budget;
use super::findings::{Findings, Halt, Unused};
use super::growth::Growth;
use super::options::Search;
use crate::check::step::{Run, System, Trust, lock};

struct OnDemand {
    start: Global,
    graph: Mutex<Graph>,
}

impl Space for OnDemand {
    type State = Global;
    type Move = (usize, Show);

    fn start(&self) -> Global {
        self.start.clone()
    }

    fn visit(&self, state: &Global, add: &mut dyn FnMut((usize, Show), Global)) -> Result<bool, Halt> {
        lock(&self.graph).visit(state, add)
    }
}

/// Its count of states covers the actors' own states and the global ones.
pub(super) fn search(system: &Arc<System>, budget: &Budget) -> Result<Findings, Halt> {
    system.needs_exact_search().map_or(Ok(()), |cause| Err(Halt::Declined(cause.to_owned())))?;
    let mut machines = Machines::start(system, budget)?;
    loop {
        let mut graph = Graph::new(machines);
        let space = Arc::new(OnDemand { start: graph.start()?, graph: Mutex::new(graph) });
        let explored = bfs::explore(&space, budget, 1);
        let space = Arc::into_inner(space).expect("stateright's threads have ended");
        let mut graph = space.graph.into_inner().unwrap_or_else(PoisonError::into_inner);
        // A search that was cut short and found nothing wrong claims nothing, so it need not be looked into.
        let is_cut_short = budget.check().is_err() && explored.path.is_none();
        if is_cut_short || !graph.is_stale()? {
            return conclude(graph, &explored, budget);
        }
        budget.refund(explored.states);
        machines = graph.machines;
    }
}

fn conclude(mut graph: Graph, explored: &Explored<OnDemand>, budget: &Budget) -> Result<Findings, Halt> {
    let (system, states) = (Arc::clone(&graph.machines.system), graph.machines.states() + explored.states);
    let is_cut_short = budget.check().err().filter(|_| explored.path.is_none());
    let stopped = is_cut_short
        .map_or_else(|| explored.stopped(), |stop| Ok(Some(stop)))
        .inspect_err(|_| budget.refund(states))?;
    let tables = graph.machines.seats.iter().map(|machine| (&*machine.table, &machine.alphabet));
    let growth = stopped.map(|_| Growth::new((Search::OnDemand, explored.depth, explored.states), &system, tables));
    // Retracing repeats only work that was done, so no limit may lose the trace.
    graph.machines.budget = Budget::of(u64::MAX, true);
    let events = explored.path.as_ref().map(|(steps, last)| graph.unfold(steps, last)).transpose()?;
    let mut findings = Findings {
        states,
        stopped,
        growth,
        repeats: system.bound.filter(|_| graph.tallies.is_cut),
        trust: graph.machines.seats.iter().map(|machine| machine.table.trust()).fold(Trust::default(), Trust::or),
        evidence: if is_cut_short.is_some() { Default::default() } else { std::mem::take(&mut graph.evidence) },
        counterexample: events.map(|events| Run::new(&system, events)),
        ..Findings::new(Search::OnDemand)
    };
    if !findings.is_settled(budget.keep_going) {
        let environments = graph.surroundings.environments.iter();
        let possible: FxHashSet<_> =
            environments.flat_map(|environment| system.network.possible(environment)).collect();
        let has_stepped = |seat: usize| graph.machines.row(seat, 0).edges.iter().any(|edge| edge.to < FAILED);
        findings.unused = Unused::new(&system, |offer| possible.contains(&offer), has_stepped);
        graph.machines.budget = budget.clone();
        let looked =
            if system.has_liveness { graph.look_for_livelocks(&mut findings, budget.keep_going) } else { Ok(()) };
        findings.note_halt(looked)?;
    }
    Ok(findings)
}

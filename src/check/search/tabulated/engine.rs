//! The reduced graph as a space for stateright to search.

use std::sync::{Arc, Mutex};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

use super::graph::{Global, Graph, Views};
use super::lazy::{Move, Read};
use super::machine::Local;
use super::prepared::Prepared;
use super::symmetry::Symmetry;
use super::unfold;
use crate::check::search::bfs::{self, Path, Space};
use crate::check::search::budget::Budget;
use crate::check::search::evidence::Evidence;
use crate::check::search::findings::{Findings, Halt};
use crate::check::search::growth::Growth;
use crate::check::search::options::Search;
use crate::check::step::{Run, lock};

pub(super) struct Engine<const W: usize> {
    prepared: Prepared,
    graph: Graph<W>,
    symmetry: Symmetry,
    /// Whether these views, where a run can end or not, or a mirror image of them, break a property.
    verdicts: DashMap<(Views, bool), bool, FxBuildHasher>,
    evidence: Mutex<Evidence>,
}

impl<const W: usize> Engine<W> {
    pub(super) fn new(mut prepared: Prepared, budget: &Budget) -> Result<Arc<Self>, Halt> {
        let graph = Graph::new(prepared.tables(budget)?);
        let symmetry = Symmetry::prove(&prepared.outline.swaps, &graph.tables);
        Ok(Arc::new(Self { prepared, graph, symmetry, verdicts: DashMap::default(), evidence: Mutex::default() }))
    }

    pub(super) fn search(self: Arc<Self>, budget: &Budget) -> Result<Findings, Halt> {
        let (system, threads) = (&self.prepared.system, budget.threads());
        let mut explored = bfs::explore(&self, budget, threads);
        let (stopped, evidence) = (explored.stopped()?, std::mem::take(&mut *lock(&self.evidence)));
        if threads > 1 && explored.path.is_some() {
            // One thread always finds the same path. Should a limit strike first, the other will do.
            budget.refund(explored.states);
            let first = bfs::explore(&self, &budget.until_violated(), 1);
            explored.states = if budget.keep_going { explored.states } else { first.states };
            explored.path = first.path.or(explored.path);
        }
        let unfold = |path| unfold::events(&self.prepared, &self.graph.tables, self.reads(&path));
        let events = explored.path.map(unfold).transpose()?;
        Ok(Findings {
            states: self.prepared.local_states + explored.states,
            stopped,
            growth: stopped.map(|_| Growth::new((Search::Tabulated, explored.depth, explored.states), system, [])),
            evidence,
            counterexample: events.map(|events| Run { system: Arc::clone(system), events }),
            is_hinted: self.prepared.compiled.iter().any(|process| process.is_hinted),
            ..Findings::new(Search::Tabulated)
        })
    }

    /// Notes some views and their mirror images. Returns the mirrors to one that breaks a property.
    fn judge(&self, views: Views, can_end: bool) -> Option<Vec<usize>> {
        let (orbit, mut evidence): (Vec<_>, _) = (self.symmetry.orbit(views).collect(), lock(&self.evidence));
        let mut route = None;
        for (views, mirrors) in &orbit {
            let is_broken = match self.prepared.views(views) {
                Some(views) => evidence.note(&self.prepared.system, &views, can_end),
                None => {
                    evidence.note_panic();
                    true
                }
            };
            route = route.or(is_broken.then_some(mirrors));
        }
        for (views, _) in &orbit {
            self.verdicts.insert((views.clone(), can_end), route.is_some());
        }
        route.cloned()
    }

    /// Every read of a run that `path` stands for, and those that let the run end after it, if it can.
    fn reads(&self, (steps, last): &Path<Self>) -> Vec<(usize, Local, Read)> {
        let (Self { graph, symmetry, .. }, mut reads) = (self, Vec::new());
        graph.start(&mut |process, state, read| reads.push((process, state, read)));
        for (state, (process, step)) in steps {
            let own = graph.expand(state).closure(*process).path_of(*step);
            reads.extend(own.into_iter().map(|(state, read)| (*process, state, read)));
            let mut next =
                graph.successor(state, *process, *step, &mut |process, state, read| reads.push((process, state, read)));
            symmetry.represent(&graph.tables, &mut next, |mirror| symmetry.reflect(mirror, &mut reads));
        }
        let expansion = graph.expand(last);
        let ending = expansion.ending().filter(|_| self.prepared.system.has_liveness);
        for (process, point) in ending.iter().flatten().enumerate() {
            reads.extend(
                expansion.closure(process).path_to(*point).into_iter().map(|(state, read)| (process, state, read)),
            );
        }
        for mirror in self.judge(graph.views(last), ending.is_some()).into_iter().flatten() {
            symmetry.reflect(mirror, &mut reads);
        }
        reads
    }
}

impl<const W: usize> Space for Engine<W> {
    type State = Global<W>;
    type Move = (usize, Move<W>);

    fn start(&self) -> Global<W> {
        self.graph.start(&mut |_, _, _| {})
    }

    fn visit(&self, state: &Global<W>, add: &mut dyn FnMut(Self::Move, Global<W>)) -> Result<bool, Halt> {
        let (views, mut can_end) = (self.graph.views(state), false);
        if !views.iter().zip(&self.graph.tables.processes).any(|(&view, table)| Some(view) == table.panicked) {
            let expansion = self.graph.expand(state);
            can_end = self.prepared.system.has_liveness && expansion.ending().is_some();
            for (process, step) in expansion.moves() {
                let mut next = self.graph.successor(state, process, step, &mut |_, _, _| {});
                self.symmetry.represent(&self.graph.tables, &mut next, |_| {});
                add((process, step), next);
            }
        }
        let sight = (views, can_end);
        let known = self.verdicts.get(&sight).map(|is_broken| *is_broken);
        Ok(known.unwrap_or_else(|| self.judge(sight.0, can_end).is_some()))
    }
}

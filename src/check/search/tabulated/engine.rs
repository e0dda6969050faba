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
use crate::check::search::budget::{Budget, Stop};
use crate::check::search::evidence::Evidence;
use crate::check::search::findings::{Findings, Halt};
use crate::check::search::growth::Growth;
use crate::check::search::options::Search;
use crate::check::step::{Run, Trust, lock};

/// The verdict on some views is kept for at most so many of their mirror images.
const REMEMBERED_IMAGES: usize = 10_000;

pub(super) struct Engine<const W: usize> {
    prepared: Prepared,
    graph: Graph<W>,
    symmetry: Symmetry,
    /// Whether these views, where a run can end or not, or a mirror image of them, break a property.
    verdicts: DashMap<(Views, bool), bool, FxBuildHasher>,
    evidence: Mutex<Evidence>,
    /// For the mirror images of views, of which there can be n! or more.
    budget: Budget,
}

impl<const W: usize> Engine<W> {
    pub(super) fn new(mut prepared: Prepared, budget: &Budget) -> Result<Arc<Self>, Halt> {
        let graph = Graph::new(prepared.tables(budget)?);
        let symmetry = Symmetry::prove(&prepared.outline.swaps, &graph.tables, budget)?;
        let (verdicts, evidence) = Default::default();
        Ok(Arc::new(Self { prepared, graph, symmetry, verdicts, evidence, budget: budget.clone() }))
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
            counterexample: events.map(|events| Run::new(system, events)),
            trust: self.prepared.compiled.iter().map(|process| process.trust).fold(Trust::default(), Trust::or),
            unused: self.prepared.unused.clone(),
            ..Findings::new(Search::Tabulated)
        })
    }

    /// Notes some views and their mirror images. Returns the mirrors to one that breaks a property.
    fn judge(&self, views: Views, can_end: bool, budget: &Budget) -> Result<Option<Vec<usize>>, Stop> {
        let (orbit, mut evidence) = (self.symmetry.orbit(views, budget)?, lock(&self.evidence));
        let mut broken = None;
        for (place, views) in orbit.views().enumerate() {
            budget.check()?;
            let is_broken = match self.prepared.views(views) {
                Some(views) => evidence.note(&self.prepared.system, &views, can_end),
                None => {
                    evidence.note_panic();
                    true
                }
            };
            broken = broken.or(is_broken.then_some(place));
        }
        for views in orbit.views().take(REMEMBERED_IMAGES) {
            self.verdicts.insert((views.clone(), can_end), broken.is_some());
        }
        Ok(broken.map(|place| orbit.route(place)))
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
        // These views have been judged within the limits before, so no limit may now lose the trace.
        let route = self.judge(graph.views(last), ending.is_some(), &Budget::of(u64::MAX, true));
        for mirror in route.into_iter().flatten().flatten() {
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
        known.map_or_else(|| Ok(self.judge(sight.0, can_end, &self.budget)?.is_some()), Ok)
    }
}

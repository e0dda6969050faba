//! The reduced graph as a stateright model, searched breadth first.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use stateright::{Checker, Model, Property};

use super::graph::{Global, Graph};
use crate::check::search::{Budget, Stop};

const UNBROKEN: &str = "no property is broken";

/// The processes' views, and whether a run can end with them.
pub(super) type Sight = (SmallVec<[u32; 6]>, bool);

/// Whether a sight breaks a property.
pub(super) type Judge = Arc<dyn Fn(&Sight) -> bool + Send + Sync>;

pub(super) struct Findings<const W: usize> {
    pub(super) states: u64,
    pub(super) stopped: Option<Stop>,
    pub(super) sights: Vec<Sight>,
    /// From the start to the first state that breaks a property.
    pub(super) path: Option<Vec<Global<W>>>,
}

struct Engine<const W: usize> {
    graph: Arc<Graph<W>>,
    judge: Judge,
    budget: Budget,
    sights: DashMap<Sight, bool, FxBuildHasher>,
    states: AtomicU64,
    violated: AtomicBool,
    stopped: OnceLock<Stop>,
    /// Set once the search is over: stateright rebuilds a path by calling `actions` again.
    retracing: AtomicBool,
}

/// Judging a state takes its expansion, so `actions` does it, and gives the first state that breaks
/// a property the successor `None`. Stateright then has one counterexample, which none overwrites.
impl<const W: usize> Model for Engine<W> {
    type State = Option<Global<W>>;
    type Action = Option<Global<W>>;

    fn init_states(&self) -> Vec<Self::State> {
        vec![Some(self.graph.start(&mut |_, _, _| {}))]
    }

    fn actions(&self, state: &Self::State, successors: &mut Vec<Self::Action>) {
        if let Some(state) = state.as_ref().filter(|_| self.retracing.load(Relaxed)) {
            successors.extend(self.graph.expand(state).successors().map(Some).chain([None]));
            return;
        }
        let is_over = self.stopped.get().is_some() || (self.violated.load(Relaxed) && !self.budget.keep_going);
        let Some(state) = state.as_ref().filter(|_| !is_over) else { return };
        if let Err(stop) = self.budget.spend(1) {
            self.stopped.get_or_init(|| stop);
            return;
        }
        self.states.fetch_add(1, Relaxed);
        let expansion = self.graph.expand(state);
        let sight = (self.graph.views(state), expansion.ending().is_some());
        let known = self.sights.get(&sight).map(|is_broken| *is_broken);
        let is_broken = known.unwrap_or_else(|| *self.sights.entry(sight.clone()).or_insert((self.judge)(&sight)));
        successors.extend(expansion.successors().map(Some));
        if is_broken && !self.violated.swap(true, Relaxed) {
            successors.push(None);
        }
    }

    fn next_state(&self, _: &Self::State, successor: Self::Action) -> Option<Self::State> {
        Some(successor)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        // Stateright stops once every property has a discovery; the second leaves that to `actions`.
        vec![
            Property::always(UNBROKEN, |_, state: &Self::State| state.is_some()),
            Property::always("goes on", |_, _| true),
        ]
    }
}

pub(super) fn explore<const W: usize>(graph: &Arc<Graph<W>>, judge: &Judge, budget: &Budget) -> Findings<W> {
    let threads = budget.threads();
    let findings = explore_on(threads, graph, judge, budget);
    if findings.path.is_none() || findings.stopped.is_some() || threads == 1 {
        return findings;
    }
    // Which violation comes first depends on the threads; on one thread it never varies.
    budget.refund(findings.states);
    explore_on(1, graph, judge, budget)
}

fn explore_on<const W: usize>(threads: usize, graph: &Arc<Graph<W>>, judge: &Judge, budget: &Budget) -> Findings<W> {
    let engine = Engine {
        graph: Arc::clone(graph),
        judge: Arc::clone(judge),
        budget: budget.clone(),
        sights: DashMap::default(),
        states: 0.into(),
        violated: false.into(),
        stopped: OnceLock::new(),
        retracing: false.into(),
    };
    let checker = engine.checker().threads(threads).spawn_bfs().join();
    let engine = checker.model();
    engine.retracing.store(true, Relaxed);
    Findings {
        states: engine.states.load(Relaxed),
        stopped: engine.stopped.get().copied(),
        sights: engine.sights.iter().map(|entry| entry.key().clone()).collect(),
        path: checker.discovery(UNBROKEN).map(|path| path.into_states().into_iter().flatten().collect()),
    }
}

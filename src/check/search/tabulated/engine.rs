//! The reduced graph as a stateright model, searched breadth first.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use stateright::{Checker, Model, Property};

use super::graph::{Global, Graph};
use super::symmetry::Symmetry;
use crate::check::search::{Budget, Stop};

const UNBROKEN: &str = "no property is broken";

/// The number of each process's view.
pub(super) type Views = SmallVec<[u32; 6]>;

/// The processes' views, and whether a run can end with them.
pub(super) type Sight = (Views, bool);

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
    symmetry: Symmetry,
    judge: Judge,
    budget: Budget,
    sights: DashMap<Sight, bool, FxBuildHasher>,
    states: AtomicU64,
    violated: AtomicBool,
    stopped: OnceLock<Stop>,
    /// Set once the search is over: stateright rebuilds a path by calling `actions` again.
    retracing: AtomicBool,
}

impl<const W: usize> Engine<W> {
    /// Notes a sight and its mirror images, and says whether any breaks a property.
    fn record(&self, (views, can_end): Sight) -> bool {
        let orbit: Vec<_> = self.symmetry.orbit(views).map(|views| (views, can_end)).collect();
        let is_broken = orbit.iter().any(|sight| (self.judge)(sight));
        for sight in orbit {
            self.sights.insert(sight, is_broken);
        }
        is_broken
    }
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
        let is_broken = known.unwrap_or_else(|| self.record(sight));
        successors
            .extend(expansion.successors().map(|next| Some(self.symmetry.representative(&self.graph.tables, next))));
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

pub(super) fn explore<const W: usize>(
    graph: &Arc<Graph<W>>,
    symmetry: Symmetry,
    judge: &Judge,
    budget: &Budget,
) -> Findings<W> {
    let (findings, violated) = explore_on(budget.threads(), graph, symmetry, judge, budget);
    if !violated || findings.path.is_some() {
        return findings;
    }
    budget.refund(findings.states);
    let (first, _) = explore_on(1, graph, Symmetry::default(), judge, &budget.until_violated());
    if budget.keep_going {
        Findings { path: first.path, stopped: findings.stopped.or(first.stopped), ..findings }
    } else {
        first
    }
}

/// Also says whether it met a violation. There is a path to it only from one thread, where it never
/// varies, and without symmetry, where it is a run.
fn explore_on<const W: usize>(
    threads: usize,
    graph: &Arc<Graph<W>>,
    symmetry: Symmetry,
    judge: &Judge,
    budget: &Budget,
) -> (Findings<W>, bool) {
    let has_paths = threads == 1 && symmetry.is_trivial();
    let engine = Engine {
        graph: Arc::clone(graph),
        symmetry,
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
    let path = has_paths.then(|| checker.discovery(UNBROKEN)).flatten();
    let findings = Findings {
        states: engine.states.load(Relaxed),
        stopped: engine.stopped.get().copied(),
        sights: engine.sights.iter().map(|entry| entry.key().clone()).collect(),
        path: path.map(|path| path.into_states().into_iter().flatten().collect()),
    };
    (findings, engine.violated.load(Relaxed))
}

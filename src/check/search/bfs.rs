//! Stateright's breadth-first search, for any space of states.
//!
//! Stateright lets a later counterexample overwrite the first, and does not tell a finished search
//! from one that was cut short. So the verdict, the limits and the first path are kept here.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxBuildHasher;
use stateright::{Checker, Model, Property};

use super::budget::{Budget, Stop, Work};
use super::findings::Halt;
use crate::check::step::{guard, lock, model_panic};

const WORK_PER_STATE: Work = Work::Graph(2);

/// How many nodes are kept as [`Recent`]. A search with fewer states keeps none.
const RECENT: usize = 1024;

pub(super) trait Space: Send + Sync + 'static {
    /// Unequal states must feed unequal bytes to a hasher: stateright keeps only fingerprints.
    type State: Clone + Hash + PartialEq + Send + Sync;
    type Move: Clone + Send + Sync;

    fn start(&self) -> Self::State;

    /// Hands each successor to `add`, and says whether the state breaks a property.
    fn visit(&self, state: &Self::State, add: &mut dyn FnMut(Self::Move, Self::State)) -> Result<bool, Halt>;
}

/// Each state but the last, with the move that leaves it; and the last.
pub(super) type Path<S> = (Vec<(<S as Space>::State, <S as Space>::Move)>, <S as Space>::State);

pub(super) struct Explored<S: Space> {
    pub(super) states: u64,
    /// The most moves from the start.
    pub(super) depth: usize,
    pub(super) halt: Option<Halt>,
    /// To the first state that breaks a property. On one thread it never varies.
    pub(super) path: Option<Path<S>>,
}

impl<S: Space> Explored<S> {
    /// The limit that ended the search. Any other halt leaves no findings.
    pub(super) fn stopped(&self) -> Result<Option<Stop>, Halt> {
        match &self.halt {
            None => Ok(None),
            Some(Halt::Stopped(stop)) => Ok(Some(*stop)),
            Some(halt) => Err(halt.clone()),
        }
    }
}

pub(super) fn explore<S: Space>(space: &Arc<S>, budget: &Budget, threads: usize) -> Explored<S> {
    let (halt, broken) = (OnceLock::new(), OnceLock::new());
    let engine = Engine {
        space: Arc::clone(space),
        budget: budget.clone(),
        states: 0.into(),
        halt,
        broken,
        recent: Recent(OnceLock::new()),
    };
    let checker = engine.checker().threads(threads).spawn_bfs().join();
    let engine = checker.model();
    let (states, depth) = (engine.states.load(Relaxed), checker.max_depth().saturating_sub(1));
    Explored { states, depth, halt: engine.halt.get().cloned(), path: engine.broken.get().map(|node| node.path()) }
}

/// A state, and how it was first reached.
struct Node<S: Space> {
    state: S::State,
    origin: Option<(Arc<Node<S>>, S::Move)>,
}

impl<S: Space> Node<S> {
    fn path(&self) -> Path<S> {
        let origins = std::iter::successors(self.origin.as_ref(), |(node, _)| node.origin.as_ref());
        let mut steps: Vec<_> = origins.map(|(node, step)| (node.state.clone(), step.clone())).collect();
        steps.reverse();
        (steps, self.state.clone())
    }
}

/// A long path must not be dropped by recursion.
impl<S: Space> Drop for Node<S> {
    fn drop(&mut self) {
        let mut origin = self.origin.take();
        while let Some(mut node) = origin.and_then(|(node, _)| Arc::into_inner(node)) {
            origin = node.origin.take();
        }
    }
}

impl<S: Space> PartialEq for Node<S> {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl<S: Space> Hash for Node<S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

/// Some of the nodes that stateright has been given. Most successors are one of the latest few, and
/// stateright copies a whole path before it finds that it knows a state.
struct Recent<S: Space>(OnceLock<Vec<Place<S>>>);

/// A node, with the hash of its state.
type Place<S> = Mutex<Option<(u64, Arc<Node<S>>)>>;

impl<S: Space> Recent<S> {
    fn open(&self) {
        self.0.get_or_init(|| (0..RECENT).map(|_| Mutex::default()).collect());
    }

    /// `None` if its state is that of a recent node.
    fn admit(&self, state: S::State, origin: impl FnOnce() -> (Arc<Node<S>>, S::Move)) -> Option<Arc<Node<S>>> {
        let node = |state| Arc::new(Node { state, origin: Some(origin()) });
        let Some(places) = self.0.get() else { return Some(node(state)) };
        let hash = FxBuildHasher.hash_one(&state);
        let mut place = lock(&places[hash as usize % RECENT]);
        if place.as_ref().is_some_and(|(other, known)| *other == hash && known.state == state) {
            return None;
        }
        Some(Arc::clone(&place.insert((hash, node(state))).1))
    }
}

struct Engine<S: Space> {
    space: Arc<S>,
    budget: Budget,
    states: AtomicU64,
    halt: OnceLock<Halt>,
    broken: OnceLock<Arc<Node<S>>>,
    recent: Recent<S>,
}

impl<S: Space> Engine<S> {
    fn is_searching(&self) -> bool {
        self.halt.get().is_none() && (self.budget.keep_going || self.broken.get().is_none())
    }

    fn visit(&self, node: &Arc<Node<S>>, successors: &mut Vec<Arc<Node<S>>>) -> Result<(), Halt> {
        self.budget.spend(1)?;
        if self.states.fetch_add(1, Relaxed) == RECENT as u64 {
            self.recent.open();
        }
        self.budget.work(WORK_PER_STATE)?;
        let mut add = |step, state| successors.extend(self.recent.admit(state, || (Arc::clone(node), step)));
        if self.space.visit(&node.state, &mut add)? {
            self.broken.get_or_init(|| Arc::clone(node));
        }
        Ok(())
    }
}

/// Judging a state takes its expansion, so `actions` does both.
impl<S: Space> Model for Engine<S> {
    type State = Arc<Node<S>>;
    type Action = Arc<Node<S>>;

    fn init_states(&self) -> Vec<Self::State> {
        vec![Arc::new(Node { state: self.space.start(), origin: None })]
    }

    fn actions(&self, node: &Arc<Node<S>>, successors: &mut Vec<Arc<Node<S>>>) {
        if let Err(halt) = guard(|| self.visit(node, successors)).unwrap_or_else(|panic| Err(model_panic(panic).into()))
        {
            self.halt.get_or_init(|| halt);
        }
    }

    fn next_state(&self, _: &Self::State, successor: Self::State) -> Option<Self::State> {
        Some(successor)
    }

    /// Stateright stops once its one property has a discovery.
    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always("searching", |engine: &Self, _| engine.is_searching())]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Line;

    impl Space for Line {
        type State = ();
        type Move = ();

        fn start(&self) {}

        fn visit(&self, (): &(), _: &mut dyn FnMut((), ())) -> Result<bool, Halt> {
            Ok(false)
        }
    }

    struct Grid;

    /// Its hash ignores one axis.
    #[derive(Clone, PartialEq)]
    struct Point(u8, u8);

    impl Hash for Point {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            self.0.hash(hasher);
        }
    }

    impl Space for Grid {
        type State = Point;
        type Move = ();

        fn start(&self) -> Point {
            Point(0, 0)
        }

        fn visit(&self, _: &Point, _: &mut dyn FnMut((), Point)) -> Result<bool, Halt> {
            Ok(false)
        }
    }

    #[test]
    fn only_a_state_equal_to_a_recent_one_is_held_back() {
        let (recent, first) = (Recent::<Grid>(OnceLock::new()), Arc::new(Node { state: Grid.start(), origin: None }));
        let admits = |(x, y)| recent.admit(Point(x, y), || (Arc::clone(&first), ())).is_some();
        assert_eq!([(1, 1), (1, 1)].map(admits), [true, true]);
        recent.open();
        assert_eq!([(1, 1), (2, 1), (1, 1), (1, 2), (1, 2)].map(admits), [true, true, false, true, false]);
    }

    #[test]
    fn a_long_path_is_dropped_without_filling_the_stack() {
        let first = Arc::new(Node::<Line> { state: (), origin: None });
        drop((0..200_000).fold(Arc::clone(&first), |node, _| Arc::new(Node { state: (), origin: Some((node, ())) })));
        assert_eq!(Arc::strong_count(&first), 1);
    }
}

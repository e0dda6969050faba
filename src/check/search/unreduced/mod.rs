//! Stateright's breadth-first search of the concrete system.

use std::sync::{Arc, Mutex};

use indexmap::IndexSet;
use stateright::{Checker, HasDiscoveries, Model};

use crate::check::describe::{CheckError, Msg, Spec};
use crate::check::search::{Budget, Search, Stop};
use crate::check::step::{Delivery, System, World, lock};

const NO_FIRST_VIOLATION: &str = "no first violation";
const SEARCHING: &str = "searching";

/// Explores a case message by message. One thread makes the first counterexample a shortest one.
pub(crate) fn search<S: Spec>(spec: &Arc<S>, budget: &Budget) -> Result<Search<S>, CheckError> {
    let log = Log { states: 0, reached: IndexSet::new(), violated: false, stopped: None, error: None };
    let model = Unreduced { system: System::checking(spec, &budget.only)?, budget: budget.clone(), log: log.into() };
    let finish = HasDiscoveries::AnyOf([SEARCHING].into());
    let checker = model.checker().finish_when(finish).spawn_bfs().join();
    let counterexample = checker.discovery(NO_FIRST_VIOLATION).map(|path| path.into_actions());
    let mut log = lock(&checker.model().log);
    let reached = log.reached.drain(..).collect();
    let search = Search { states: log.states, stopped: log.stopped, reached, counterexample };
    log.error.take().map_or(Ok(search), Err)
}

struct Unreduced<S: Spec> {
    system: System<S>,
    budget: Budget,
    log: Mutex<Log<S::View>>,
}

struct Log<V> {
    states: u64,
    reached: IndexSet<(Vec<V>, bool)>,
    violated: bool,
    stopped: Option<Stop>,
    error: Option<CheckError>,
}

impl<S: Spec> Unreduced<S> {
    fn is_searching(&self) -> bool {
        let log = lock(&self.log);
        log.stopped.is_none() && log.error.is_none() && (self.budget.keep_going || !log.violated)
    }

    /// Logs a state, and says whether it is the first to break a property. Stateright would let
    /// a later one overwrite it.
    fn visit(&self, world: &World<S>) -> bool {
        let Some(due) = self.logged(self.system.next_due(world)) else { return false };
        let (views, can_end) = (world.views(), due.is_none());
        let mut log = lock(&self.log);
        log.stopped = self.budget.spend(1).err();
        log.states += 1;
        let first = !log.violated && self.system.properties.iter().any(|property| property.is_broken(&views, can_end));
        log.violated |= first;
        log.reached.insert((views, can_end));
        first
    }

    fn logged<T>(&self, result: Result<T, CheckError>) -> Option<T> {
        result.map_err(|error| lock(&self.log).error = Some(error)).ok()
    }
}

impl<S: Spec> Model for Unreduced<S> {
    type State = World<S>;
    type Action = Delivery<Msg<S>>;

    fn init_states(&self) -> Vec<World<S>> {
        vec![self.system.start()]
    }

    fn actions(&self, world: &World<S>, actions: &mut Vec<Self::Action>) {
        actions.extend(self.logged(self.system.actions(world)).into_iter().flatten());
    }

    fn next_state(&self, world: &World<S>, delivery: Self::Action) -> Option<World<S>> {
        Some(self.logged(self.system.apply(world, &delivery))??.world)
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        vec![
            stateright::Property::always(NO_FIRST_VIOLATION, |model: &Self, world| {
                !(model.is_searching() && model.visit(world))
            }),
            stateright::Property::always(SEARCHING, |model: &Self, _| model.is_searching()),
        ]
    }
}

//! What a model tells the checker.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stateright::actor::Actor;

use super::{Offer, Property};
use crate::address::Address;
use crate::{Params, Process, ProcessSet};

/// The messages of a model's actors.
pub type Msg<S> = <<S as Spec>::Actor as Actor>::Msg;

/// The state of one of a model's actors.
pub type State<S> = <<S as Spec>::Actor as Actor>::State;

/// One case of a model: real actors, their environment, and what is claimed of them.
///
/// Each message reaches its recipient at most once, at a time that the adversary picks; one that
/// the actor hands to [`Address::Later`] stays in flight. Actors must be deterministic and use no
/// timers, random choices or storage.
pub trait Spec: Send + Sync + 'static {
    /// What the correct processes run.
    type Actor: Actor<Msg: Display + Ord + Serialize + DeserializeOwned + Send + Sync, State: Eq + Send + Sync>
        + Send
        + Sync;

    /// All that the properties see of one correct process. Less makes a smaller search.
    type View: Clone + Debug + Default + Eq + Hash + Send + Sync;

    /// The size of the system.
    fn params(&self) -> Params;

    /// The correct processes. By default the last t are faulty.
    fn correct(&self) -> ProcessSet {
        ProcessSet::first(self.params().quorum())
    }

    /// The actor of a correct process.
    fn actor(&self, process: Process) -> Self::Actor;

    /// Every message that does not come from a correct actor: the faulty processes' alphabet and
    /// the events of ideal layers. The order must be the same on every call.
    fn offers(&self) -> Vec<Offer<Msg<Self>>>;

    /// Updates a process's view after it starts, or handles a message with some effect.
    fn observe(&self, view: &mut Self::View, step: &Step<'_, Self::Actor>);

    /// The claims, over the views of the correct processes in order.
    fn properties(&self) -> Vec<Property<Self::View>>;

    /// Tells this case from the model's others, such as "inputs 0,0,1". Stored traces name it.
    fn case(&self) -> String {
        String::new()
    }

    /// The process's output, once it has one.
    fn output(&self, _view: &Self::View) -> Option<String> {
        None
    }

    /// What else the process has done that a property may object to, for the last lines of a trace:
    /// "has admitted a T without a correct dealer".
    fn remark(&self, _process: Process, _view: &Self::View) -> Option<String> {
        None
    }

    /// Whether a message that a correct process sends is sure to arrive.
    fn is_reliable(&self, _msg: &Msg<Self>) -> bool {
        true
    }

    /// Why a step sent `_sent`, for traces: ("has 3 echoes of 1", "A-Cast step 3").
    fn explain(&self, _step: &Step<'_, Self::Actor>, _sent: &Msg<Self>) -> Option<(String, String)> {
        None
    }

    /// A process's state in a few short lines, for the explorer.
    fn describe(&self, state: &State<Self>) -> String {
        format!("{state:?}")
    }
}

/// What one process did on starting, or on one message.
#[non_exhaustive]
pub struct Step<'a, A: Actor> {
    /// Who took the step.
    pub process: Process,
    /// The message and its source; `None` at the start.
    pub received: Option<(Address, &'a A::Msg)>,
    /// What it sent, in order.
    pub sent: &'a [(Address, A::Msg)],
    /// Its state afterwards.
    pub state: &'a A::State,
}

/// What a verdict covers.
#[derive(Clone, Debug, Default, Eq, PartialEq, Serialize, Deserialize)]
pub struct Scope {
    /// The code that runs.
    pub real: String,
    /// What stands in for the other layers.
    pub ideal: String,
    /// What the adversary may do.
    pub adversary: String,
    /// What is bounded.
    pub bounds: String,
}

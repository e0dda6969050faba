//! What one event does: the only definition of a run. It knows no reduction.
//!
//! [`handler`] calls an actor. [`behaviour`] hands out what it does as values, and [`typed`] as
//! the numbers of a [`table`]. [`network`] says what can be delivered, and [`system`] puts the two together.

mod behaviour;
mod condition;
mod erased;
mod guard;
mod handler;
mod input;
mod network;
mod only;
mod set;
mod shelf;
mod states;
mod system;
mod table;
mod typed;
mod value;

pub(crate) use behaviour::Local;
pub(crate) use condition::{Condition, Deed, Fact};
pub(crate) use erased::{Erased, typed_views};
pub(crate) use guard::{guard, lock, model_panic};
pub(crate) use handler::Reaction;
pub(crate) use input::{Event, Input, Seat, Sent};
pub(crate) use network::{Environment, Network, Tally, Terms};
pub(crate) use only::Only;
pub(crate) use set::Set;
pub(crate) use system::{MAX_STEPS, Run, Station, System, Transition, World};
pub(crate) use table::{Hints, Outcome, Outcomes, Table, TableEdge};
pub(crate) use value::{AnyMsg, AnyValue};

/// Numbers values in the order of their first appearance.
pub(crate) type Interner<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

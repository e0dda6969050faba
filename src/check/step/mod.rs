//! What one event does: the only definition of a run. It knows no reduction.

mod erased;
pub(crate) mod handler;
mod local;
mod only;
mod system;

pub(crate) use erased::{AnyMsg, AnyValue, Erased, typed_views};
pub(crate) use handler::{Probe, Reaction, Sent};
pub(crate) use local::{Local, Machine, Response, lock};
pub(crate) use only::Only;
pub(crate) use system::{Delivery, System, Transition, World};

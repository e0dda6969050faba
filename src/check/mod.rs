//! Exhaustive checking of stateright actors against Byzantine processes.

mod offer;
mod property;
mod spec;

pub use offer::{Offer, When};
pub use property::Property;
pub use spec::{Msg, Scope, Spec, State, Step};

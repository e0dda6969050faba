//! What a user writes: actors, their environment and claims. It knows no search.

mod error;
mod offer;
mod property;
mod spec;

pub use error::{CheckError, ModelError};
pub(crate) use offer::Choice;
pub use offer::{Offer, When};
pub use property::Property;
pub(crate) use property::{Kind, NO_PANIC};
pub use spec::{Cause, Faults, Msg, Scope, Spec, State, Step};

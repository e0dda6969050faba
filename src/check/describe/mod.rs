//! What a user writes: actors, their environment and claims. It knows no search.

mod error;
mod offer;
mod property;
mod spec;

pub use error::{CheckError, ModelError};
pub(crate) use offer::Choice;
pub use offer::{Offer, When};
pub(crate) use property::Kind;
pub use property::Property;
pub use spec::{Msg, Scope, Spec, State, Step};

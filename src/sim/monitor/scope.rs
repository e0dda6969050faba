//! What the monitor's parts share: whom they judge, and how they object.

use crate::sim::outcome::Violation;
use crate::{Params, ProcessSet};

pub(super) type Checked = Result<(), Violation>;

macro_rules! require {
    ($holds:expr, $property:ident, $($detail:tt)*) => {
        if !$holds {
            return Err(Violation { property: Invariant::$property, detail: format!($($detail)*) });
        }
    };
}
pub(super) use require;

/// The processes that are correct so far, in a system of this size. What one did before it was
/// corrupted no longer counts.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub(super) params: Params,
    pub(super) correct: ProcessSet,
}

//! The protocols of Cheng Wang, *Asynchronous Byzantine Agreement with Optimal Resilience and
//! Linear Complexity* (arXiv 1507.06165), with the repairs that [`Variant`] lists.
//!
//! Each layer is a stateright actor; [`Node`] composes them. Nothing here does I/O, reads a clock
//! or draws randomness of its own.

pub(crate) mod aba;
mod aba_message;
pub(crate) mod acast;
mod ballots;
pub(crate) mod batch;
pub(crate) mod certification;
pub(crate) mod coin;
pub(crate) mod decision;
pub(crate) mod ivss;
pub(crate) mod layer;
mod mutant;
pub(crate) mod node;
pub(crate) mod persistent;
mod rules;
pub(crate) mod statement;
pub(crate) mod vote;

pub use batch::MAX_BATCH_BYTES;
pub use mutant::Mutant;
pub(crate) use mutant::{Guard, Threshold};
pub use node::{Entropy, Lane, Node, NodeMsg, NodeState};
pub(crate) use rules::Setup;
pub use rules::{Rules, UnknownName, Variant};

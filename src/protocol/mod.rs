//! The protocols of Cheng Wang, *Asynchronous Byzantine Agreement with Optimal Resilience and
//! Linear Complexity* (arXiv 1507.06165), with the repairs that [`Variant`] lists.
//!
//! Each layer is a stateright actor; [`Node`] composes them to agree on a bit, and [`SubsetNode`]
//! runs n of those to agree on data. Nothing here does I/O, reads a clock or draws randomness of its own.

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
mod names;
pub(crate) mod node;
mod order;
pub(crate) mod persistent;
mod rules;
pub(crate) mod statement;
pub(crate) mod subset;
#[cfg(test)]
mod tests;
pub(crate) mod vote;

pub use batch::MAX_BATCH_BYTES;
pub use mutant::Mutant;
pub(crate) use mutant::{Guard, Threshold};
pub(crate) use names::named;
pub use node::{Entropy, Lane, Node, NodeMsg, NodeState};
pub use order::Order;
pub(crate) use rules::Setup;
pub use rules::{Rules, UnknownName, Variant};
pub use subset::{MAX_PROPOSAL_BYTES, ProposalTooLarge, SubsetMsg, SubsetNode, SubsetState};

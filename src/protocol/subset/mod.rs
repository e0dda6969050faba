//! The asynchronous common subset of Ben-Or, Kelmer and Rabin (*Asynchronous Secure Computations with
//! Optimal Resilience*, 1994): agreement on data, from A-Cast and n instances of ABA.
//!
//! All correct processes output the same proposals, those of at least n−t processes, and a correct
//! process's is the one that it made. [`choice`] has the four steps, and [`node`] runs them over real
//! A-Casts and full nodes.

pub(crate) mod choice;
pub(crate) mod message;
mod node;
#[cfg(test)]
mod tests;

pub use message::SubsetMsg;
pub(crate) use node::{Chosen, SubsetSends, Taps};
pub use node::{MAX_PROPOSAL_BYTES, ProposalTooLarge, SubsetNode, SubsetState};

//! The protocol over UDP: one member of a deployment, or a whole [`Cluster`] on loopback.
//!
//! [`propose`] agrees on a bit, and [`propose_bytes`] on data. All run the repaired protocol, and no variant.

pub(super) mod entropy;
mod guest;
mod lanes;
mod member;
#[cfg(test)]
mod power_tests;
mod standing;
mod stored;
#[cfg(test)]
mod subset_tests;
#[cfg(test)]
mod tests;
mod together;

pub(crate) use self::guest::Recording;
pub use self::member::{MemberReport, propose, propose_bytes};
pub use self::standing::{Decision, Subset};
pub(crate) use self::standing::{Standing, finished_round, furthest_round};
pub use self::together::Progress;
pub(crate) use self::together::{Ending, Gathering};
// Programs know these by this path. They join this runtime with the simulator, so they live above both.
pub use crate::cluster::{Cluster, ClusterReport, SubsetReport};

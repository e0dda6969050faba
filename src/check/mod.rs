//! Exhaustive checking of stateright actors against Byzantine processes.
//!
//! Describe one case with a [`Spec`], gather cases in a [`Model`], and call [`Model::check`].

// Each folder imports only those before it in this order: describe, step, search, conclude, show.
// The files beside them put these together. tests/layout.rs holds them to it.
mod case;
mod conclude;
mod describe;
mod model;
mod runner;
mod search;
mod show;
mod step;

pub use conclude::{Counterexample, Journal, MergeError, PropertyReport, Report, Trace, TraceError, Verdict, merge};
pub use describe::{CheckError, ModelError, Msg, Offer, Property, Scope, Spec, State, Step, When};
pub use model::Model;
pub use runner::{Progress, check_all};
pub(crate) use search::memory;
pub use search::tabulated::{Chance, Goal, Odds, worst_odds};
pub use search::{Options, Shard, ShardError, Stop};
pub use show::{ExploreError, Explorer};

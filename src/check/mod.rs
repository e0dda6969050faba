//! Exhaustive checking of stateright actors against Byzantine processes.
//!
//! Describe one case with a [`Spec`], gather cases in a [`Model`], and call [`Model::check`].

mod case;
mod diagram;
mod erased;
mod error;
mod explorer;
mod handler;
mod journal;
mod local;
pub(crate) mod memory;
mod merge;
mod minimise;
mod model;
mod offer;
mod options;
mod page;
mod property;
mod reduce;
mod relay;
mod report;
mod runner;
mod search;
mod spec;
mod story;
mod system;
mod trace;
mod unreduced;

pub use error::{CheckError, ModelError};
pub use explorer::{ExploreError, Explorer};
pub use journal::Journal;
pub use merge::{MergeError, merge};
pub use model::Model;
pub use offer::{Offer, When};
pub use options::{Options, Shard, ShardError};
pub use property::Property;
pub use reduce::{Chance, Goal, Odds, worst_odds};
pub use report::{PropertyReport, Report, Verdict};
pub use runner::{Progress, check_all};
pub use search::Stop;
pub use spec::{Msg, Scope, Spec, State, Step};
pub use trace::{Counterexample, Trace, TraceError};

//! Seeded runs of the full node, with nothing ideal, under attack.
//!
//! This is sampling: it can find a violation, and can never show that there is none. A [`Scenario`]
//! and a seed fix a run completely. [`Campaign`] makes many runs and sums them up.

mod adversary;
mod campaign;
mod director;
mod faults;
mod faulty;
mod instance;
mod journal;
mod monitor;
mod network;
mod outcome;
mod parked;
mod processes;
mod replay;
mod run;
mod scenario;
mod seeds;
mod subset;
mod summary;
mod trace;

pub use adversary::{Adversary, Scheduler};
pub use campaign::Campaign;
pub use faults::FaultySet;
pub use faulty::{FaultyNode, FaultyState, NeedsSchedule};
#[cfg(feature = "net")]
pub(crate) use faulty::{FaultySubsetNode, FaultySubsetState};
pub use outcome::{Invariant, Violation};
pub use scenario::{Inputs, Scenario, ScenarioError};
#[cfg(feature = "net")]
pub(crate) use seeds::Secrets;
pub use summary::{Estimate, Failure, MergeError, Summary};
pub use trace::{Replay, Trace, TraceError};

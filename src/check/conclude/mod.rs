//! Verdicts, reports, stored traces, shrinking, replay and merging. It knows no search's insides.

pub(crate) mod journal;
mod merge;
mod minimise;
mod report;
mod story;
mod trace;

pub use journal::Journal;
pub(crate) use journal::Script;
pub use merge::{MergeError, merge};
pub(crate) use minimise::{MAX_STEPS, minimise};
pub(crate) use report::subject;
pub use report::{PropertyReport, Report, Verdict};
pub(crate) use story::{Event, Narrator, Story, output_of};
pub(crate) use trace::resolve;
pub use trace::{Counterexample, Trace, TraceError};

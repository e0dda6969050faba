//! Verdicts, reports, stored traces, shrinking, replay and merging. It knows no search's insides.

mod journal;
mod merge;
mod minimise;
mod report;
mod stored;
mod story;
mod trace;

pub use journal::Journal;
pub(crate) use journal::Script;
pub use merge::{MergeError, merge};
pub(crate) use minimise::minimise;
pub use report::{PropertyReport, Report, Verdict};
pub(crate) use report::{bounds_of, subject};
pub(crate) use story::{Entry, Narrator, Story, output_of, printable};
pub use trace::{Counterexample, Trace, TraceError};

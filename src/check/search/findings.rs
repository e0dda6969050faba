//! What every search returns.

use super::budget::Stop;
use super::evidence::Evidence;
use super::growth::Growth;
use super::options::Search;
use crate::check::describe::CheckError;
use crate::check::step::Run;

/// What a search found in one case.
pub(crate) struct Findings {
    pub(crate) search: Search,
    pub(crate) states: u64,
    /// Why the budget ended the search, if it did. Ending at a counterexample is no stop.
    pub(crate) stopped: Option<Stop>,
    pub(crate) growth: Option<Growth>,
    pub(crate) evidence: Evidence,
    /// A run that breaks a property, if need be once the due events have followed it.
    pub(crate) counterexample: Option<Run>,
    /// The bound on repeats, if it kept a message from having an effect.
    pub(crate) repeats: Option<u32>,
    /// Whether a hint made a difference.
    pub(crate) is_hinted: bool,
    /// The runs on which the hints were then found true.
    pub(crate) audited_runs: u64,
    pub(crate) has_timers: bool,
}

impl Findings {
    pub(super) fn new(search: Search) -> Self {
        Self {
            search,
            states: 0,
            stopped: None,
            growth: None,
            evidence: Evidence::default(),
            counterexample: None,
            repeats: None,
            is_hinted: false,
            audited_runs: 0,
            has_timers: false,
        }
    }
}

/// Why a search, or a part of one, ends early.
#[derive(Clone)]
pub(super) enum Halt {
    Stopped(Stop),
    Failed(CheckError),
    /// This search cannot take the case, for this reason. Another may.
    Declined(String),
    /// Repeating a message makes new states without end, so the search needs a bound on repeats.
    Unbounded,
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<CheckError> for Halt {
    fn from(error: CheckError) -> Self {
        Self::Failed(error)
    }
}

/// If a message makes so many new states in a row, or has so many copies, there is taken to be no end to them.
pub(super) const ENDLESS: usize = 32;

/// Whether `again` leads from `first` to one new value after another.
pub(super) fn is_endless<T: PartialEq>(
    first: T,
    mut again: impl FnMut(&T) -> Result<Option<T>, Halt>,
) -> Result<bool, Halt> {
    let mut seen = vec![first];
    while let Some(next) = again(&seen[seen.len() - 1])?.filter(|next| !seen.contains(next)) {
        if seen.len() == ENDLESS {
            return Ok(true);
        }
        seen.push(next);
    }
    Ok(false)
}

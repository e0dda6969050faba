//! The contract between a search engine and the runner.

pub(crate) mod memory;
mod options;
pub(crate) mod tabulated;
pub(crate) mod unreduced;

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub(crate) use self::memory::MemoryWatch;
pub use self::options::{Options, Shard, ShardError};
use crate::check::describe::{Msg, Spec};
use crate::check::step::{Delivery, Only};

/// What an engine found in one case.
pub(crate) struct Search<S: Spec> {
    /// The states explored.
    pub(crate) states: u64,
    /// Why the budget ended the search, if it did. Ending at a counterexample is no stop.
    pub(crate) stopped: Option<Stop>,
    /// The views reached, each with whether a run can end there.
    pub(crate) reached: Vec<(Vec<S::View>, bool)>,
    /// A run that breaks a property, if need be once the due messages have followed it.
    pub(crate) counterexample: Option<Vec<Delivery<Msg<S>>>>,
}

/// Why a search was cut short.
#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// It reached the most states allowed.
    MaxStates,
    /// Time ran out.
    Timeout,
    /// The user interrupted it.
    Interrupted,
    /// Memory was running out.
    Memory,
    /// An earlier case has a violation or an error.
    Cancelled,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MaxStates => "the state limit was reached",
            Self::Timeout => "time ran out",
            Self::Interrupted => "it was interrupted",
            Self::Memory => "memory was running out",
            Self::Cancelled => "another case ended it",
        })
    }
}

/// What the cases of one model share.
pub(crate) struct Account {
    pub(crate) max_states: u64,
    pub(crate) states: AtomicU64,
    /// Cases after this one no longer matter.
    pub(crate) last_case: AtomicUsize,
    /// Ends the searches of every model.
    pub(crate) halt: Arc<OnceLock<Stop>>,
}

impl Account {
    pub(crate) fn new(max_states: Option<u64>, halt: Arc<OnceLock<Stop>>) -> Arc<Self> {
        let max_states = max_states.unwrap_or(u64::MAX);
        Arc::new(Self { max_states, states: 0.into(), last_case: usize::MAX.into(), halt })
    }
}

/// The threads of a whole check, and the cases that still need them.
pub(crate) struct Crew {
    threads: usize,
    pub(crate) unfinished: AtomicUsize,
}

impl Crew {
    pub(crate) fn new(threads: usize, cases: usize) -> Arc<Self> {
        Arc::new(Self { threads, unfinished: cases.into() })
    }
}

/// What the search of one case may use. Clones share it, and asking costs a few atomic loads.
#[derive(Clone)]
pub(crate) struct Budget {
    /// Whether to explore on after a violation.
    pub(crate) keep_going: bool,
    pub(crate) crew: Arc<Crew>,
    pub(crate) account: Arc<Account>,
    pub(crate) case: usize,
    pub(crate) only: Only,
}

impl Budget {
    /// One thread, and no limit but `max_states`.
    pub(crate) fn of(max_states: u64, keep_going: bool) -> Self {
        let account = Account::new(Some(max_states), Arc::default());
        Self { keep_going, crew: Crew::new(1, 1), account, case: 0, only: Only::default() }
    }

    /// How many threads a search that starts now may have: more as other cases finish.
    pub(crate) fn threads(&self) -> usize {
        (self.crew.threads / self.crew.unfinished.load(Relaxed).max(1)).max(1)
    }

    /// The same budget, for a search that ends at its first violation.
    pub(crate) fn until_violated(&self) -> Self {
        Self { keep_going: false, ..self.clone() }
    }

    /// Takes back states that will be explored again.
    pub(crate) fn refund(&self, states: u64) {
        self.account.states.fetch_sub(states, Relaxed);
    }

    /// Counts explored states, and says whether to stop.
    pub(crate) fn spend(&self, states: u64) -> Result<(), Stop> {
        self.account.states.fetch_add(states, Relaxed);
        self.check()
    }

    /// The states counted so far.
    pub(crate) fn spent(&self) -> u64 {
        self.account.states.load(Relaxed)
    }

    /// Says whether to stop.
    pub(crate) fn check(&self) -> Result<(), Stop> {
        let account = &*self.account;
        if let Some(&stop) = account.halt.get() {
            Err(stop)
        } else if self.case > account.last_case.load(Relaxed) {
            Err(Stop::Cancelled)
        } else if account.states.load(Relaxed) > account.max_states {
            Err(Stop::MaxStates)
        } else {
            Ok(())
        }
    }
}

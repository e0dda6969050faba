//! Many runs, on many threads.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::run::Run;
use super::{Scenario, ScenarioError, Summary};
use crate::check::Shard;

/// Runs with the seeds `seed`, `seed + 1` and so on. The result does not depend on `threads`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Campaign {
    /// The first seed.
    pub seed: u64,
    /// How many seeds.
    pub runs: u64,
    /// Run only this share of the seeds.
    pub shard: Option<Shard>,
    /// Worker threads; 0 means one for each core.
    pub threads: usize,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Set it to give up now.
    pub interrupt: Arc<AtomicBool>,
}

impl Campaign {
    /// All of `runs` seeds from `seed` on, without a deadline.
    pub fn new(seed: u64, runs: u64) -> Self {
        Self { seed, runs, shard: None, threads: 0, deadline: None, interrupt: Arc::default() }
    }

    /// Whether it is past its deadline, or interrupted.
    pub fn is_stopped(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed) || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Makes the runs, and shows `progress` the summary after each.
    pub fn run(&self, scenario: &Scenario, progress: impl Fn(&Summary) + Sync) -> Result<Summary, ScenarioError> {
        scenario.validate()?;
        self.runs.checked_sub(1).and_then(|more| self.seed.checked_add(more)).ok_or(ScenarioError::Runs)?;
        let summary = Summary::empty(scenario.clone(), self.seed, self.runs, self.shard);
        let (share, summary, taken) = (summary.share(), Mutex::new(summary), AtomicU64::new(0));
        let (first, stride) = self.shard.map_or((0, 1), |shard| (shard.index() - 1, shard.count()));
        let work = || {
            while let Some(index) = Some(taken.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < share) {
                let seed = self.seed + u64::from(first) + index * u64::from(stride);
                let Some(outcome) = Run::new(scenario, seed).finish(&|| self.is_stopped(), |_| {}) else { return };
                let mut summary = summary.lock().unwrap_or_else(PoisonError::into_inner);
                summary.record(seed, outcome);
                progress(&summary);
            }
        };
        let threads = NonZero::new(self.threads).or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
        thread::scope(|scope| {
            for _ in 1..share.min(threads as u64) {
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        Ok(summary.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

//! Many runs, on many threads.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::run::Run;
use super::subset::SubsetRun;
use super::{Scenario, ScenarioError, Summary};
use crate::check::memory::MemoryWatch;
use crate::check::{Shard, Stop};

const MEMORY_INTERVAL: Duration = Duration::from_millis(100);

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
        self.reason_to_stop().is_some()
    }

    fn reason_to_stop(&self) -> Option<Stop> {
        let late = self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::Timeout);
        self.interrupt.load(Ordering::Relaxed).then_some(Stop::Interrupted).or(late)
    }

    /// Makes the runs, and shows `progress` the summary after each. It also gives up when memory
    /// runs short.
    pub fn run(&self, scenario: &Scenario, progress: impl Fn(&Summary) + Sync) -> Result<Summary, ScenarioError> {
        scenario.validate()?;
        self.runs.checked_sub(1).and_then(|more| self.seed.checked_add(more)).ok_or(ScenarioError::Runs)?;
        let summary = Summary::empty(scenario.clone(), self.seed, self.runs, self.shard);
        let (share, summary, taken) = (summary.share(), Mutex::new(summary), AtomicU64::new(0));
        let (first, stride) = self.shard.map_or((0, 1), |shard| (shard.index() - 1, shard.count()));
        let (stopped, memory) = (OnceLock::new(), Mutex::new((MemoryWatch::new(None), Instant::now())));
        let stop = || {
            if let Some(reason) = self.reason_to_stop().or_else(|| lacks_memory(&memory).then_some(Stop::Memory)) {
                stopped.get_or_init(|| reason);
            }
            stopped.get().is_some()
        };
        let work = || {
            while let Some(index) = Some(taken.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < share) {
                let seed = self.seed + u64::from(first) + index * u64::from(stride);
                let outcome = match scenario.subset {
                    true => SubsetRun::new(scenario, seed).finish(&stop),
                    false => Run::new(scenario, seed).finish(&stop, |_| {}),
                };
                let Some(outcome) = outcome else { return };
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
        let mut summary = summary.into_inner().unwrap_or_else(PoisonError::into_inner);
        summary.stopped = stopped.into_inner();
        Ok(summary)
    }
}

/// Looks at most once in each interval, which begins at the instant stored with the watch.
fn lacks_memory(memory: &Mutex<(Option<MemoryWatch>, Instant)>) -> bool {
    let Some(mut memory) = memory.try_lock().ok().filter(|memory| memory.1.elapsed() >= MEMORY_INTERVAL) else {
        return false;
    };
    memory.1 = Instant::now();
    memory.0.as_mut().is_some_and(MemoryWatch::is_exhausted)
}

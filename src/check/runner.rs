//! Runs the cases of several models in parallel, within limits.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::conclude::{Report, Verdict};
use super::describe::CheckError;
use super::inquiry::Inquiry;
use super::model::Model;
use super::search::{Alarm, Crew, MemoryWatch, Options, Stop, most_threads};
use super::show::{Progress, ProgressLine};

/// How often the limits are looked at and progress is reported.
const TICK: Duration = Duration::from_millis(25);

/// How long a counterexample may be shrunk after time has run out.
const OVERTIME: Duration = Duration::from_secs(1);

impl Model {
    /// Explores every case. On a terminal, a line on stderr shows its progress.
    pub fn check(&self, options: &Options) -> Result<Report, CheckError> {
        Ok(check_showing(std::slice::from_ref(self), options)?.swap_remove(0))
    }

    /// For a test: checks with the default options.
    ///
    /// # Panics
    ///
    /// Unless the model is verified, with the report and every step of its counterexample.
    #[track_caller]
    pub fn assert_verified(&self) {
        match self.check(&Options::default()) {
            Ok(report) => assert!(report.verdict == Verdict::Verified, "{report:#}"),
            Err(error) => panic!("{error}"),
        }
    }
}

/// [`check_all`], with a progress line if stderr is a terminal.
pub(crate) fn check_showing(models: &[Model], options: &Options) -> Result<Vec<Report>, CheckError> {
    let line = ProgressLine::new();
    check_all(models, options, |progress| line.show(progress))
}

/// Checks `models` on one pool of threads, calling `progress` many times a second.
///
/// The number of threads changes no verdict. With one search, it changes no counterexample either: of
/// a model's violated cases the first is shown, and of its violated runs the lowest.
pub fn check_all(
    models: &[Model],
    options: &Options,
    progress: impl Fn(Progress<'_>) + Sync,
) -> Result<Vec<Report>, CheckError> {
    let (alarm, started) = (Arc::default(), Instant::now());
    let inquiries: Vec<Inquiry> = models.iter().map(|model| Inquiry::new(model, options, &alarm)).try_collect()?;
    // Idle workers spin, so hundreds of them on a few cores would starve the rest.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = if options.threads == 0 { cores } else { options.threads.min(4 * cores) }.min(most_threads());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| CheckError::Threads(error.to_string()))?;
    let jobs = inquiries.iter().flat_map(|it| it.jobs(threads).map(move |job| (it, job))).collect_vec();
    let (crew, next) = (Crew::new(threads, jobs.len()), AtomicUsize::new(0));
    std::thread::scope(|scope| {
        let (_working, finished) = mpsc::channel::<()>();
        let (inquiries, alarm, progress) = (&inquiries, &alarm, &progress);
        scope.spawn(move || {
            let mut memory = None;
            while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                watch(alarm, options, started, memory.get_or_insert_with(|| MemoryWatch::new(options.max_memory)));
                progress(measure(inquiries));
            }
        });
        pool.broadcast(|_| {
            while let Some(&(inquiry, job)) = jobs.get(next.fetch_add(1, Relaxed)) {
                inquiry.work(job, &crew);
                crew.unfinished.fetch_sub(1, Relaxed);
            }
        });
    });
    // The error comes first: it has cancelled the other models.
    inquiries.iter().try_for_each(Inquiry::error)?;
    let left = if options.interrupt.load(Relaxed) { Some(Duration::ZERO) } else { options.timeout };
    let deadline =
        left.and_then(|left| Instant::now().checked_add(left.saturating_sub(started.elapsed()).max(OVERTIME)));
    inquiries.into_iter().map(|inquiry| inquiry.report(deadline)).collect()
}

fn watch(alarm: &Alarm, options: &Options, started: Instant, memory: &mut Option<MemoryWatch>) {
    alarm.clock.store(started.elapsed().as_millis() as u64, Relaxed);
    let used = memory.as_mut().map_or(0.0, MemoryWatch::share_used);
    alarm.is_memory_tight.fetch_or(used > 1.0 / 3.0, Relaxed);
    let stop = if options.interrupt.load(Relaxed) {
        Stop::Interrupted
    } else if options.timeout.is_some_and(|timeout| started.elapsed() >= timeout) {
        Stop::Timeout
    } else if used > 1.0 {
        Stop::Memory
    } else {
        return;
    };
    alarm.halt.get_or_init(|| stop);
}

fn measure<'a>(inquiries: &[Inquiry<'a>]) -> Progress<'a> {
    let mut total = Progress { model: "", states: 0, runs: 0, cases_done: 0, cases: 0 };
    for own in inquiries.iter().rev().map(Inquiry::progress) {
        total = Progress {
            model: if own.cases_done < own.cases { own.model } else { total.model },
            states: total.states + own.states,
            runs: total.runs + own.runs,
            cases_done: total.cases_done + own.cases_done,
            cases: total.cases + own.cases,
        };
    }
    total
}

//! The hunt: seeded random runs of the real actors, without hints. It can only ever say "violated".
//!
//! Runs are numbered, and a run depends on nothing but the seed and its number. Of the runs that
//! break a property the lowest is shown, so the number of threads changes no result.

mod habits;
mod walk;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use self::walk::Walk;
use super::budget::{Alarm, Stop};
use super::evidence::Evidence;
use super::findings::{Findings, Halt};
use super::options::{Options, Search, Shard};
use crate::check::describe::CheckError;
use crate::check::step::{Erased, MAX_STEPS, Run, System, guard, lock, model_panic};

/// Where runs have no end, half are cut after so many steps, a quarter after twice as many, and so on.
const SHORT_RUN: usize = 300;

/// So many runs in a row that are no shorter end the search for a shorter counterexample.
const MOST_MISSES: usize = 40;

/// Looks at a run that is over, and says whether it counts.
pub(super) type Inspector = fn(&Run) -> Result<bool, CheckError>;

type LazySystem = OnceLock<Result<Arc<System>, CheckError>>;

/// The hunt over some cases, which take turns. Any number of threads can work on it.
pub(crate) struct Hunter {
    cases: Vec<(Erased, LazySystem)>,
    options: Options,
    /// The share of the runs to make.
    shard: Option<Shard>,
    inspector: Option<Inspector>,
    alarm: Arc<Alarm>,
    /// The fewest steps after which a run is cut.
    length: OnceLock<usize>,
    begun: AtomicU64,
    work: AtomicU64,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    runs: u64,
    evidence: Evidence,
    /// The lowest run that failed, with its place among this hunter's.
    failure: Option<(u64, Result<Run, CheckError>)>,
    stopped: Option<Stop>,
}

impl Hunter {
    pub(crate) fn new(cases: Vec<Erased>, options: &Options, shard: Option<Shard>, alarm: &Arc<Alarm>) -> Self {
        Self {
            cases: cases.into_iter().map(|spec| (spec, OnceLock::new())).collect(),
            options: options.clone(),
            shard,
            inspector: None,
            alarm: Arc::clone(alarm),
            length: OnceLock::new(),
            begun: 0.into(),
            work: 0.into(),
            log: Mutex::default(),
        }
    }

    pub(super) fn inspecting(self, inspector: Option<Inspector>) -> Self {
        Self { inspector, ..self }
    }

    /// Makes runs while `goes_on` holds of the next run's number and the work done so far.
    pub(crate) fn hunt(&self, goes_on: impl Fn(u64, u64) -> bool) {
        let (first, stride) = self.shard.map_or((0, 1), |shard| (shard.index() - 1, shard.count()));
        let number = |place: u64| place.saturating_mul(stride.into()).saturating_add(first.into());
        let begin = |place| (goes_on(number(place), self.work.load(Relaxed)) && !self.is_over()).then_some(place + 1);
        while let Ok(place) = self.begun.fetch_update(Relaxed, Relaxed, begin) {
            let failure = match guard(|| self.sample(number(place))).unwrap_or_else(|it| Err(model_panic(it).into())) {
                Ok(run) => run.map(Ok),
                Err(Halt::Failed(error)) => Some(Err(error)),
                Err(_) => None,
            };
            let mut log = lock(&self.log);
            if let Some(failure) = failure.filter(|_| log.failure.as_ref().is_none_or(|(other, _)| place < *other)) {
                log.failure = Some((place, failure));
            }
            log.stopped = self.alarm.halt.get().copied();
        }
    }

    fn is_over(&self) -> bool {
        self.cases.is_empty() || lock(&self.log).stopped.is_some() || self.is_conclusive()
    }

    /// Whether it has found something after which no search need go on.
    pub(super) fn is_conclusive(&self) -> bool {
        lock(&self.log).failure.as_ref().is_some_and(|(_, run)| run.is_err() || !self.options.keep_going)
    }

    /// New actors for each run keep its tokens, and so its course, from depending on other runs.
    fn system(&self, number: u64) -> Result<System, CheckError> {
        let (spec, system) = &self.cases[(number % self.cases.len() as u64) as usize];
        system.get_or_init(|| self.options.system(spec)).clone()?.afresh()
    }

    /// Returns the run if it breaks a property.
    fn sample(&self, number: u64) -> Result<Option<Run>, Halt> {
        let (system, mut rng) = (Arc::new(self.system(number)?), ChaCha8Rng::seed_from_u64(self.options.seed));
        rng.set_stream(number);
        let doublings = (number / self.cases.len() as u64 + 1).trailing_zeros().min(8);
        let limit = (*self.length.get_or_init(|| self.measure()) << doublings).min(MAX_STEPS);
        let mut walk = Walk::new(&system, rng);
        walk.run(limit, self.options.keep_going, &self.alarm)?;
        self.work.fetch_add(walk.work, Relaxed);
        let mut run = Run { system: Arc::clone(&system), events: walk.events };
        let counts = self.inspector.map_or(Ok(true), |inspect| inspect(&run))?;
        let mut log = lock(&self.log);
        log.runs += u64::from(counts);
        log.evidence.merge(walk.evidence);
        Ok(walk.broken_after.map(|steps| {
            run.events.truncate(steps);
            run
        }))
    }

    /// Shrinking can leave steps out, but cannot move a bug from round 16 to round 2. Shorter runs can.
    fn shorten(&self, mut best: Run) -> Run {
        let mut misses = 0;
        for stream in (0..=u64::MAX).rev() {
            let Some(system) = best.system.afresh().ok().filter(|_| misses < MOST_MISSES && best.events.len() > 1)
            else {
                break;
            };
            let (system, mut rng) = (Arc::new(system), ChaCha8Rng::seed_from_u64(self.options.seed));
            rng.set_stream(stream);
            let mut walk = Walk::new(&system, rng);
            match walk.run(best.events.len() - 1, false, &self.alarm).ok().and(walk.broken_after) {
                Some(_) => (best, misses) = (Run { system: Arc::clone(&system), events: walk.events }, 0),
                None => misses += 1,
            }
        }
        best
    }

    /// A protocol whose runs end by themselves gets room for whole runs.
    fn measure(&self) -> usize {
        let natural = self.system(0).ok().and_then(|system| {
            let mut walk = Walk::new(&system, ChaCha8Rng::seed_from_u64(0));
            walk.run(MAX_STEPS, true, &self.alarm).ok()?.then_some(walk.events.len())
        });
        natural.map_or(0, |steps| 4 * steps).max(SHORT_RUN)
    }

    /// The runs so far. After a violation, only those up to it count.
    pub(crate) fn runs(&self) -> u64 {
        let log = lock(&self.log);
        log.failure.as_ref().filter(|_| !self.options.keep_going).map_or(log.runs, |(place, _)| place + 1)
    }

    pub(crate) fn findings(&self) -> Result<Findings, CheckError> {
        let log = lock(&self.log);
        let counterexample = log.failure.clone().map(|(_, run)| run).transpose()?;
        let counterexample = guard(|| counterexample.map(|run| self.shorten(run))).map_err(model_panic)?;
        Ok(Findings {
            stopped: log.stopped,
            evidence: log.evidence.clone(),
            counterexample,
            ..Findings::new(Search::Hunt)
        })
    }
}

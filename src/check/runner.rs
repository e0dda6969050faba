//! Runs the cases of several models in parallel, within limits.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::case::Findings;
use super::conclude::{Report, Verdict};
use super::describe::CheckError;
use super::model::Model;
use super::search::{Account, Budget, Crew, MemoryWatch, Options, Stop};
use super::step::{Only, lock};
use crate::Params;

/// How often the limits are looked at and progress is reported.
const TICK: Duration = Duration::from_millis(25);

/// How far a check has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The first model with cases left.
    pub model: &'a str,
    /// The states explored in all models.
    pub states: u64,
    /// The cases that are over.
    pub cases_done: usize,
    /// The cases to explore.
    pub cases: usize,
}

impl Model {
    /// Explores every case.
    pub fn check(&self, options: &Options) -> Result<Report, CheckError> {
        let mut reports = check_all(std::slice::from_ref(self), options, |_| {})?;
        Ok(reports.swap_remove(0))
    }
}

/// Checks `models` on one pool of threads, calling `progress` many times a second.
///
/// Of a model's violated cases the first is shown, so the number of threads changes no result.
pub fn check_all(
    models: &[Model],
    options: &Options,
    progress: impl Fn(Progress<'_>) + Sync,
) -> Result<Vec<Report>, CheckError> {
    let halt = Arc::default();
    let runs: Vec<Run> = models.iter().map(|model| Run::new(model, options, &halt)).try_collect()?;
    let jobs = runs.iter().flat_map(|run| run.cases.iter().map(move |&case| (run, case))).collect_vec();
    // Idle workers spin, so hundreds of them on a few cores would starve the rest.
    let most = std::thread::available_parallelism().map_or(usize::MAX, |cores| 4 * cores.get());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.min(most)).build();
    let pool = pool.map_err(|error| CheckError::Threads(error.to_string()))?;
    let crew = Crew::new(pool.current_num_threads(), jobs.len());
    let next = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        let (_working, finished) = mpsc::channel::<()>();
        let (runs, halt, progress) = (&runs, &halt, &progress);
        scope.spawn(move || {
            let (started, mut memory) = (Instant::now(), MemoryWatch::new(options.max_memory));
            while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if let Some(stop) = limit_reached(options, started, memory.as_mut()) {
                    halt.get_or_init(|| stop);
                }
                progress(measure(runs));
            }
        });
        pool.broadcast(|_| {
            while let Some(&(run, case)) = jobs.get(next.fetch_add(1, Relaxed)) {
                run.search(case, options, &crew);
                crew.unfinished.fetch_sub(1, Relaxed);
            }
        });
    });
    // The error comes first: it has cancelled the other models.
    let failure = runs.iter().find_map(Run::error);
    failure.map_or_else(|| runs.into_iter().map(|run| run.report(options)).collect(), Err)
}

fn limit_reached(options: &Options, started: Instant, memory: Option<&mut MemoryWatch>) -> Option<Stop> {
    if options.interrupt.load(Relaxed) {
        Some(Stop::Interrupted)
    } else if options.timeout.is_some_and(|timeout| started.elapsed() >= timeout) {
        Some(Stop::Timeout)
    } else {
        memory.is_some_and(MemoryWatch::is_exhausted).then_some(Stop::Memory)
    }
}

fn measure<'a>(runs: &[Run<'a>]) -> Progress<'a> {
    let done = |run: &Run| lock(&run.results).len();
    let current = runs.iter().find(|run| done(run) < run.cases.len());
    Progress {
        model: current.map_or("", |run| run.model.name()),
        states: runs.iter().map(|run| run.account.states.load(Relaxed)).sum(),
        cases_done: runs.iter().map(done).sum(),
        cases: runs.iter().map(|run| run.cases.len()).sum(),
    }
}

/// The check of one model.
struct Run<'a> {
    model: &'a Model,
    params: Params,
    /// The cases in this shard.
    cases: Vec<usize>,
    only: Only,
    account: Arc<Account>,
    results: Mutex<Vec<CaseResult>>,
}

struct CaseResult {
    case: usize,
    started: Instant,
    ended: Instant,
    /// `Err(stop)` if the search never began.
    findings: Result<Result<Findings, CheckError>, Stop>,
}

impl<'a> Run<'a> {
    fn new(model: &'a Model, options: &Options, halt: &Arc<OnceLock<Stop>>) -> Result<Self, CheckError> {
        let is_ours = |&case: &usize| options.shard.is_none_or(|shard| shard.contains(case as u64));
        let only = Only(options.property.clone());
        let names = model.properties();
        if let Some(name) = only.0.as_ref().filter(|name| !names.contains(name)) {
            let (model, names) = (model.name(), names.join(", "));
            return Err(CheckError::Model(format!("model {model} has no property {name:?}; choose one of: {names}")));
        }
        Ok(Self {
            model,
            only,
            params: model.validate()?,
            cases: (0..model.cases.len()).filter(is_ours).collect(),
            account: Account::new(options.max_states, Arc::clone(halt)),
            results: Mutex::default(),
        })
    }

    fn search(&self, case: usize, options: &Options, crew: &Arc<Crew>) {
        let Options { keep_going, no_reduce, .. } = *options;
        let only = self.only.clone();
        let budget = Budget { keep_going, crew: Arc::clone(crew), account: Arc::clone(&self.account), case, only };
        let started = Instant::now();
        let findings = budget.check().map(|()| self.model.cases[case].search(&budget, !no_reduce));
        match &findings {
            Ok(Ok(found)) if found.counterexample.is_some() && !keep_going => {
                self.account.last_case.fetch_min(case, Relaxed);
            }
            Ok(Err(_)) => drop(self.account.halt.set(Stop::Cancelled)),
            _ => {}
        }
        lock(&self.results).push(CaseResult { case, started, ended: Instant::now(), findings });
    }

    fn error(&self) -> Option<CheckError> {
        lock(&self.results).iter().find_map(|it| it.findings.as_ref().ok()?.as_ref().err().cloned())
    }

    fn report(self, options: &Options) -> Result<Report, CheckError> {
        let (model, mut results) = (self.model, std::mem::take(&mut *lock(&self.results)));
        results.retain(|result| result.case <= self.account.last_case.load(Relaxed));
        results.sort_by_key(|result| result.case);
        let started = results.iter().map(|result| result.started).min();
        let ended = results.iter().map(|result| result.ended).max();
        let mut report = Report {
            model: model.name().to_owned(),
            n: self.params.n(),
            t: self.params.t(),
            variant: model.variant.clone(),
            verdict: Verdict::Incomplete,
            states: 0,
            seconds: started.zip(ended).map_or(0.0, |(from, to)| (to - from).as_secs_f64()),
            scope: model.scope().clone(),
            properties: Vec::new(),
            outcomes: Default::default(),
            cases: model.cases.len(),
            cases_finished: 0,
            stopped: None,
            shard: options.shard,
            trace: None,
            counterexample: None,
        };
        if let Some(name) = &self.only.0 {
            let separator = if report.scope.bounds.is_empty() { "" } else { "; " };
            report.scope.bounds += &format!("{separator}only the property {name}");
        }
        report.absorb(model.cases.iter().flat_map(|case| case.claims()).filter(|it| self.only.includes(&it.name)));
        for result in results {
            let findings = match result.findings {
                Ok(findings) => findings?,
                Err(stop) => {
                    report.stopped.get_or_insert(stop);
                    continue;
                }
            };
            report.states += findings.states;
            report.cases_finished += usize::from(findings.finished);
            report.stopped = report.stopped.or(findings.stopped);
            report.outcomes.extend(findings.outcomes);
            report.absorb(findings.properties);
            if let (None, Some(minimise)) = (&report.trace, findings.counterexample) {
                let trace = minimise(model.names())?;
                let unstable = |error| CheckError::Model(format!("the trace does not replay: {error}"));
                report.counterexample = Some(model.replay(&trace).map_err(unstable)?);
                report.trace = Some(trace);
            }
        }
        if report.stopped.is_some() {
            // A search that stops early does not count what it has only prepared.
            report.states = report.states.max(self.account.states.load(Relaxed));
        }
        report.conclude();
        Ok(report)
    }
}

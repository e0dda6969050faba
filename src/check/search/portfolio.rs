//! Chooses and combines the searches for one model.
//!
//! Nothing tells in advance which search suits an actor, so they take turns. The on-demand search
//! leads. Tabulation goes on beside it, and takes over if its tables turn out finite and sound. The
//! hunt joins once a case proves not to be tiny, and samples all cases, because the one being searched
//! may be correct and infinite while a later one has a bug.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use super::budget::{Alarm, Budget, Stop, Work};
use super::findings::{Findings, Halt};
use super::hunt::{Hunter, Inspector};
use super::options::{Options, Search};
use super::tabulated::{self, Ready, Tabulation};
use super::{hints, on_demand, unreduced};
use crate::check::describe::CheckError;
use crate::check::step::{Erased, Run, System, lock};

// All of these are amounts of work: see `Budget::work`.
/// The length of a turn of the leading search.
const TURN: u64 = 8_000;
/// What tabulation may do before the on-demand search begins, and then after each turn of it. Only work
/// on the graph counts towards these turns: tabulation has to call every handler that the other does.
const TABULATION_TURN: u64 = TURN / 2;
/// What the hunt may do when it joins.
const OPENING_HUNT: u64 = 30_000;
/// Up to here the hunt has as much work as the leading search, and afterwards a sixteenth of it.
const EAGER_HUNT: u64 = 400_000;
/// What the hunt after a search with hints or a bound may do in all cases together.
const CLOSING_HUNT: u64 = 200_000;
/// What each attempt to raise the bound on repeats may do.
const RAISING: u64 = 200_000;

/// The fewest and the most runs of the closing hunt in one case.
const CLOSING_RUNS: (u64, u64) = (50, 2_000);
/// The runs of a hunt on its own, if nothing else ends it.
const DEFAULT_RUNS: u64 = 10_000;
/// The least bound on repeats that the checker sets itself.
const LEAST_BOUND: u32 = 2;

pub(crate) struct Portfolio {
    options: Options,
    /// The search that the options force, or else the one that the model asks for.
    chosen: Option<Search>,
    cases: usize,
    pub(crate) hunter: Arc<Hunter>,
    /// The work that the hunt has been granted.
    hunt_allowance: Arc<AtomicU64>,
    closing_runs: AtomicU64,
}

impl Portfolio {
    pub(crate) fn new(all: &[Erased], preferred: Option<Search>, options: &Options, alarm: &Arc<Alarm>) -> Self {
        let chosen = options.forced_search().or(preferred);
        let only_hunts = chosen == Some(Search::Hunt);
        let is_ours = |&(case, _): &(u64, _)| only_hunts || options.shard.is_none_or(|shard| shard.contains(case));
        let cases = (0..).zip(all).filter(is_ours).map(|(_, spec)| spec.clone()).collect();
        let hunter = Arc::new(Hunter::new(cases, options, options.shard.filter(|_| only_hunts), alarm));
        let hunt_allowance = Arc::new(OPENING_HUNT.into());
        Self { options: options.clone(), chosen, cases: all.len(), hunter, hunt_allowance, closing_runs: 0.into() }
    }

    pub(crate) fn only_hunts(&self) -> bool {
        self.chosen == Some(Search::Hunt)
    }

    /// One thread's part in a hunt on its own.
    pub(crate) fn hunt(&self, usual_runs: Option<u64>) {
        let Options { runs, timeout, .. } = self.options;
        let runs = runs.or(usual_runs).unwrap_or(if timeout.is_some() { u64::MAX } else { DEFAULT_RUNS });
        self.hunter.hunt(|number, _| number < runs);
    }

    /// The runs sampled so far.
    pub(crate) fn runs(&self) -> u64 {
        self.hunter.runs() + self.closing_runs.load(Relaxed)
    }

    /// Whether the hunt has found something after which no case need be searched.
    pub(crate) fn is_settled(&self) -> bool {
        self.hunter.is_conclusive()
    }

    /// Explores one case.
    pub(crate) fn search(&self, spec: &Erased, budget: &Budget) -> Result<Findings, CheckError> {
        let system = self.options.system(spec)?;
        if system.start.has_panicked() {
            let mut findings = Findings::new(self.options.forced_search().unwrap_or(Search::Unreduced));
            findings.evidence.note_panic();
            return Ok(Findings { counterexample: Some(Run { system, events: Vec::new() }), ..findings });
        }
        let mut findings = match self.attempt(&system, budget) {
            Err(Halt::Unbounded) => self.attempt_bounded(&system, budget),
            findings => findings,
        }
        .or_else(|halt| match halt {
            Halt::Stopped(stop) => Ok(Findings { stopped: Some(stop), ..Findings::new(Search::OnDemand) }),
            Halt::Failed(error) => Err(error),
            Halt::Declined(cause) => Err(CheckError::Assumption(format!(
                "the tabulated search cannot take this case: {cause}. Let the checker choose the search"
            ))),
            Halt::Unbounded => Err(CheckError::Assumption("a bound on repeats had no effect".to_owned())),
        })?;
        findings.has_timers = system.has_liveness && system.actors.iter().any(|actor| actor.has_set_timer());
        if let Some(run) = findings.counterexample.as_ref().filter(|_| findings.is_hinted) {
            hints::confirm(run)?;
        }
        self.close(spec, findings, budget)
    }

    fn attempt(&self, system: &Arc<System>, budget: &Budget) -> Result<Findings, Halt> {
        let forced = self.options.forced_search();
        match self.chosen {
            Some(Search::Unreduced) => unreduced::search(system, budget),
            Some(Search::OnDemand) => on_demand::search(system, budget),
            Some(Search::Tabulated) => match tabulated::search(system, budget) {
                Err(Halt::Declined(_)) if forced.is_none() => on_demand::search(system, &self.with_hunt(budget)),
                findings => findings,
            },
            Some(Search::Hunt) | None => race(system, budget, &self.with_hunt(budget)),
        }
    }

    /// Begins with a low bound on repeats, and raises it towards n for as long as that is cheap:
    /// n repeats let one faulty process pass for all.
    fn attempt_bounded(&self, system: &System, budget: &Budget) -> Result<Findings, Halt> {
        let mut findings = self.attempt(&system.bounded(Some(LEAST_BOUND)), budget)?;
        for bound in LEAST_BOUND + 1..=system.spec.params.n() as u32 {
            if findings.repeats.is_none() || findings.stopped.is_some() || findings.counterexample.is_some() {
                break;
            }
            let higher =
                self.attempt(&system.bounded(Some(bound)), &budget.every(RAISING, Work::all, || Err(Stop::Cancelled)))?;
            if higher.stopped.is_some() && higher.counterexample.is_none() {
                budget.refund(higher.states);
                break;
            }
            budget.refund(std::mem::replace(&mut findings, higher).states);
        }
        Ok(findings)
    }

    fn with_hunt(&self, budget: &Budget) -> Budget {
        let (hunter, allowance) = (Arc::clone(&self.hunter), Arc::clone(&self.hunt_allowance));
        let account = Arc::clone(&budget.account);
        budget.every(TURN, Work::all, move || {
            let share = if allowance.load(Relaxed) < EAGER_HUNT { TURN } else { TURN / 16 };
            let allowed = allowance.fetch_add(share, Relaxed);
            hunter.hunt(|_, work| work < allowed);
            // This case may have no end, so it does not keep a later one's violation waiting.
            let is_settled = hunter.is_conclusive() || account.last_case.load(Relaxed) < usize::MAX;
            if is_settled { Err(Stop::Cancelled) } else { Ok(()) }
        })
    }

    /// A finished search that rests on hints, or on a bound that the checker set, is followed by
    /// runs that have neither. They audit the hints.
    fn close(&self, spec: &Erased, mut findings: Findings, budget: &Budget) -> Result<Findings, CheckError> {
        let options = &self.options;
        let is_bounded = findings.repeats.is_some() && options.repeats.is_none() && options.forced_search().is_none();
        let is_finished = findings.stopped.is_none() && (findings.counterexample.is_none() || budget.keep_going);
        if !(is_finished && (findings.is_hinted || is_bounded)) {
            return Ok(findings);
        }
        let inspector = findings.is_hinted.then_some(hints::audit as Inspector);
        let hunter = Hunter::new(vec![spec.clone()], options, None, &budget.account.alarm).inspecting(inspector);
        let ((fewest, most), allowed) = (CLOSING_RUNS, CLOSING_HUNT / self.cases as u64);
        hunter.hunt(|run, work| options.runs.map_or(run < fewest || (run < most && work < allowed), |runs| run < runs));
        let sampled = hunter.findings()?;
        self.closing_runs.fetch_add(hunter.runs(), Relaxed);
        findings.audited_runs = if findings.is_hinted { hunter.runs() } else { 0 };
        findings.stopped = sampled.stopped;
        findings.evidence.merge(sampled.evidence);
        if findings.counterexample.is_none() && sampled.counterexample.is_some() {
            (findings.search, findings.counterexample) = (Search::Hunt, sampled.counterexample);
        }
        Ok(findings)
    }
}

/// Tabulation as a bet beside the on-demand search.
enum Bet {
    Open(Tabulation),
    Won(Ready),
    Lost,
}

impl Bet {
    /// Whatever goes wrong here may concern a state that no run reaches, so it only loses the bet.
    fn advance(&mut self, budget: &Budget) -> bool {
        *self = match std::mem::replace(self, Self::Lost) {
            Self::Open(_) if budget.account.alarm.is_memory_tight.load(Relaxed) => Self::Lost,
            Self::Open(mut tabulation) => match tabulation.advance(TABULATION_TURN) {
                Ok(false) => Self::Open(tabulation),
                Ok(true) => tabulation.prepare(budget).map_or(Self::Lost, Self::Won),
                Err(_) => Self::Lost,
            },
            settled => settled,
        };
        matches!(self, Self::Won(_))
    }
}

/// `hunting` is `budget` with the hunt as its companion.
fn race(system: &Arc<System>, budget: &Budget, hunting: &Budget) -> Result<Findings, Halt> {
    let bet = Arc::new(Mutex::new(Tabulation::start(system).map_or(Bet::Lost, Bet::Open)));
    let (shared, quiet) = (Arc::clone(&bet), budget.clone());
    let has_won = move || lock(&shared).advance(&quiet);
    if !has_won() {
        let findings = on_demand::search(
            system,
            &hunting.every(TURN, Work::graph, move || if has_won() { Err(Stop::Cancelled) } else { Ok(()) }),
        )?;
        if !matches!(*lock(&bet), Bet::Won(_)) {
            return Ok(findings);
        }
        budget.refund(findings.states);
    }
    match std::mem::replace(&mut *lock(&bet), Bet::Lost) {
        Bet::Won(ready) => ready.search_unpaid(hunting),
        Bet::Open(_) | Bet::Lost => Err(Stop::Cancelled.into()),
    }
}

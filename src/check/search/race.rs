//! The on-demand search, with tabulation as a bet beside it that takes over if its tables are finite and sound.

use std::sync::{Arc, Mutex};

use super::budget::{Budget, Stop, TURN, Work};
#[cfg(unix)]
use super::canary::Canary;
use super::findings::{Findings, Halt};
use super::on_demand;
use super::tabulated::{Ready, Tabulation};
use crate::check::step::{System, lock};

/// What tabulation may do after each turn of the on-demand search. Only work on the graph counts towards these
/// turns: tabulation has to call every handler that the other does.
const TABULATION_TURN: u64 = TURN;

/// Without `fork`, the work is tried in this process.
#[cfg(not(unix))]
struct Canary(Box<dyn FnMut() -> Option<bool> + Send>);

#[cfg(not(unix))]
impl Canary {
    fn start(_: &Budget, turn: impl FnMut() -> Option<bool> + Send + 'static) -> Option<Self> {
        Some(Self(Box::new(turn)))
    }

    fn advance(&mut self, budget: &Budget) -> Option<bool> {
        (!budget.account.alarm.is_memory_tight.load(std::sync::atomic::Ordering::Relaxed)).then(&mut self.0)?
    }
}

enum Bet {
    /// A tiny case is over before it is made.
    Unmade,
    Open(Box<Canary>),
    Won(Ready),
    Lost,
}

impl Bet {
    /// Whatever goes wrong here may concern a state that no run reaches, so it only loses the bet.
    fn advance(&mut self, system: &Arc<System>, budget: &Budget) -> bool {
        if matches!(self, Self::Unmade) {
            // New actors hold no lock that another thread may have.
            let tabulation = system.afresh().ok().and_then(|system| Tabulation::start(&Arc::new(system)).ok());
            let canary = tabulation.and_then(|mut it| Canary::start(budget, move || it.advance(TABULATION_TURN).ok()));
            *self = canary.map(Box::new).map_or(Self::Lost, Self::Open);
        }
        if let Self::Open(canary) = self
            && let outcome @ (None | Some(true)) = canary.advance(budget)
        {
            *self = Self::Lost;
            let tabulate = || {
                let mut tabulation = Tabulation::start(system)?;
                tabulation.finish(&budget.unmetered()).and_then(|()| tabulation.prepare(budget))
            };
            *self = outcome.and_then(|_| tabulate().ok()).map_or(Self::Lost, Self::Won);
        }
        matches!(self, Self::Won(_))
    }
}

/// `hunting` gives a `budget` that has the hunt as its companion.
pub(super) fn race(system: &Arc<System>, budget: &Budget, hunting: impl Fn() -> Budget) -> Result<Findings, Halt> {
    let bet = Arc::new(Mutex::new(Bet::Unmade));
    let (shared, case, quiet) = (Arc::clone(&bet), Arc::clone(system), budget.clone());
    let turn = move || if lock(&shared).advance(&case, &quiet) { Err(Stop::Cancelled) } else { Ok(()) };
    let findings = on_demand::search(system, &hunting().every(TURN, Work::graph, turn))?;
    let Bet::Won(ready) = std::mem::replace(&mut *lock(&bet), Bet::Lost) else { return Ok(findings) };
    budget.refund(findings.states);
    ready.search_unpaid(&hunting())
}

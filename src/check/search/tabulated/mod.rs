//! The tabulated search. It reaches the verdicts and outcomes of the unreduced search, or declines the case.
//!
//! Each actor is first compiled into a table by running its real handler ([`compile`]). The
//! assumptions are checked on that table ([`audit`]), and every reduction is derived from it, so
//! none rests on an annotation: [`machine`] merges states, [`likeness`] merges messages, [`lazy`]
//! batches silent reads, [`confluence`] takes steps at once, [`graph`] lets one process go
//! first, and [`symmetry`] keeps one of the states that prove to be mirror images. Stateright searches
//! what is left ([`engine`]).

mod audit;
mod bits;
mod compile;
mod confluence;
mod engine;
mod environment;
mod formula;
mod game;
mod gates;
mod graph;
mod lazy;
mod likeness;
mod machine;
mod mail;
mod mirror;
mod outline;
mod prepared;
mod swap;
mod symmetry;
mod tables;
mod tabulation;
mod unfold;
mod visibility;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::compile::MAX_LETTERS;
use self::engine::Engine;
pub use self::game::{Chance, Goal, Odds, worst_odds};
use self::prepared::Prepared;
pub(super) use self::tabulation::Tabulation;
use super::budget::Budget;
use super::findings::{Findings, Halt};
use super::options::Search;
use crate::check::step::System;

/// Explores one case. Its count of states covers the actors' own states and the global ones.
pub(super) fn search(system: &Arc<System>, budget: &Budget) -> Result<Findings, Halt> {
    let mut tabulation = Tabulation::start(system)?;
    let finished = tabulation.finish(budget);
    let (states, growth) = (tabulation.paid(), matches!(finished, Err(Halt::Stopped(_))).then(|| tabulation.growth()));
    match finished.and_then(|()| tabulation.prepare(budget)) {
        Ok(ready) => (ready.search)(budget),
        Err(Halt::Stopped(stop)) => {
            Ok(Findings { states, stopped: Some(stop), growth, ..Findings::new(Search::Tabulated) })
        }
        Err(halt) => Err(halt).inspect_err(|_| budget.refund(states)),
    }
}

type Searcher = Box<dyn FnOnce(&Budget) -> Result<Findings, Halt> + Send>;

/// Tables that are complete and meet the assumptions.
pub(super) struct Ready {
    local_states: u64,
    search: Searcher,
}

impl Ready {
    /// Searches tables whose states no budget has counted yet.
    pub(super) fn search_unpaid(self, budget: &Budget) -> Result<Findings, Halt> {
        budget.account.states.fetch_add(self.local_states, Relaxed);
        (self.search)(budget)
    }

    fn new<const W: usize>(prepared: Prepared, budget: &Budget) -> Result<Self, Halt> {
        let local_states = prepared.local_states;
        let engine = Engine::<W>::new(prepared, budget)?;
        Ok(Self { local_states, search: Box::new(move |budget| engine.search(budget)) })
    }
}

impl Tabulation {
    pub(super) fn prepare(self, budget: &Budget) -> Result<Ready, Halt> {
        let prepared = Prepared::new(self, budget)?;
        match prepared.outline.width {
            ..=64 => Ready::new::<1>(prepared, budget),
            65..=128 => Ready::new::<2>(prepared, budget),
            _ => Ready::new::<{ MAX_LETTERS / 64 }>(prepared, budget),
        }
    }
}

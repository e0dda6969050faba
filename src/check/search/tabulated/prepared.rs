//! A case between compiling and searching.

use std::sync::Arc;

use super::audit::Breach;
use super::compile::{Compiled, reacts_twice};
use super::outline::Outline;
use super::tables::{Refusal, Tables};
use super::tabulation::Tabulation;
use super::visibility::{self, Healing};
use crate::check::search::budget::Budget;
use crate::check::search::findings::{Halt, Unused};
use crate::check::step::{AnyValue, System};

pub(super) struct Prepared {
    pub(super) system: Arc<System>,
    pub(super) compiled: Vec<Compiled>,
    pub(super) outline: Outline,
    pub(super) local_states: u64,
    pub(super) unused: Unused,
    healing: Vec<Healing>,
}

impl Prepared {
    pub(super) fn new(tabulation: Tabulation, budget: &Budget) -> Result<Self, Halt> {
        let (system, mut compiled) = tabulation.into_tables();
        let local_states = compiled.iter().map(|process| process.automaton.len() as u64).sum();
        let healing = visibility::healing(&system, &compiled);
        budget.check()?;
        let is_open = |offer: usize, seat: usize| {
            system.network.offers[offer].reaches(system.seats()[seat])
                && compiled[seat].locked.binary_search(&offer).is_err()
        };
        let was_possible = |offer| (0..compiled.len()).any(|seat| is_open(offer, seat));
        let unused = Unused::new(&system, was_possible, |seat| !compiled[seat].automaton[0].edges.is_empty());
        let outline = Outline::new(&system, &mut compiled)?;
        Ok(Self { system, compiled, outline, local_states, unused, healing })
    }

    pub(super) fn tables<const W: usize>(&mut self, budget: &Budget) -> Result<Tables<W>, Halt> {
        Tables::new(&mut self.outline, std::mem::take(&mut self.healing), budget).map_err(|refusal| match refusal {
            Refusal::Stopped(stop) => Halt::Stopped(stop),
            Refusal::Breach(seat, Breach::ReactsTwice(letter)) => {
                reacts_twice(&self.system, seat, self.compiled[seat].letters.input(letter))
            }
            Refusal::Breach(seat, Breach::DropsEarly(letter)) => {
                let (who, what) =
                    (self.system.seats()[seat], self.system.name(seat, self.compiled[seat].letters.input(letter)));
                Halt::Declined(format!(
                    "{who} can ignore {what}, which is sure to arrive and which it would act on later"
                ))
            }
        })
    }

    /// The views with these numbers, of the correct processes. `None` if one has panicked.
    pub(super) fn views(&self, numbers: &[u32]) -> Option<Vec<AnyValue>> {
        let correct = self.compiled.iter().zip(numbers).take(self.system.spec.correct.len());
        correct.map(|(process, &number)| process.views[number as usize].clone()).collect()
    }
}

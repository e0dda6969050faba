//! Which messages need their deliveries counted.
//!
//! The search begins by taking every message as available for ever, so that states do not differ in
//! what they have read. That is exact unless some path of one actor has an effect on a message after
//! using it up: by reacting to it before, or by ignoring it when it was sure to arrive. Such a message
//! is counted from then on, and the search begins again. Counting more than is needed costs only time.
//!
//! A handler may loop on a message that no run gives it twice. So it is *spared* one that comes once, in a state
//! whose every path has acted on it. A state's first path decides that, until another is found.

use std::sync::atomic::Ordering::Relaxed;

use super::machines::{DEFERRED, FAILED, Machine, Machines, Row};
use crate::check::describe::CheckError;
use crate::check::step::{Set, System};

impl Machines {
    /// Counts the letters that need it, by the steps known so far, and says whether there were any.
    pub(super) fn count_more(&mut self) -> Result<bool, CheckError> {
        let mut found = false;
        for seat in 0..self.seats.len() {
            found |= self.try_spared(seat)?;
            let machine = &mut self.seats[seat];
            let more = acted_on_when_used_up(machine, &self.system);
            found |= machine.counted.add_all(&more);
            // The tallies say exactly where a counted letter can arrive.
            for Row { tried, spared, .. } in machine.rows.iter_mut().filter(|_| more.len() > 0) {
                let mut counted = spared.clone();
                counted.keep_only(&more);
                [tried, spared].into_iter().for_each(|letters| letters.remove_all(&counted));
            }
        }
        Ok(found)
    }

    /// Calls the handler on the letters that it can no longer be spared, and says whether it does not ignore one.
    fn try_spared(&mut self, seat: usize) -> Result<bool, CheckError> {
        let machine = &self.seats[seat];
        let once: Set = (0..machine.alphabet.len() as u32).filter(|&it| machine.comes_once(it, &self.system)).collect();
        let mut found = false;
        for (state, used) in (0..).zip(used_by_every_path(machine, &once)) {
            let spared = &mut self.seats[seat].rows[state as usize].spared;
            let mut due = spared.clone();
            due.remove_all(&used);
            spared.remove_all(&due);
            for letter in due.iter() {
                let is_new = self.tabulate(seat, state, letter)?;
                self.budget.account.states.fetch_add(is_new.into(), Relaxed);
                found |= self.row(seat, state).edge(letter).is_some();
            }
        }
        Ok(found)
    }
}

/// By state: those of `letters` that every path to it has acted on.
fn used_by_every_path(Machine { rows, .. }: &Machine, letters: &Set) -> Vec<Set> {
    let (mut used, mut is_stale) = (vec![letters.clone(); rows.len()], vec![true; rows.len()]);
    used[0] = Set::default();
    while is_stale.contains(&true) {
        for (state, row) in rows.iter().enumerate() {
            if !std::mem::take(&mut is_stale[state]) {
                continue;
            }
            for edge in row.edges.iter().filter(|edge| edge.to < FAILED) {
                let mut here = used[state].clone();
                here.insert(edge.letter);
                is_stale[edge.to as usize] |= used[edge.to as usize].keep_only(&here);
            }
        }
    }
    used
}

fn acted_on_when_used_up(Machine { rows, alphabet, counted, .. }: &Machine, system: &System) -> Set {
    let letters = || (0..alphabet.len() as u32).filter(|&letter| !counted.contains(letter));
    let exhaustible: Set = letters().filter(|&letter| !alphabet.is_inexhaustible(letter as usize, system)).collect();
    let losable: Set = letters().filter(|&letter| alphabet.must_be_kept(letter as usize, system)).collect();
    // By state: the letters that some path to it has used up.
    let (mut used, mut is_stale) = (vec![Set::default(); rows.len()], vec![true; rows.len()]);
    let mut found = Set::default();
    while is_stale.contains(&true) {
        for (state, row) in rows.iter().enumerate() {
            if !std::mem::take(&mut is_stale[state]) {
                continue;
            }
            let mut here = used[state].clone();
            let lost = losable.iter().filter(|&letter| row.tried.contains(letter) && row.edge(letter).is_none());
            lost.for_each(|letter| here.insert(letter));
            for edge in row.edges.iter().filter(|edge| edge.to != DEFERRED) {
                if here.contains(edge.letter) {
                    found.insert(edge.letter);
                }
                let Some(there) = used.get_mut(edge.to as usize).filter(|_| edge.to != FAILED) else { continue };
                let uses_up = exhaustible.contains(edge.letter) && !there.contains(edge.letter);
                if uses_up || !here.is_subset(there) {
                    there.add_all(&here);
                    if uses_up {
                        there.insert(edge.letter);
                    }
                    is_stale[edge.to as usize] = true;
                }
            }
        }
    }
    found
}

//! Which messages need their deliveries counted.
//!
//! The search begins by taking every message as available for ever, so that states do not differ in
//! what they have read. That is exact unless some path of one actor has an effect on a message after
//! using it up: by reacting to it before, or by ignoring it when it was sure to arrive. Such a message
//! is counted from then on, and the search begins again. Counting more than is needed costs only time.

use super::machines::{DEFERRED, FAILED, Machine, Machines};
use crate::check::step::{Set, System};

impl Machines {
    /// Counts the letters that need it, by the steps known so far, and says whether there were any.
    pub(super) fn count_more(&mut self) -> bool {
        let mut found = false;
        for machine in &mut self.seats {
            let more = acted_on_when_used_up(machine, &self.system);
            found |= !more.is_subset(&machine.counted);
            machine.counted.add_all(&more);
        }
        found
    }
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

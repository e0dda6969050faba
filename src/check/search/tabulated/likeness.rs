//! Letters that a process can no longer tell apart.
//!
//! Two letters are alike in a state if they have the same edge there and in every later state.
//! An inbox then needs only one of them, so runs that differ in which was sent join again.

use rustc_hash::FxHashMap;

use super::bits::Bits;
use super::machine::{Local, Machine};
use crate::check::search::budget::{Budget, Stop};
use crate::check::step::Interner;

/// For each letter, the lowest one of its class.
type Partition = Box<[u16]>;

pub(super) struct Likeness<const W: usize> {
    partitions: Interner<Partition>,
    /// For each partition, the letters that are not the lowest of their class.
    followers: Vec<Bits<W>>,
    of_state: Vec<u32>,
}

fn partition<K: Eq + std::hash::Hash>(keys: impl Iterator<Item = K>) -> Partition {
    let mut lowest = FxHashMap::default();
    keys.enumerate().map(|(letter, key)| *lowest.entry(key).or_insert(letter as u16)).collect()
}

/// Partitions the letters by their edge in one state. It runs for every state, so it allocates nothing.
fn by_edge<const W: usize>(machine: &Machine<W>, state: Local, lowest: &mut [u16]) {
    let now = machine.row(state).now;
    lowest.fill((0..lowest.len()).find(|&letter| !now.contains(letter)).unwrap_or_default() as u16);
    for (letter, edge) in machine.edges(state) {
        lowest[letter] =
            machine.edges(state).find(|(_, other)| *other == edge).map_or(letter, |(first, _)| first) as u16;
    }
}

impl<const W: usize> Likeness<W> {
    pub(super) fn new(machine: &Machine<W>, letters: usize, budget: &Budget) -> Result<Self, Stop> {
        let mut partitions = Interner::<Partition>::default();
        let mut meets = FxHashMap::default();
        let (mut of_state, mut here) = (Vec::<u32>::new(), Partition::from(vec![0; letters]));
        for state in 0..machine.rows.len() as Local {
            budget.check()?;
            by_edge(machine, state, &mut here);
            let here = partitions.get_index_of(&here).unwrap_or_else(|| partitions.insert_full(here.clone()).0) as u32;
            let later = machine.edges(state).map(|(_, edge)| of_state[edge.to as usize]);
            let finest = later.fold(here, |a, b| {
                if a == b {
                    return a;
                }
                *meets.entry((a, b)).or_insert_with(|| {
                    let both = partition(partitions[a as usize].iter().zip(&partitions[b as usize]));
                    partitions.insert_full(both).0 as u32
                })
            });
            of_state.push(finest);
        }
        let followers =
            |lowest: &Partition| (0..letters).filter(|&letter| usize::from(lowest[letter]) != letter).collect();
        Ok(Self { followers: partitions.iter().map(followers).collect(), partitions, of_state })
    }

    pub(super) fn lowest(&self, state: Local, letter: usize) -> usize {
        self.partitions[self.of_state[state as usize] as usize][letter].into()
    }

    /// `letters`, each replaced by the lowest of its class.
    pub(super) fn canonical(&self, state: Local, letters: Bits<W>) -> Bits<W> {
        let followers = letters & self.followers[self.of_state[state as usize] as usize];
        followers.iter().fold(letters - followers, |set, letter| set.with(self.lowest(state, letter)))
    }
}

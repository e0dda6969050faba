//! Letters that a process can no longer tell apart.
//!
//! Two letters are alike in a state if they have the same edge there and in every later state.
//! An inbox then needs only one of them, so runs that differ in which was sent join again.

use super::bits::Bits;
use super::machine::{Local, Machine};
use crate::check::search::budget::{Budget, Stop};
use crate::check::step::Interner;

/// The classes of live letters that have several members, in order.
type Classes<const W: usize> = Vec<Bits<W>>;

pub(super) struct Likeness<const W: usize> {
    partitions: Interner<Classes<W>>,
    /// For each partition, the letters that are not the lowest of their class.
    followers: Vec<Bits<W>>,
    of_state: Vec<u32>,
}

impl<const W: usize> Likeness<W> {
    pub(super) fn new(machine: &Machine<W>, budget: &Budget) -> Result<Self, Stop> {
        let (mut partitions, mut of_state) = (Interner::<Classes<W>>::default(), Vec::<u32>::new());
        let (mut edges, mut classes, mut finer) = (Vec::new(), Classes::new(), Classes::new());
        for state in 0..machine.rows.len() as Local {
            budget.check()?;
            edges.clear();
            edges.extend(machine.edges(state));
            edges.sort_unstable_by_key(|(_, edge)| (edge.to, edge.mail));
            let steps = || edges.chunk_by(|(_, one), (_, other)| one == other);
            let (row, letters) = (machine.row(state), steps().map(|same| same.iter().map(|it| it.0).collect()));
            classes.clear();
            classes.extend(letters.chain([row.live - row.now]).filter(|class| class.has_several()));
            for to in steps().map(|same| same[0].1.to) {
                if classes.is_empty() {
                    break;
                }
                for class in classes.drain(..) {
                    let later = partitions[of_state[to as usize] as usize].iter().map(|&other| class & other);
                    finer.extend(later.chain([class - machine.row(to).live]).filter(|class| class.has_several()));
                }
                std::mem::swap(&mut classes, &mut finer);
            }
            classes.sort_unstable();
            let known = partitions.get_index_of(&classes);
            of_state.push(known.unwrap_or_else(|| partitions.insert_full(classes.clone()).0) as u32);
        }
        let followers = |classes: &Classes<W>| classes.iter().flat_map(|class| class.iter().skip(1)).collect();
        Ok(Self { followers: partitions.iter().map(followers).collect(), partitions, of_state })
    }

    pub(super) fn lowest(&self, state: Local, letter: usize) -> usize {
        let classes = &self.partitions[self.of_state[state as usize] as usize];
        classes.iter().find(|class| class.contains(letter)).and_then(|class| class.iter().next()).unwrap_or(letter)
    }

    /// `letters`, each replaced by the lowest of its class.
    pub(super) fn canonical(&self, state: Local, letters: Bits<W>) -> Bits<W> {
        let followers = letters & self.followers[self.of_state[state as usize] as usize];
        followers.iter().fold(letters - followers, |set, letter| set.with(self.lowest(state, letter)))
    }
}

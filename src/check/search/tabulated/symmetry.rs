//! One state stands for those that differ from it by proven [`Swap`]s.
//!
//! The processes are sorted, which is cheaper than trying every order, though it can leave a few
//! states for one class.

use std::cmp::Ordering;

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::graph::{Global, Views};
use super::lazy::Read;
use super::machine::Local;
use super::mail::Inbox;
use super::swap::Swap;
use super::tables::Tables;

#[derive(Default)]
pub(super) struct Symmetry {
    /// Each with the image of every state of every process.
    swaps: Vec<(Swap, Vec<Vec<Local>>)>,
    /// By process and state: a number that no swap changes.
    ranks: Vec<Vec<Local>>,
}

impl Symmetry {
    pub(super) fn prove<const W: usize>(proposed: &[Swap], tables: &Tables<W>) -> Self {
        let swaps: Vec<_> = proposed.par_iter().filter_map(|swap| Some((swap.clone(), swap.prove(tables)?))).collect();
        let ranks = ranks(tables.processes.iter().map(|table| table.machine.rows.len()), &swaps);
        Self { swaps, ranks }
    }

    /// The state that stands for `state`. `log` hears of each swap on the way.
    pub(super) fn representative<const W: usize>(
        &self,
        tables: &Tables<W>,
        mut state: Global<W>,
        mut log: impl FnMut(usize),
    ) -> Global<W> {
        let rank = |state: &Global<W>, process: usize| self.ranks[process][state.locals[process] as usize];
        let mut again = true;
        while std::mem::take(&mut again) {
            for (index, (swap, images)) in self.swaps.iter().enumerate() {
                let order = rank(&state, swap.place).cmp(&rank(&state, swap.place + 1));
                let swapped = order.is_ge().then(|| swapped(tables, swap, images, &state));
                if let Some(better) = swapped.filter(|swapped| order == Ordering::Greater || *swapped < state) {
                    (state, again) = (better, true);
                    log(index);
                }
            }
        }
        state
    }

    /// The views of every state that a state with `views` stands for, each with the swaps that lead there.
    pub(super) fn orbit(&self, views: Views) -> impl Iterator<Item = (Views, Vec<usize>)> {
        let (mut orbit, mut done) = (IndexMap::<_, _, FxBuildHasher>::from_iter([(views, Vec::new())]), 0);
        while let Some((views, route)) = orbit.get_index(done).map(|(views, route)| (views.clone(), route.clone())) {
            for (index, (swap, _)) in self.swaps.iter().enumerate() {
                let view = |to| swap.views[swap.image(to)][views[swap.image(to)] as usize];
                orbit.entry((0..views.len()).map(view).collect()).or_insert_with(|| [&route[..], &[index]].concat());
            }
            done += 1;
        }
        orbit.into_iter()
    }

    /// Turns a run into its mirror image under a swap, which is a run as well.
    pub(super) fn mirror(&self, swap: usize, reads: &mut [(usize, Local, Read)]) {
        let (swap, images) = &self.swaps[swap];
        for (process, state, read) in reads {
            *read = Read::new(swap.letters[*process][read.letter()], read.choice());
            (*process, *state) = (swap.image(*process), images[*process][*state as usize]);
        }
    }
}

/// For each state of machines of these `sizes`, the lowest number that swaps can give it.
fn ranks(sizes: impl Iterator<Item = usize>, swaps: &[(Swap, Vec<Vec<Local>>)]) -> Vec<Vec<Local>> {
    let mut ranks: Vec<Vec<_>> = sizes.map(|size| (0..size as Local).collect()).collect();
    let mut again = true;
    while std::mem::take(&mut again) {
        for (swap, images) in swaps {
            for (process, images) in images.iter().enumerate() {
                for (state, &image) in images.iter().enumerate() {
                    let theirs = ranks[swap.image(process)][image as usize];
                    again |= theirs < ranks[process][state];
                    ranks[process][state] = ranks[process][state].min(theirs);
                }
            }
        }
    }
    ranks
}

fn swapped<const W: usize>(tables: &Tables<W>, swap: &Swap, images: &[Vec<Local>], state: &Global<W>) -> Global<W> {
    let local = |to| images[swap.image(to)][state.locals[swap.image(to)] as usize];
    let mut next =
        Global { locals: (0..images.len()).map(local).collect(), mail: swap.mail(&state.mail), slots: state.slots };
    for ((table, inbox), &local) in tables.processes.iter().zip(&mut next.mail.inboxes).zip(&next.locals) {
        *inbox = Inbox { available: table.canonical(local, inbox.available), due: table.canonical(local, inbox.due) };
    }
    next
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sorting by ranks that a swap changes might never end.
    #[test]
    fn a_rank_spreads_from_the_last_process_to_the_first() {
        let swap = |place| {
            // The last process numbers its first two states the other way round.
            let images = |process| if place == 2 && process >= 2 { vec![1, 0, 2] } else { vec![0, 1, 2] };
            (Swap { place, facts: Vec::new(), letters: Vec::new(), views: Vec::new() }, (0..4).map(images).collect())
        };
        assert_eq!(ranks([3; 4].into_iter(), &[0, 1, 2].map(swap)), [[0, 0, 2]; 4]);
    }
}

//! One state stands for those that differ from it by proven [`Swap`]s.
//!
//! The processes are sorted, which is cheaper than trying every order, though it can leave a few
//! states for one class.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::Interner;
use super::engine::Views;
use super::graph::Global;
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
        let mut ranks: Vec<Vec<_>> =
            tables.processes.iter().map(|table| (0..table.machine.rows.len() as Local).collect()).collect();
        let mut again = true;
        while std::mem::take(&mut again) {
            for (swap, images) in &swaps {
                for (process, images) in images.iter().enumerate() {
                    for (state, &image) in images.iter().enumerate() {
                        let theirs = ranks[swap.image(process)][image as usize];
                        again |= theirs < ranks[process][state];
                        ranks[process][state] = ranks[process][state].min(theirs);
                    }
                }
            }
        }
        Self { swaps, ranks }
    }

    pub(super) fn is_trivial(&self) -> bool {
        self.swaps.is_empty()
    }

    pub(super) fn representative<const W: usize>(&self, tables: &Tables<W>, mut state: Global<W>) -> Global<W> {
        let rank = |state: &Global<W>, process: usize| self.ranks[process][state.locals[process] as usize];
        let mut again = true;
        while std::mem::take(&mut again) {
            for (swap, images) in &self.swaps {
                let order = rank(&state, swap.place).cmp(&rank(&state, swap.place + 1));
                let swapped = order.is_ge().then(|| swapped(tables, swap, images, &state));
                if let Some(better) = swapped.filter(|swapped| order == Ordering::Greater || *swapped < state) {
                    (state, again) = (better, true);
                }
            }
        }
        state
    }

    /// The views of every state that a state with `views` stands for.
    pub(super) fn orbit(&self, views: Views) -> impl Iterator<Item = Views> {
        let (mut orbit, mut done) = (Interner::from_iter([views]), 0);
        while let Some(views) = orbit.get_index(done).cloned() {
            let view = |swap: &Swap, to| swap.views[swap.image(to)][views[swap.image(to)] as usize];
            orbit.extend(
                self.swaps.iter().map(|(swap, _)| (0..views.len()).map(|to| view(swap, to)).collect::<Views>()),
            );
            done += 1;
        }
        orbit.into_iter()
    }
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

//! Exchanging two neighbouring processes. It renames only senders and recipients, and is no more than
//! a proposal until [`mirror`](super::mirror) proves it.

use super::compile::Compiled;
use crate::address::Address;
use crate::check::step::{Fact, Input, System};

/// What the processes at `place` and `place + 1` exchanging names makes of each number.
#[derive(Clone)]
pub(super) struct Swap {
    pub(super) place: usize,
    pub(super) facts: Vec<usize>,
    /// By process, into the numbers of its image.
    pub(super) letters: Vec<Vec<usize>>,
    pub(super) views: Vec<Vec<u32>>,
}

impl Swap {
    /// `None` if some letter, view or fact has no counterpart.
    pub(super) fn propose(place: usize, system: &System, compiled: &[Compiled]) -> Option<Self> {
        let (a, b, facts) = (system.seats()[place].process, system.seats()[place + 1].process, &system.network.facts);
        let rename = |process| {
            if process == a {
                b
            } else if process == b {
                a
            } else {
                process
            }
        };
        let readdress = |from| if let Address::Process(from) = from { Address::Process(rename(from)) } else { from };
        let facts = facts.iter().map(|Fact(doer, deed)| facts.get_index_of(&Fact(rename(*doer), deed.clone())));
        let mut swap = Self { place, facts: facts.collect::<Option<_>>()?, letters: Vec::new(), views: Vec::new() };
        for (process, own) in compiled.iter().enumerate() {
            let (twin, image) = (swap.image(process), &compiled[swap.image(process)]);
            // Each actor has its own tokens, so timers and random outcomes are matched by their text.
            let own_names = |it: &Compiled, seat| -> Vec<_> {
                it.letters.inputs().map(|input| input.is_internal().then(|| system.name(seat, input))).collect()
            };
            let (ours, theirs) = (own_names(own, process), own_names(image, twin));
            let letters = own.letters.inputs().zip(&ours).map(|(input, name)| match input.message() {
                Some((from, msg)) => image.letters.find(&Input::Message(readdress(from), msg.clone())),
                None => theirs.iter().position(|other| other == name),
            });
            swap.letters.push(letters.collect::<Option<_>>()?);
            swap.views.push(
                own.views.iter().map(|view| Some(image.views.get_index_of(view)? as u32)).collect::<Option<_>>()?,
            );
        }
        Some(swap)
    }

    pub(super) fn image(&self, process: usize) -> usize {
        match process.checked_sub(self.place) {
            Some(0) => process + 1,
            Some(1) => process - 1,
            _ => process,
        }
    }
}

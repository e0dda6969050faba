//! What might be a symmetry: two neighbouring processes change places, or the messages are renamed. It
//! is no more than a proposal until [`mirror`](super::mirror) proves it.

use itertools::Itertools;

use super::compile::Compiled;
use crate::Process;
use crate::address::Address;
use crate::check::describe::Renaming;
use crate::check::step::{AnyMsg, Deed, Fact, Input, System};

/// What it makes of each number. No two numbers have one image.
#[derive(Clone)]
pub(super) struct Swap {
    /// The processes at this place and the next change places.
    pub(super) place: Option<usize>,
    pub(super) facts: Vec<usize>,
    /// By process, into the numbers of its image.
    pub(super) letters: Vec<Vec<usize>>,
}

impl Swap {
    /// Those of one place stand together, and the case's own renamings come last.
    pub(super) fn proposals(system: &System, compiled: &[Compiled]) -> Vec<Self> {
        let exchanges = (1..system.spec.correct.len()).flat_map(|next| {
            let exchange = exchange(system, Some(next - 1));
            let with_senders = Renaming::with_senders(move |from, msg: &AnyMsg| match from {
                Address::Process(from) => (Address::Process(exchange(from)), msg.clone()),
                _ => (from, msg.clone()),
            });
            // The second suits processes that differ only in what they send on starting, such as a proposal.
            [with_senders, Renaming::new(AnyMsg::clone)].map(|renaming| (Some(next - 1), renaming))
        });
        let all = exchanges.chain(system.spec.any_renamings().into_iter().map(|renaming| (None, renaming)));
        all.filter_map(|(place, renaming)| Self::new(place, &renaming, system, compiled)).collect()
    }

    /// `None` if some letter or fact has no counterpart of its own.
    fn new(place: Option<usize>, renaming: &Renaming<AnyMsg>, system: &System, compiled: &[Compiled]) -> Option<Self> {
        let (exchange, facts) = (exchange(system, place), &system.network.facts);
        let facts = facts.iter().map(|Fact(doer, deed)| {
            let deed = match deed {
                Deed::Sent(msg) => Deed::Sent(renaming.apply(Address::Process(*doer), msg).1),
                Deed::Signed(_) => deed.clone(),
            };
            facts.get_index_of(&Fact(exchange(*doer), deed))
        });
        let mut swap = Self { place, facts: one_to_one(facts)?, letters: Vec::new() };
        for (process, own) in compiled.iter().enumerate() {
            let (twin, image) = (swap.image(process), &compiled[swap.image(process)]);
            // Each actor has its own tokens, so timers and random outcomes are matched by their text.
            let own_names = |it: &Compiled, seat| -> Vec<_> {
                it.letters.inputs().iter().map(|input| input.is_internal().then(|| system.name(seat, input))).collect()
            };
            let (ours, theirs) = (own_names(own, process), own_names(image, twin));
            let letters = own.letters.inputs().iter().zip(&ours).map(|(input, name)| match input.message() {
                Some((from, msg)) => {
                    let (from, msg) = renaming.apply(from, msg);
                    image.letters.find(&Input::Message(from, msg))
                }
                None => theirs.iter().position(|other| other == name),
            });
            swap.letters.push(one_to_one(letters)?);
        }
        Some(swap)
    }

    pub(super) fn image(&self, process: usize) -> usize {
        match self.place.and_then(|place| process.checked_sub(place)) {
            Some(0) => process + 1,
            Some(1) => process - 1,
            _ => process,
        }
    }
}

/// What becomes of each process's name.
fn exchange(system: &System, place: Option<usize>) -> impl Fn(Process) -> Process + use<> {
    let pair = place.map(|place| (system.seats()[place].process, system.seats()[place + 1].process));
    move |process| match pair {
        Some((a, b)) if process == a => b,
        Some((a, b)) if process == b => a,
        _ => process,
    }
}

fn one_to_one(images: impl Iterator<Item = Option<usize>>) -> Option<Vec<usize>> {
    images.collect::<Option<Vec<_>>>().filter(|images| images.iter().all_unique())
}

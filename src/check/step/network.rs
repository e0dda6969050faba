//! Who can get which message, how often, and whether that is sure to happen.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Interner;
use super::condition::{Condition, Deed, Fact};
use super::erased::Erased;
use super::input::{Input, Seat};
use super::value::AnyMsg;
use crate::ProcessSet;
use crate::address::Address;
use crate::check::describe::{Choice, Faults, Offer, When, signatures};

/// One way in which a message can reach one actor: because it was sent, or by an offer.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Terms {
    /// How many times it was sent. An offer is one copy.
    pub(crate) copies: u32,
    /// It can arrive more often than that.
    pub(crate) repeats: bool,
    /// Each copy is sure to arrive.
    pub(crate) due: bool,
    /// It is due, or may become so.
    pub(crate) binding: bool,
    /// The choice of its offer.
    pub(crate) choice: Option<usize>,
    /// The slot of that choice is still open, so reading the message fixes it.
    pub(crate) fixes: bool,
}

/// What one actor has received of one message.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Tally {
    /// The copies that have arrived.
    taken: u32,
    /// All deliveries, repeats included. They are counted only under a bound.
    uses: u32,
}

impl Terms {
    /// Whether a copy is in flight.
    pub(crate) fn is_unread(&self, tally: Tally) -> bool {
        tally.taken < self.copies
    }

    pub(crate) fn can_arrive(&self, tally: Tally) -> bool {
        self.repeats || self.is_unread(tally)
    }

    /// No run ends while the message is owed and would have an effect.
    pub(crate) fn is_owed(&self, tally: Tally) -> bool {
        self.due && self.is_unread(tally)
    }

    /// The copies after `more` are sent. Counting stops where it can make no difference.
    pub(crate) fn copies_with(&self, more: u32, bound: Option<u32>) -> u32 {
        let most = if self.repeats && !self.due { 1 } else { bound.map_or(u32::MAX, |bound| bound.saturating_add(1)) };
        self.copies.saturating_add(more).min(most)
    }
}

impl Tally {
    /// After one more delivery of a message that was `sent` so often. `None` if `bound` forbids it.
    pub(crate) fn after(self, sent: u32, bound: Option<u32>) -> Option<Self> {
        let next = Self { taken: (self.taken + 1).min(sent.max(1)), uses: self.uses + u32::from(bound.is_some()) };
        bound.is_none_or(|bound| self.uses < bound).then_some(next)
    }
}

/// The part of a state that belongs to no process.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Environment {
    pub(crate) facts: BTreeSet<usize>,
    /// The choice of each slot that is fixed.
    fixed: BTreeMap<usize, usize>,
    pub(crate) restarts: usize,
}

/// An [`Offer`] in numbers.
pub(crate) struct Supply {
    pub(crate) input: Input,
    to: ProcessSet,
    pub(crate) may: Condition,
    pub(crate) must: Condition,
    pub(crate) choice: Option<usize>,
    pub(crate) total: bool,
    repeats: bool,
    binding: bool,
}

impl Supply {
    /// Whether it can be due while its slot is still open.
    fn can_be_forced(&self) -> bool {
        self.must.holds(&|_| true)
    }

    /// Copies that faulty processes run hear only from the ideal layers.
    pub(crate) fn reaches(&self, seat: Seat) -> bool {
        self.to.contains(seat.process) && (seat.is_correct || matches!(self.input, Input::Message(Address::Host, _)))
    }

    /// The terms that hold whenever it is available.
    pub(crate) fn terms(&self, seat: Seat) -> Terms {
        let binding = self.binding && seat.is_correct;
        Terms { copies: 1, repeats: self.repeats, binding, choice: self.choice, ..Terms::default() }
    }
}

pub(crate) struct Network {
    spec: Erased,
    /// The correct processes in order, then the copies that faulty ones run.
    pub(crate) seats: Vec<Seat>,
    pub(crate) offers: Vec<Supply>,
    /// Conditions that belong to no offer.
    pub(crate) watched: Vec<Condition>,
    pub(crate) facts: Interner<Fact>,
    pub(crate) choices: Interner<Choice>,
    asks_for_signatures: bool,
    slot_of: Vec<usize>,
    offers_of: FxHashMap<Input, Vec<usize>>,
}

impl Network {
    pub(crate) fn new(spec: &Erased, offers: Vec<Offer<AnyMsg>>, watched: &[When<AnyMsg>]) -> Self {
        let twins: &[bool] = match spec.faults {
            Faults::Offered => &[],
            Faults::Omit | Faults::Replay => &[false],
            Faults::Twins => &[false, true],
        };
        let correct = spec.correct.iter().map(|process| Seat { process, is_correct: true, is_twin: false });
        let copies = |process| twins.iter().map(move |&is_twin| Seat { process, is_correct: false, is_twin });
        let seats = correct.chain(spec.faulty().iter().flat_map(copies)).collect();
        let (mut facts, mut choices, mut slots) = (Interner::default(), Interner::default(), Interner::default());
        let number = |Offer { from, to, msg, may, must, choice, total, repeats }| {
            let (may, must) = (Condition::of(&may, &mut facts), Condition::of(&must, &mut facts));
            // A faulty process has a correct one's signature only once that has sent it.
            let borrowed = if from == Address::Host { Vec::new() } else { signatures(&msg) };
            let borrowed = borrowed.into_iter().filter(|(signer, _)| spec.correct.contains(*signer));
            let may = may
                .and(borrowed.map(|(signer, value)| facts.insert_full(Fact(signer, Deed::Signed(value))).0).collect());
            let (choice, binding) = (choice.map(|it| choices.insert_full(it).0), total || must.holds(&|_| true));
            Supply { input: Input::Message(from, msg), to, may, must, choice, total, repeats, binding }
        };
        let offers: Vec<_> = offers.into_iter().map(number).collect();
        let watched = watched.iter().map(|when| Condition::of(when, &mut facts)).collect();
        let slot_of = choices.iter().map(|choice: &Choice| slots.insert_full(choice.slot.clone()).0).collect();
        let mut offers_of = FxHashMap::<_, Vec<_>>::default();
        for (index, offer) in offers.iter().enumerate() {
            offers_of.entry(offer.input.clone()).or_default().push(index);
        }
        let asks_for_signatures = facts.iter().any(|Fact(_, deed)| matches!(deed, Deed::Signed(_)));
        Self { spec: spec.clone(), asks_for_signatures, seats, offers, watched, facts, choices, slot_of, offers_of }
    }

    /// Where a message that `sender` addresses to `to` can arrive: the seat, as what, and on which terms.
    pub(crate) fn routes(
        &self,
        sender: usize,
        to: Address,
        msg: &AnyMsg,
    ) -> impl Iterator<Item = (usize, Input, Terms)> {
        let sender = self.seats[sender];
        let is_addressed = move |process| to == Address::Everyone || to == Address::Process(process);
        let is_reliable = sender.is_correct && self.spec.relies_on(msg);
        let recipients = self.seats.iter().enumerate().filter(move |(_, seat)| is_addressed(seat.process));
        let direct = recipients.map(move |(place, seat)| {
            let (due, repeats) = (is_reliable && seat.is_correct, !sender.is_correct || self.spec.duplicates);
            (place, sender.process, Terms { copies: 1, repeats, due, binding: due, ..Terms::default() })
        });
        let parrots = if self.spec.faults == Faults::Replay { self.spec.faulty() } else { ProcessSet::default() };
        let replayed = parrots.iter().filter(move |&parrot| is_addressed(parrot)).flat_map(|parrot| {
            let terms = Terms { copies: 1, repeats: true, ..Terms::default() };
            (0..self.spec.correct.len()).map(move |place| (place, parrot, terms))
        });
        direct
            .chain(replayed)
            .map(|(place, from, terms)| (place, Input::Message(Address::Process(from), msg.clone()), terms))
    }

    /// The facts that `sender` makes true by sending `msg`.
    pub(crate) fn facts_of(&self, sender: usize, msg: &AnyMsg) -> impl Iterator<Item = usize> {
        let (sender, signed) =
            (self.seats[sender].process, if self.asks_for_signatures { signatures(msg) } else { Vec::new() });
        let own = signed.into_iter().filter(move |(signer, _)| *signer == sender).map(|(_, value)| Deed::Signed(value));
        own.chain([Deed::Sent(msg.clone())]).filter_map(move |deed| self.facts.get_index_of(&Fact(sender, deed)))
    }

    /// The offers that hold this message.
    pub(crate) fn offers_of(&self, input: &Input) -> impl Iterator<Item = &Supply> {
        self.offers_of.get(input).into_iter().flatten().map(|&index| &self.offers[index])
    }

    /// Whether an offered message is offered again, or could also be sent.
    pub(crate) fn has_several_ways(&self, input: &Input) -> bool {
        let is_sender =
            |seat: &Seat| matches!(input, Input::Message(from, _) if *from == Address::Process(seat.process));
        self.offers_of(input).nth(1).is_some() || self.seats.iter().any(is_sender)
    }

    /// Whether a message repeats and which choice it makes, if one offer is the only way for it to come.
    pub(crate) fn only_way(&self, input: &Input) -> Option<Terms> {
        let Supply { repeats, choice, .. } = *self.offers_of(input).next().filter(|_| !self.has_several_ways(input))?;
        Some(Terms { repeats, choice, ..Terms::default() })
    }

    /// Whether two choices are different values of one slot.
    pub(crate) fn are_rivals(&self, one: usize, other: usize) -> bool {
        one != other && self.slot_of[one] == self.slot_of[other]
    }

    /// The terms of `offer`, if it is available to `seat`.
    pub(crate) fn offered(&self, offer: &Supply, seat: usize, environment: &Environment) -> Option<Terms> {
        let (seat, is_fact) = (self.seats[seat], |fact| environment.facts.contains(&fact));
        let fixed = offer.choice.and_then(|choice| environment.fixed.get(&self.slot_of[choice]).copied());
        if !offer.reaches(seat) || (fixed.is_some() && fixed != offer.choice) || !offer.may.holds(&is_fact) {
            return None;
        }
        let due = seat.is_correct && ((offer.total && fixed.is_some()) || offer.must.holds(&is_fact));
        Some(Terms { due, fixes: offer.choice.is_some() && fixed.is_none(), ..offer.terms(seat) })
    }

    /// The messages whose reading, by fixing a slot, decides whether a run can end: it withdraws a due
    /// offer, or cannot be avoided and makes others due. That matters even if the reader forgets it.
    pub(crate) fn contested(&self) -> FxHashSet<Input> {
        let choices_of = |wanted: fn(&Supply) -> bool| -> FxHashSet<_> {
            self.offers.iter().filter(|offer| wanted(offer)).filter_map(|offer| offer.choice).collect()
        };
        let (forced, total) = (choices_of(Supply::can_be_forced), choices_of(|offer| offer.total));
        let decides = |offer: &&Supply| {
            offer.choice.is_some_and(|choice| {
                forced.iter().any(|&other| self.are_rivals(choice, other))
                    || (offer.can_be_forced() && total.contains(&choice))
            })
        };
        self.offers.iter().filter(decides).map(|offer| offer.input.clone()).collect()
    }

    pub(crate) fn fix(&self, environment: &mut Environment, choice: usize) {
        environment.fixed.insert(self.slot_of[choice], choice);
    }

    pub(crate) fn may_restart(&self, seat: usize, environment: &Environment) -> bool {
        self.seats[seat].is_correct && environment.restarts < self.spec.restarts
    }
}

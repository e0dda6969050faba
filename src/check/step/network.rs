//! Who can get which message, how often, and whether that is sure to happen.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Interner;
use super::clock::Clock;
use super::condition::{Condition, Deed, Fact};
use super::erased::Erased;
use super::input::{Input, Seat, Sent};
use super::value::AnyMsg;
use crate::ProcessSet;
use crate::address::Address;
use crate::check::describe::{CheckError, Choice, Faults, Offer, When};

/// A message on its way: the seat that it goes to, as what, and on which terms.
pub(crate) type Post = (usize, Input, Terms);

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
    /// It is a faulty process's, and due to all correct ones once one has taken it in: by gossip or an ideal A-Cast.
    pub(crate) total: bool,
    /// No actor has sent it, and no offer holds it. A faulty process has changed another.
    pub(crate) is_made_up: bool,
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
    /// Those of a [total](Self::total) message that a correct process has taken in.
    pub(crate) const RELAYED: Self = Self {
        copies: 1,
        repeats: true,
        due: true,
        binding: true,
        choice: None,
        fixes: false,
        total: true,
        is_made_up: false,
    };

    pub(crate) fn in_flight(&self, tally: Tally) -> u32 {
        self.copies.saturating_sub(tally.taken)
    }

    pub(super) fn lose_copies(&mut self, tally: Tally) {
        self.copies = self.copies.min(tally.taken);
        self.repeats &= self.copies > 0;
    }

    /// Adds the copies of the same message that are sent on `more` terms.
    pub(crate) fn add(&mut self, more: Self, bound: Option<u32>) {
        let (due, binding, total) = (self.due || more.due, self.binding || more.binding, self.total || more.total);
        let merged = Self { copies: self.copies, due, binding, total, ..more };
        *self = Self { copies: merged.copies_with(more.copies, bound), ..merged };
    }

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
        let most = if self.repeats && (self.total || !self.due) {
            1
        } else {
            bound.map_or(u32::MAX, |bound| bound.saturating_add(1))
        };
        self.copies.saturating_add(more).min(most)
    }
}

impl Tally {
    /// Counts only one of the copies that were `sent` and have arrived, so that a loop returns to the same state.
    pub(super) fn cancel_against(&mut self, sent: &mut Terms) {
        let surplus = self.taken.saturating_sub(1);
        (self.taken, sent.copies) = (self.taken - surplus, sent.copies - surplus);
    }

    /// After one more delivery of a message that was `sent` so often. `None` if `bound` forbids it.
    pub(crate) fn after(self, sent: u32, bound: Option<u32>) -> Option<Self> {
        let next = Self { taken: (self.taken + 1).min(sent.max(1)), uses: self.uses + u32::from(bound.is_some()) };
        bound.is_none_or(|bound| self.uses < bound).then_some(next)
    }
}

/// The part of a state that belongs to no process.
#[derive(Clone, Default, Eq, Hash, PartialEq)]
pub(crate) struct Environment {
    pub(crate) facts: BTreeSet<usize>,
    /// The choice of each slot that is fixed.
    pub(super) fixed: BTreeMap<usize, usize>,
    pub(crate) restarts: usize,
    pub(crate) clock: Clock,
    /// The `eventually` properties that have held.
    pub(crate) met: BTreeSet<&'static str>,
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
    pub(crate) binding: bool,
    is_gossiped: bool,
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
        let (binding, total) = ((self.binding || self.is_gossiped) && seat.is_correct, self.is_gossiped);
        Terms { copies: 1, repeats: self.repeats, binding, total, choice: self.choice, ..Terms::default() }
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
    pub(crate) fn new(spec: &Erased, offers: Vec<Offer<AnyMsg>>, watched: &[When<AnyMsg>]) -> Result<Self, CheckError> {
        let twins: &[bool] = match spec.faults {
            Faults::Offered => &[],
            Faults::Omit | Faults::Replay => &[false],
            Faults::Twins => &[false, true],
        };
        let correct = spec.correct.iter().map(|process| Seat { process, is_correct: true, is_twin: false });
        let copies = |process| twins.iter().map(move |&is_twin| Seat { process, is_correct: false, is_twin });
        let seats = correct.chain(spec.faulty().iter().flat_map(copies)).collect();
        let (mut facts, mut choices, mut slots) = (Interner::default(), Interner::default(), Interner::default());
        let number = |Offer { from, to, msg, may, must, choice, total, repeats }: Offer<AnyMsg>| {
            let sender = if let Address::Process(sender) = from { Some(sender) } else { None };
            if let Some(sender) = sender.filter(|&it| !spec.params.everyone().contains(it)) {
                return Err(CheckError::Model(format!("{sender} offers \"{msg}\", but n is {}", spec.params.n())));
            }
            let is_gossiped =
                spec.gossips && repeats && choice.is_none() && sender.is_some_and(|it| !spec.correct.contains(it));
            let (may, must) = (Condition::of(&may, &mut facts), Condition::of(&must, &mut facts));
            // A faulty process has a correct one's signature only once it has been sent.
            let borrowed = if sender.is_some() { msg.signatures()? } else { &[] };
            let borrowed = borrowed.iter().filter(|(signer, _)| spec.correct.contains(*signer)).cloned();
            let may = may
                .and(borrowed.map(|(signer, value)| facts.insert_full(Fact(signer, Deed::Signed(value))).0).collect());
            let (choice, binding) = (choice.map(|it| choices.insert_full(it).0), total || must.holds(&|_| true));
            Ok(Supply { input: Input::Message(from, msg), to, may, must, choice, total, repeats, binding, is_gossiped })
        };
        let offers: Vec<_> = offers.into_iter().map(number).collect::<Result<_, _>>()?;
        let watched = watched.iter().map(|when| Condition::of(when, &mut facts)).collect();
        let slot_of = choices.iter().map(|choice: &Choice| slots.insert_full(choice.slot.clone()).0).collect();
        let mut offers_of = FxHashMap::<_, Vec<_>>::default();
        for (index, offer) in offers.iter().enumerate() {
            offers_of.entry(offer.input.clone()).or_default().push(index);
        }
        let asks_for_signatures = facts.iter().any(|Fact(_, deed)| matches!(deed, Deed::Signed(_)));
        Ok(Self { spec: spec.clone(), asks_for_signatures, seats, offers, watched, facts, choices, slot_of, offers_of })
    }

    /// Where a message that `sender` addresses to `to` can arrive, before any GST.
    pub(crate) fn routes(&self, sender: usize, to: Address, msg: &AnyMsg) -> impl Iterator<Item = Post> {
        self.routes_when(sender, to, msg, false)
    }

    pub(crate) fn routes_when(
        &self,
        sender: usize,
        to: Address,
        msg: &AnyMsg,
        is_after_gst: bool,
    ) -> impl Iterator<Item = Post> {
        let sender = self.seats[sender];
        let is_addressed = move |process| to == Address::Everyone || to == Address::Process(process);
        // Neither an ideal A-Cast nor a message to oneself is on the network.
        let is_on_network = matches!(to, Address::Process(peer) if peer != sender.process);
        let is_reliable = self.spec.relies_on(msg) && !(self.spec.loses_messages && is_on_network && !is_after_gst);
        let recipients = self.seats.iter().enumerate().filter(move |(_, seat)| is_addressed(seat.process));
        let direct = recipients.map(move |(place, seat)| {
            let due = is_reliable && seat.is_correct;
            let terms = match sender.is_correct {
                true => Terms { copies: 1, repeats: self.spec.duplicates, due, binding: due, ..Terms::default() },
                false if to == Address::Everyone && due => Terms { due: false, ..Terms::RELAYED },
                false => self.faulty_terms(place),
            };
            (place, sender.process, terms)
        });
        let parrots = if self.spec.faults == Faults::Replay { self.spec.faulty() } else { ProcessSet::default() };
        let replayed = parrots.iter().filter(move |&parrot| is_addressed(parrot)).flat_map(move |parrot| {
            (0..self.spec.correct.len()).map(move |place| (place, parrot, self.faulty_terms(place)))
        });
        direct
            .chain(replayed)
            .map(|(place, from, terms)| (place, Input::Message(Address::Process(from), msg.clone()), terms))
    }

    /// The terms on which a faulty process's message reaches `seat`.
    pub(crate) fn faulty_terms(&self, seat: usize) -> Terms {
        let total = self.spec.gossips && self.seats[seat].is_correct;
        Terms { copies: 1, repeats: true, binding: total, total, ..Terms::default() }
    }

    /// The facts that `sender` makes true by sending `msg`. The signatures that it passes on are out, like its own.
    pub(crate) fn facts_of(&self, sender: usize, msg: &AnyMsg) -> Result<impl Iterator<Item = usize>, CheckError> {
        let signed = if self.asks_for_signatures { msg.signatures()? } else { &[] };
        let signed = signed.iter().map(|(signer, value)| Fact(*signer, Deed::Signed(value.clone())));
        let sent = (!self.facts.is_empty()).then(|| Fact(self.seats[sender].process, Deed::Sent(msg.clone())));
        Ok(signed.chain(sent).filter_map(|fact| self.facts.get_index_of(&fact)))
    }

    /// Those of all that it has `sent` in one step, sorted.
    pub(crate) fn facts_of_all(&self, sender: usize, sent: &Sent) -> Result<Vec<usize>, CheckError> {
        let facts = sent.iter().map(|(_, msg)| msg).dedup().map(|msg| self.facts_of(sender, msg));
        facts.process_results(|facts| facts.flatten().sorted().dedup().collect())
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

    /// The numbers of the offers that are available to some seat.
    pub(crate) fn possible<'a>(&'a self, environment: &'a Environment) -> impl Iterator<Item = usize> {
        let is_possible =
            move |offer| (0..self.seats.len()).any(|seat| self.offered(offer, seat, environment).is_some());
        self.offers.iter().enumerate().filter(move |(_, offer)| is_possible(offer)).map(|(number, _)| number)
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

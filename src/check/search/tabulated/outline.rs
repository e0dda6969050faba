//! A compiled case with its types erased: everything is a small integer.
//!
//! Processes are numbered by their place among the correct ones. A *fact* is a "has sent" that
//! some condition asks about. A *choice* is one value of one slot.

use itertools::Itertools;

use super::compile::{Compiled, MAX_LETTERS};
use super::swap::Swap;
use super::{Halt, Interner};
use crate::Process;
use crate::address::Address;
use crate::check::describe::{Choice, Msg, Offer, Spec, When};

/// The target of a letter that is handed back.
pub(super) const DEFERRED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct RawEdge {
    pub(super) letter: u16,
    pub(super) to: u32,
    pub(super) sends: u32,
}

/// One process. State 0 is the first; edges are sorted by letter, and ignored letters have none.
#[derive(Default)]
pub(super) struct Automaton {
    pub(super) views: Vec<u32>,
    pub(super) edges: Vec<Vec<RawEdge>>,
}

/// One consequence of a step, for the rest of the system.
#[derive(Clone, Copy)]
pub(super) enum Output {
    Letter { to: usize, letter: usize, due: bool },
    Fact(usize),
}

/// At least `count` of the facts and nested conditions hold.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Condition {
    count: usize,
    facts: Vec<usize>,
    nested: Vec<Condition>,
}

impl Condition {
    pub(super) fn holds(&self, is_fact: &impl Fn(usize) -> bool) -> bool {
        let facts = self.facts.iter().filter(|&&fact| is_fact(fact)).count();
        facts + self.nested.iter().filter(|condition| condition.holds(is_fact)).count() >= self.count
    }

    /// The facts that could still help to make it hold.
    pub(super) fn awaited(&self, is_fact: &impl Fn(usize) -> bool) -> Vec<usize> {
        if self.holds(is_fact) {
            return Vec::new();
        }
        let own = self.facts.iter().copied().filter(|&fact| !is_fact(fact));
        own.chain(self.nested.iter().flat_map(|condition| condition.awaited(is_fact))).collect()
    }

    /// With each fact under a new number, and its parts in order.
    pub(super) fn renamed(&self, names: &[usize]) -> Self {
        let facts = self.facts.iter().map(|&fact| names[fact]).sorted().collect();
        Self { count: self.count, facts, nested: self.nested.iter().map(|part| part.renamed(names)).sorted().collect() }
    }

    pub(super) fn facts(&self) -> Vec<usize> {
        self.facts.iter().copied().chain(self.nested.iter().flat_map(Self::facts)).collect()
    }

    fn of<M: Clone + Eq + std::hash::Hash>(when: &When<M>, known: &mut Interner<(Process, M)>) -> Self {
        let (count, parts) = match when {
            When::Sent(..) => (1, std::slice::from_ref(when)),
            When::AtLeast(count, parts) => (*count, parts.as_slice()),
        };
        let mut condition = Self { count, facts: Vec::new(), nested: Vec::new() };
        for part in parts {
            match part {
                When::Sent(process, msg) => condition.facts.push(known.insert_full((*process, msg.clone())).0),
                When::AtLeast(..) => condition.nested.push(Self::of(part, known)),
            }
        }
        condition
    }
}

/// One offer, to one process.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub(super) letter: usize,
    pub(super) choice: Option<usize>,
    pub(super) may: Condition,
    pub(super) must: Condition,
    pub(super) total: bool,
}

impl Item {
    /// Whether it can be due while its slot is still open.
    pub(super) fn can_be_forced(&self) -> bool {
        self.must.holds(&|_| true)
    }
}

pub(super) struct ProcessOutline {
    pub(super) automaton: Automaton,
    pub(super) letters: usize,
    /// By the `sends` of an edge. Entry 0 is what starting sends.
    pub(super) outputs: Vec<Vec<Output>>,
    pub(super) items: Vec<Item>,
}

pub(super) struct Outline {
    pub(super) processes: Vec<ProcessOutline>,
    pub(super) choices: Vec<Choice>,
    /// Conditions that belong to no offer, and must stay decidable for ever.
    pub(super) watched: Vec<Condition>,
    /// The exchanges of processes that might be symmetries.
    pub(super) swaps: Vec<Swap>,
    /// The size of the largest set that the search keeps.
    pub(super) width: usize,
}

impl Outline {
    /// Takes the automata out of `compiled`.
    pub(super) fn new<S: Spec>(
        spec: &S,
        compiled: &mut [Compiled<S>],
        offers: &[Offer<Msg<S>>],
        watched: &[When<Msg<S>>],
    ) -> Result<Self, Halt> {
        let (mut facts, mut choices) = (Interner::default(), Interner::default());
        let watched = watched.iter().map(|when| Condition::of(when, &mut facts)).collect();
        let mut processes = Vec::new();
        for Compiled { process, letters, automaton, .. } in compiled.iter_mut() {
            let items = offers.iter().filter(|offer| offer.to.contains(*process)).map(|offer| Item {
                letter: letters.insert_full((offer.from, offer.msg.clone())).0,
                choice: offer.choice.clone().map(|choice| choices.insert_full(choice).0),
                may: Condition::of(&offer.may, &mut facts),
                must: Condition::of(&offer.must, &mut facts),
                total: offer.total,
            });
            let (items, automaton) = (items.collect(), std::mem::take(automaton));
            processes.push(ProcessOutline { automaton, letters: letters.len(), outputs: Vec::new(), items });
        }
        for (outline, sender) in processes.iter_mut().zip(&*compiled) {
            let outputs_of = |(address, msg): &(Address, Msg<S>)| {
                let key = (Address::Process(sender.process), msg.clone());
                let reaches = |to: &Compiled<S>| [Address::Everyone, Address::Process(to.process)].contains(address);
                let letters =
                    compiled.iter().enumerate().filter(|(_, to)| reaches(to)).filter_map(|(to, recipient)| {
                        Some(Output::Letter {
                            to,
                            letter: recipient.letters.get_index_of(&key)?,
                            due: spec.is_reliable(msg),
                        })
                    });
                letters.chain(facts.get_index_of(&(sender.process, msg.clone())).map(Output::Fact)).collect::<Vec<_>>()
            };
            outline.outputs = sender.sends.iter().map(|sent| sent.iter().flat_map(outputs_of).collect()).collect();
        }
        let sizes = processes.iter().flat_map(|process| [process.letters, process.items.len()]);
        let width = sizes.fold(facts.len().max(choices.len()), usize::max);
        if width > MAX_LETTERS {
            return Err(Halt::too_wide("offers, choices or conditions"));
        }
        let swaps = (0..compiled.len()).filter_map(|place| Swap::propose(place, compiled, &facts)).collect();
        Ok(Self { processes, choices: choices.into_iter().collect(), watched, swaps, width })
    }
}

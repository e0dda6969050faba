//! A compiled case in which everything is a small integer.
//!
//! Processes are numbered by their seats. A *fact* is a "has sent" that
//! some condition asks about. A *choice* is one value of one slot.

use super::compile::{Automaton, Compiled, MAX_LETTERS, too_wide};
use super::swap::Swap;
use crate::check::describe::Choice;
use crate::check::search::findings::Halt;
use crate::check::step::{Condition, Interner, Sent, System};

/// One consequence of a step, for the rest of the system.
#[derive(Clone, Copy)]
pub(super) enum Output {
    Letter { to: usize, letter: usize, due: bool },
    Fact(usize),
}

/// One offer, to one process. A timer or a random outcome is an offer that is always there, and has an
/// effect only while it is pending.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub(super) letter: usize,
    pub(super) choice: Option<usize>,
    pub(super) may: Condition,
    pub(super) must: Condition,
    pub(super) total: bool,
}

pub(super) struct ProcessOutline {
    pub(super) automaton: Automaton,
    pub(super) letters: usize,
    /// The number of its view after a panic.
    pub(super) panicked: Option<u32>,
    /// By the `sends` of an edge. Entry 0 is what starting sends.
    pub(super) outputs: Vec<Vec<Output>>,
    pub(super) items: Vec<Item>,
    /// The letters that may have an effect more than once.
    pub(super) inexhaustible: Vec<usize>,
    /// The letters that may not be ignored and then have an effect.
    pub(super) kept: Vec<usize>,
    /// See [`Network::contested`](crate::check::step::Network::contested).
    pub(super) contested: Vec<usize>,
}

pub(super) struct Outline {
    pub(super) processes: Vec<ProcessOutline>,
    pub(super) choices: Vec<Choice>,
    /// Conditions that belong to no offer, and must stay decidable for ever.
    pub(super) watched: Vec<Condition>,
    pub(super) swaps: Vec<Swap>,
    /// The size of the largest set that the search keeps.
    pub(super) width: usize,
}

impl Outline {
    /// Takes the automata out of `compiled`.
    pub(super) fn new(system: &System, compiled: &mut [Compiled]) -> Result<Self, Halt> {
        let (network, contested) = (&system.network, system.network.contested());
        let items: Vec<_> = (0..compiled.len()).map(|seat| items(system, seat, &compiled[seat])).collect();
        let conditions = items.iter().flatten().flat_map(|item| [&item.may, &item.must]).chain(&network.watched);
        let asked: Interner<_> = conditions.flat_map(Condition::facts).collect();
        let mut processes = Vec::new();
        for (seat, items) in items.into_iter().enumerate() {
            let outputs_of = |sent: &Sent| -> Result<Vec<_>, Halt> {
                let posts = sent.iter().flat_map(|(address, msg)| network.routes(seat, *address, msg));
                let letters = posts.filter_map(|(to, input, terms)| {
                    Some(Output::Letter { to, letter: compiled[to].letters.find(&input)?, due: terms.due })
                });
                let facts = network.facts_of_all(seat, sent)?.into_iter().filter(|fact| asked.contains(fact));
                Ok(letters.chain(facts.map(Output::Fact)).collect())
            };
            let outputs = compiled[seat].sends.iter().map(outputs_of).collect::<Result<_, _>>()?;
            let Compiled { letters, automaton, views, .. } = &mut compiled[seat];
            processes.push(ProcessOutline {
                automaton: std::mem::take(automaton),
                letters: letters.len(),
                panicked: views.get_index_of(&None).map(|view| view as u32),
                outputs,
                items,
                contested: contested.iter().filter_map(|input| letters.find(input)).collect(),
                inexhaustible: (0..letters.len()).filter(|&letter| letters.is_inexhaustible(letter, system)).collect(),
                kept: (0..letters.len()).filter(|&letter| letters.must_be_kept(letter, system)).collect(),
            });
        }
        let sizes = processes.iter().flat_map(|process| [process.letters, process.items.len()]);
        let width = sizes.fold(network.facts.len().max(network.choices.len()), usize::max);
        if width > MAX_LETTERS {
            return Err(too_wide("offers, choices or conditions"));
        }
        let swaps = Swap::proposals(system, compiled);
        let (choices, watched) = (network.choices.iter().cloned().collect(), network.watched.clone());
        Ok(Self { processes, choices, watched, swaps, width })
    }
}

fn items(system: &System, seat: usize, Compiled { letters, .. }: &Compiled) -> Vec<Item> {
    let seat = system.seats()[seat];
    let due_if = |must: &Condition| if seat.is_correct { must.clone() } else { Condition::NEVER };
    let offers = system.network.offers.iter().filter(|offer| offer.reaches(seat)).filter_map(|offer| {
        let (letter, total) = (letters.find(&offer.input)?, offer.total && seat.is_correct);
        Some(Item { letter, choice: offer.choice, may: offer.may.clone(), must: due_if(&offer.must), total })
    });
    let own =
        |letter| Item { letter, choice: None, may: Condition::ALWAYS, must: due_if(&Condition::ALWAYS), total: false };
    offers.chain((0..letters.len()).filter(|&letter| letters.input(letter).is_internal()).map(own)).collect()
}

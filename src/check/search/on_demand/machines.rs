//! The actors' steps, each computed when a run first needs it.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use crate::check::describe::CheckError;
use crate::check::search::alphabet::Alphabet;
use crate::check::search::budget::{Budget, Work};
use crate::check::search::findings::{Halt, is_endless};
use crate::check::step::{Hints, Interner, Outcome, Set, System, Table, Terms};

/// The target of a letter that is handed back.
pub(super) const DEFERRED: u32 = u32::MAX;
/// The target of a step that is an error, should a run take it.
pub(super) const FAILED: u32 = u32::MAX - 1;
/// The mail of a step that nobody else can notice.
pub(super) const NOTHING: u32 = 0;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) letter: u32,
    pub(super) to: u32,
    pub(super) mail: u32,
    /// The view of the target.
    pub(super) view: u32,
}

/// What is known of one local state.
#[derive(Default)]
pub(super) struct Row {
    pub(super) view: u32,
    pub(super) tried: Set,
    /// Sorted by letter. A letter that was tried and has none is ignored.
    pub(super) edges: Vec<Edge>,
    has_tried_agenda: bool,
    /// The messages that the first path to it has acted on.
    used: Set,
    /// Those of them that count as tried and ignored, though no handler has seen them here: see [`counting`](super::counting).
    pub(super) spared: Set,
}

impl Row {
    pub(super) fn edge(&self, letter: u32) -> Option<Edge> {
        self.edges.binary_search_by_key(&letter, |edge| edge.letter).ok().map(|place| self.edges[place])
    }
}

/// What one step does to the rest of the system.
#[derive(Default, Eq, Hash, PartialEq)]
pub(super) struct Mail {
    /// A seat, its letter, and the terms with the number of copies.
    pub(super) posts: Vec<(usize, u32, Terms)>,
    pub(super) facts: Vec<usize>,
}

pub(super) struct Machine {
    pub(super) table: Box<dyn Table>,
    pub(super) alphabet: Alphabet,
    pub(super) rows: Vec<Row>,
    /// Its timers and random outcomes.
    pub(super) internal: Set,
    /// The letters whose deliveries must be counted: see [`counting`](super::counting).
    pub(super) counted: Set,
    /// The letters that some run has sent more than once.
    pub(super) resent: Set,
    /// The mail of each of the table's lists of sends.
    mail_of: Vec<u32>,
}

impl Machine {
    /// Whether no run so far can deliver this letter twice.
    pub(super) fn comes_once(&self, letter: u32, system: &System) -> bool {
        let input = self.alphabet.input(letter as usize);
        let has_one_way = system.network.offers_of(input).next().is_none() || system.network.only_way(input).is_some();
        input.message().is_some()
            && !self.alphabet.can_repeat(letter as usize)
            && !self.resent.contains(letter)
            && has_one_way
    }
}

pub(super) struct Machines {
    pub(super) system: Arc<System>,
    pub(super) budget: Budget,
    pub(super) seats: Vec<Machine>,
    pub(super) mails: Interner<Mail>,
    /// The handler calls so far.
    pub(super) calls: u64,
}

impl Machines {
    pub(super) fn start(system: &Arc<System>, budget: &Budget) -> Result<Self, CheckError> {
        let machine = |seat: usize| {
            let (table, alphabet) = (system.table(seat, Hints::All)?, Alphabet::offered(system, seat));
            let (internal, counted, resent, mail_of) = Default::default();
            Ok::<_, CheckError>(Machine {
                table,
                alphabet,
                rows: vec![Row::default()],
                internal,
                counted,
                resent,
                mail_of,
            })
        };
        let seats = (0..system.seats().len()).map(machine).try_collect()?;
        let mails = Interner::from_iter([Mail::default()]);
        Ok(Self { system: Arc::clone(system), budget: budget.clone(), seats, mails, calls: 0 })
    }

    /// The local states that steps have led to.
    pub(super) fn states(&self) -> u64 {
        self.seats.iter().map(|machine| machine.rows.len() as u64 - 1).sum()
    }

    pub(super) fn row(&self, seat: usize, state: u32) -> &Row {
        &self.seats[seat].rows[state as usize]
    }

    /// The mail of the list of sends with this number. List 0 is what starting sends.
    pub(super) fn mail(&mut self, seat: usize, sends: u32) -> Result<u32, CheckError> {
        while self.seats[seat].mail_of.len() <= sends as usize {
            let (machine, network) = (&self.seats[seat], &self.system.network);
            let (sent, mut posts) = (machine.table.sends()[machine.mail_of.len()].clone(), BTreeMap::new());
            for (to, input, terms) in sent.iter().flat_map(|(to, msg)| network.routes(seat, *to, msg)) {
                let letter = self.seats[to].alphabet.insert_message(input, terms) as u32;
                posts.entry((to, letter)).or_insert_with(Terms::default).add(terms, None);
            }
            let facts = network.facts_of_all(seat, &sent)?;
            let posts = posts.into_iter().map(|((to, letter), terms)| (to, letter, terms)).collect();
            self.seats[seat].mail_of.push(self.mails.insert_full(Mail { posts, facts }).0 as u32);
        }
        Ok(self.seats[seat].mail_of[sends as usize])
    }

    /// The mail that makes a letter of `seat` due to every correct process.
    pub(super) fn relay(&mut self, seat: usize, letter: u32) -> u32 {
        let input = self.seats[seat].alphabet.input(letter as usize).clone();
        let correct = self.seats.iter_mut().enumerate().take(self.system.spec.correct.len());
        let posts = correct
            .map(|(to, it)| (to, it.alphabet.insert_message(input.clone(), Terms::RELAYED) as u32, Terms::RELAYED));
        self.mails.insert_full(Mail { posts: posts.collect(), facts: Vec::new() }).0 as u32
    }

    /// Completes a state's row for `letters`, and for its own timers and random choices.
    pub(super) fn try_all(&mut self, seat: usize, state: u32, letters: &Set) -> Result<(), Halt> {
        let Machine { table, alphabet, rows, internal, .. } = &mut self.seats[seat];
        if !std::mem::replace(&mut rows[state as usize].has_tried_agenda, true) {
            let own: Set = table.agenda(state).pending.iter().map(|input| alphabet.insert(input) as u32).collect();
            internal.add_all(&own);
            own.iter().try_for_each(|letter| self.try_letter(seat, state, letter))?;
        }
        if letters.is_subset(&self.row(seat, state).tried) {
            return Ok(());
        }
        letters.iter().try_for_each(|letter| self.try_letter(seat, state, letter))
    }

    fn try_letter(&mut self, seat: usize, state: u32, letter: u32) -> Result<(), Halt> {
        if self.row(seat, state).tried.contains(letter) {
            return Ok(());
        }
        let machine = &mut self.seats[seat];
        let is_used = machine.rows[state as usize].used.contains(letter) && !machine.counted.contains(letter);
        if is_used && machine.comes_once(letter, &self.system) {
            let row = &mut machine.rows[state as usize];
            [&mut row.tried, &mut row.spared].into_iter().for_each(|letters| letters.insert(letter));
            return Ok(());
        }
        let known = self.seats[seat].rows.len() as u32;
        let Some(new) = self.edge(seat, state, letter)?.filter(|&to| to >= known) else { return Ok(()) };
        let can_repeat = self.system.bound.is_none() && self.seats[seat].alphabet.can_repeat(letter as usize);
        if can_repeat && is_endless(new, |&state| self.edge(seat, state, letter))? {
            Err(Halt::Unbounded)
        } else {
            Ok(())
        }
    }

    /// Where the letter leads, if it has an effect.
    fn edge(&mut self, seat: usize, state: u32, letter: u32) -> Result<Option<u32>, Halt> {
        if !self.row(seat, state).tried.contains(letter) {
            self.call(seat, state, letter)?;
        }
        Ok(self.row(seat, state).edge(letter).map(|edge| edge.to).filter(|&to| to < FAILED))
    }

    fn call(&mut self, seat: usize, state: u32, letter: u32) -> Result<(), Halt> {
        let is_new = self.tabulate(seat, state, letter)?;
        self.budget.spend(is_new.into())?;
        Ok(self.budget.work(Work::Handlers(1))?)
    }

    /// Calls the handler, and says whether that leads to a new state.
    pub(super) fn tabulate(&mut self, seat: usize, state: u32, letter: u32) -> Result<bool, CheckError> {
        let target = match self.outcome(seat, state, letter) {
            Ok(Outcome::Ignored) => None,
            Ok(Outcome::Deferred) => Some((DEFERRED, NOTHING)),
            Ok(Outcome::Effect { to, sends }) => Some((to, self.mail(seat, sends)?)),
            Err(CheckError::Unsupported { .. }) => Some((FAILED, NOTHING)),
            Err(error) => return Err(error),
        };
        let Machine { table, rows, .. } = &mut self.seats[seat];
        let is_new = table.states() > rows.len();
        if is_new {
            let mut used = rows[state as usize].used.clone();
            used.insert(letter);
            rows.push(Row { view: table.view_of(rows.len() as u32), used, ..Row::default() });
        }
        let edge =
            target.map(|(to, mail)| Edge { letter, to, mail, view: rows.get(to as usize).map_or(0, |row| row.view) });
        let row = &mut rows[state as usize];
        row.tried.insert(letter);
        if let Some(edge) = edge {
            row.edges.insert(row.edges.partition_point(|other| other.letter < letter), edge);
        }
        self.calls += 1;
        Ok(is_new)
    }

    pub(super) fn outcome(&mut self, seat: usize, state: u32, letter: u32) -> Result<Outcome, CheckError> {
        let Machine { table, alphabet, .. } = &mut self.seats[seat];
        table.step(state, alphabet.input(letter as usize))
    }
}

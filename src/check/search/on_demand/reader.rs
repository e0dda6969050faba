//! One actor reading from a fixed supply of messages.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::machines::{DEFERRED, Edge, FAILED, Machines, NOTHING};
use crate::check::describe::CheckError;
use crate::check::search::findings::Halt;
use crate::check::step::{Input, Interner, Set, Tally, Terms};

/// A local state, and the number of its tallies of the counted letters.
#[derive(Clone, Copy, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) struct Point {
    pub(super) state: u32,
    pub(super) tallies: u32,
}

/// What the rest of the system sees of a step.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub(super) struct Show {
    pub(super) mail: u32,
    pub(super) view: u32,
    pub(super) change: Change,
}

/// What a step does to the environment.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub(super) enum Change {
    Nothing,
    Fixes(u32),
    /// It ignores the offer of this choice, which might not be there to ignore later.
    Spurns(u32),
    Restarts,
    /// It takes in this letter of a faulty process, which makes it due to every correct one.
    Relays(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) letter: u32,
    pub(super) to: Point,
    pub(super) show: Show,
}

/// Letters, each with one way in which it can arrive.
pub(super) type Ways = Vec<(u32, Terms)>;

/// Lists of tallies, numbered. List 0 is empty.
pub(super) struct Tallies {
    lists: Interner<Vec<(u32, Tally)>>,
    successors: FxHashMap<(u32, u32, Tally), u32>,
    /// The bound has kept a message from having an effect.
    pub(super) is_cut: bool,
}

impl Default for Tallies {
    fn default() -> Self {
        Self { lists: Interner::from_iter([Vec::new()]), successors: FxHashMap::default(), is_cut: false }
    }
}

impl Tallies {
    fn get(&self, list: u32, letter: u32) -> Tally {
        self.lists[list as usize]
            .iter()
            .find(|(other, _)| *other == letter)
            .map(|(_, tally)| *tally)
            .unwrap_or_default()
    }

    fn with(&mut self, list: u32, letter: u32, tally: Tally) -> u32 {
        *self.successors.entry((list, letter, tally)).or_insert_with(|| {
            let mut next = self.lists[list as usize].clone();
            next.retain(|(other, _)| *other != letter);
            next.insert(next.partition_point(|(other, _)| *other < letter), (letter, tally));
            self.lists.insert_full(next).0 as u32
        })
    }
}

pub(super) struct Reader<'a> {
    pub(super) machines: &'a mut Machines,
    tallies: &'a mut Tallies,
    pub(super) seat: usize,
    /// Every letter that can arrive.
    letters: Set,
    /// Those that can arrive at any point and change nothing but the actor, and those of them that are due.
    plain: Set,
    due: Set,
    /// The other ways, sorted by letter, each with the number of copies that were sent.
    special: Vec<(u32, Terms, u32)>,
    /// The letters that would be relayed.
    relayed: Set,
    restart: Option<u32>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        (machines, tallies): (&'a mut Machines, &'a mut Tallies),
        seat: usize,
        (sent, offered): (&Ways, &Ways),
        may_restart: bool,
    ) -> Self {
        let restart = may_restart.then(|| machines.seats[seat].alphabet.insert(&Input::Restart) as u32);
        let (mut plain, mut due, mut special) = (Set::default(), Set::default(), Vec::new());
        let letters_that =
            |is_so: fn(&Terms) -> bool| sent.iter().chain(offered).filter(|it| is_so(&it.1)).map(|it| it.0).collect();
        let (mut relayed, known): (Set, Set) =
            (letters_that(|terms| terms.total), letters_that(|terms| terms.total && terms.due));
        relayed.remove_all(&known);
        // An A-Cast is available to all from the start, so only liveness can tell that it has become due.
        if !(machines.system.has_liveness || machines.system.spec.gossips) {
            relayed = Set::default();
        }
        for &(letter, terms) in sent.iter().chain(offered) {
            if terms.fixes || relayed.contains(letter) || machines.seats[seat].counted.contains(letter) {
                let copies = sent.binary_search_by_key(&letter, |way| way.0).map_or(0, |place| sent[place].1.copies);
                special.push((letter, terms, copies));
            } else {
                plain.insert(letter);
                if terms.due {
                    due.insert(letter);
                }
            }
        }
        special.sort_by_key(|(letter, ..)| *letter);
        let letters = sent.iter().chain(offered).map(|(letter, _)| *letter).chain(restart).collect();
        Self { machines, tallies, seat, letters, plain, due, special, relayed, restart }
    }

    pub(super) fn is_silent(&self, from: Point, show: Show) -> bool {
        show == Show { mail: NOTHING, view: self.machines.row(self.seat, from.state).view, change: Change::Nothing }
    }

    /// Appends every step from `point`, or only those on the letter `only`.
    pub(super) fn steps(&mut self, point: Point, only: Option<u32>, steps: &mut Vec<Step>) -> Result<(), Halt> {
        let mut letters = Cow::Borrowed(&self.letters);
        for &(letter, terms, _) in self.special.iter().filter(|_| point.tallies != 0) {
            let Machines { system, seats, .. } = &*self.machines;
            if !terms.can_arrive(self.tallies.get(point.tallies, letter)) && seats[self.seat].comes_once(letter, system)
            {
                letters.to_mut().remove_all(&Set::from_iter([letter]));
            }
        }
        self.machines.try_all(self.seat, point.state, &letters)?;
        let (machine, system) = (&self.machines.seats[self.seat], &self.machines.system);
        let (row, first) = (&machine.rows[point.state as usize], steps.len());
        let step = |Edge { letter, to, mail, view }, tallies, change| Step {
            letter,
            to: Point { state: to, tallies },
            show: Show { mail, view, change },
        };
        let one = only.and_then(|letter| row.edge(letter));
        for &edge in if only.is_some() { one.as_slice() } else { &row.edges }.iter().filter(|edge| edge.to != DEFERRED)
        {
            if self.plain.contains(edge.letter) || machine.internal.contains(edge.letter) {
                steps.push(step(edge, point.tallies, Change::Nothing));
            } else if self.restart == Some(edge.letter) {
                steps.push(step(edge, point.tallies, Change::Restarts));
            }
        }
        for &(letter, terms, sent) in self.special.iter().filter(|way| only.is_none_or(|only| only == way.0)) {
            let (tally, is_counted) = (self.tallies.get(point.tallies, letter), machine.counted.contains(letter));
            let open = terms.choice.filter(|_| terms.fixes).map(|choice| choice as u32);
            let (edge, change) = match row.edge(letter) {
                Some(edge) if edge.to != DEFERRED && terms.can_arrive(tally) => {
                    (edge, open.map(Change::Fixes).or(self.relayed.contains(letter).then_some(Change::Relays(letter))))
                }
                None if is_counted && system.has_liveness && terms.binding && terms.is_unread(tally) => {
                    (Edge { letter, to: point.state, mail: NOTHING, view: row.view }, open.map(Change::Spurns))
                }
                _ => continue,
            };
            let Some(tally) = tally.after(sent, system.bound) else {
                self.tallies.is_cut |= row.edge(letter).is_some();
                continue;
            };
            let tallies = if is_counted { self.tallies.with(point.tallies, letter, tally) } else { point.tallies };
            steps.push(step(edge, tallies, change.unwrap_or(Change::Nothing)));
        }
        let Some(failed) = steps[first..].iter().find(|step| step.to.state == FAILED) else { return Ok(()) };
        self.machines.outcome(self.seat, point.state, failed.letter)?;
        Err(CheckError::Assumption("an actor did not repeat a step; it must be deterministic".to_owned()).into())
    }

    /// If nothing is sure to move the actor on from `point`: the mails of its timers that change nothing.
    /// [`Self::steps`] must have seen the point.
    pub(super) fn heartbeats(&self, point: Point) -> Option<Vec<u32>> {
        let machine = &self.machines.seats[self.seat];
        let (row, mut beats) = (&machine.rows[point.state as usize], Vec::new());
        for edge in row.edges.iter().filter(|edge| edge.to != DEFERRED) {
            let is_internal = machine.internal.contains(edge.letter);
            if self.due.contains(edge.letter) || (is_internal && edge.to != point.state) {
                return None;
            }
            beats.extend((is_internal && edge.mail != NOTHING).then_some(edge.mail));
        }
        let is_owed = |&(letter, terms, _): &(u32, Terms, u32)| {
            terms.is_owed(self.tallies.get(point.tallies, letter)) && self.acts_on(point, letter)
        };
        (!self.special.iter().any(is_owed)).then_some(beats)
    }

    /// Whether the bound keeps a message that may be due from having its effect at `point`.
    pub(super) fn is_held_up(&self, point: Point) -> bool {
        let Machines { system, seats, .. } = &*self.machines;
        self.special.iter().any(|&(letter, terms, sent)| {
            let tally = self.tallies.get(point.tallies, letter);
            let is_cut = terms.can_arrive(tally) && tally.after(sent, system.bound).is_none();
            is_cut && seats[self.seat].alphabet.can_be_due(letter as usize, system) && self.acts_on(point, letter)
        })
    }

    fn acts_on(&self, point: Point, letter: u32) -> bool {
        self.machines.row(self.seat, point.state).edge(letter).is_some_and(|edge| edge.to != DEFERRED)
    }

    /// The letters of the supply that would have an effect at `point`, used up or not.
    pub(super) fn awake(&self, point: Point) -> Vec<u32> {
        self.letters.iter().filter(|&letter| self.acts_on(point, letter)).collect()
    }
}

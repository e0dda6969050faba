//! Lazy delivery: a process reads silent letters only when they lead to a step that shows.

use std::ops::Range;

use super::bits::Bits;
use super::machine::{Edge, Local};
use super::mail::Inbox;
use super::tables::Tables;
use crate::check::step::Interner;

/// A process with what it can read.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub(super) struct Situation<const W: usize> {
    pub(super) process: usize,
    pub(super) state: Local,
    pub(super) inbox: Inbox<W>,
    /// The items whose slot is open.
    pub(super) open: Bits<W>,
}

/// Reading one letter, which may fix a slot.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Read {
    letter: u16,
    choice: Option<u16>,
}

impl Read {
    pub(super) fn new(letter: usize, choice: Option<usize>) -> Self {
        Self { letter: letter as u16, choice: choice.map(|choice| choice as u16) }
    }

    pub(super) fn letter(self) -> usize {
        self.letter.into()
    }

    pub(super) fn choice(self) -> Option<usize> {
        self.choice.map(usize::from)
    }
}

/// A state, and the choices made on the way to it.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) struct Point<const W: usize> {
    pub(super) state: Local,
    pub(super) choices: Bits<W>,
}

/// Silent reads, then one that sends or changes the view.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) struct Move<const W: usize> {
    pub(super) edge: Edge,
    pub(super) choices: Bits<W>,
}

/// What a process can do next.
pub(super) struct Prospects<const W: usize> {
    pub(super) moves: Vec<Move<W>>,
    /// The points that it can reach silently, where no letter in its inbox is due.
    pub(super) rests: Vec<Point<W>>,
    /// The letters that would have an effect at some point that it can reach silently.
    pub(super) listens_to: Bits<W>,
}

/// The points that a process can reach silently.
pub(super) struct Closure<'a, const W: usize> {
    tables: &'a Tables<W>,
    situation: Situation<W>,
    points: Interner<Point<W>>,
    /// The silent steps, as (source, read, target), breadth first.
    silent: Vec<(usize, Read, usize)>,
    /// The other steps, point by point.
    loud: Vec<(Read, Move<W>)>,
    /// Where each point's part of `loud` starts, and where the last ends.
    bounds: Vec<usize>,
}

impl<'a, const W: usize> Closure<'a, W> {
    pub(super) fn new(tables: &'a Tables<W>, situation: Situation<W>) -> Self {
        let (machine, environment) = (&tables.processes[situation.process].machine, &tables.environment);
        let items = situation.open.iter().map(|index| &environment.items[situation.process][index]);
        let offers: Vec<_> = items.map(|item| Read::new(item.letter, item.choice)).collect();
        let mut points = Interner::from_iter([Point { state: situation.state, choices: Bits::EMPTY }]);
        let (mut silent, mut loud, mut bounds) = (Vec::new(), Vec::new(), vec![0]);
        while let Some(&point) = points.get_index(bounds.len() - 1) {
            let mut take = |read: Read, edge: Edge| {
                let choices = read.choice().into_iter().fold(point.choices, Bits::with);
                if machine.row(point.state).loud.contains(read.letter()) {
                    loud.push((read, Move { edge, choices }));
                } else {
                    silent.push((bounds.len() - 1, read, points.insert_full(Point { state: edge.to, choices }).0));
                }
            };
            let free = machine.edges(point.state).filter(|&(letter, _)| situation.inbox.available.contains(letter));
            free.for_each(|(letter, edge)| take(Read::new(letter, None), edge));
            let is_withdrawn =
                |read: &Read| read.choice().is_some_and(|choice| environment.rivals[choice].meets(point.choices));
            for read in offers.iter().filter(|read| !is_withdrawn(read)) {
                machine.edge(point.state, read.letter()).into_iter().for_each(|edge| take(*read, edge));
            }
            bounds.push(loud.len());
        }
        Self { tables, situation, points, silent, loud, bounds }
    }

    fn loud_from(&self, point: usize) -> Range<usize> {
        self.bounds[point]..self.bounds[point + 1]
    }

    /// The moves, less those with a silent read that can come after the loud one instead.
    fn needed_moves(&self) -> Vec<Move<W>> {
        let table = &self.tables.processes[self.situation.process];
        let machine = &table.machine;
        let mut needed = vec![true; self.loud.len()];
        for &(source, read, target) in &self.silent {
            let may_skip = read.choice().is_none() || !table.contested.contains(read.letter());
            for index in self.loud_from(target) {
                let (last, long) = self.loud[index];
                let catches_up = |short: Edge| match machine.edge(short.to, read.letter()) {
                    Some(late) => late.to == long.edge.to && !machine.row(short.to).loud.contains(read.letter()),
                    None => short.to == long.edge.to && may_skip,
                };
                let is_shorter = |&(other, short): &(Read, Move<W>)| {
                    other == last && short.edge.mail == long.edge.mail && catches_up(short.edge)
                };
                needed[index] = needed[index] && !self.loud[self.loud_from(source)].iter().any(is_shorter);
            }
        }
        let moves = self.loud.iter().zip(needed).filter(|(_, needed)| *needed).map(|((_, step), _)| *step);
        moves.collect::<Interner<_>>().into_iter().collect()
    }

    pub(super) fn prospects(&self) -> Prospects<W> {
        let machine = &self.tables.processes[self.situation.process].machine;
        let now = |point: &Point<W>| machine.row(point.state).now;
        let items = &self.tables.environment.items[self.situation.process];
        let offered: Bits<W> = self.situation.open.iter().map(|index| items[index].letter).collect();
        let mut distinct = rustc_hash::FxHashSet::default();
        let rests = self.points.iter().filter(|point| !now(point).meets(self.situation.inbox.due));
        Prospects {
            moves: self.needed_moves(),
            rests: rests.filter(|point| distinct.insert((now(point) & offered, point.choices))).copied().collect(),
            listens_to: self.points.iter().fold(Bits::EMPTY, |letters, point| letters | now(point)),
        }
    }

    /// The reads that lead to `point`, each with the state that it is read in.
    pub(super) fn path_to(&self, point: Point<W>) -> Vec<(Local, Read)> {
        let mut path = Vec::new();
        let mut index = self.points.get_index_of(&point).unwrap_or_default();
        while let Some(&(source, read, _)) = self.silent.iter().find(|(_, _, target)| *target == index) {
            path.insert(0, (self.points[source].state, read));
            index = source;
        }
        path
    }

    /// The reads that make up `step`.
    pub(super) fn path_of(&self, step: Move<W>) -> Vec<(Local, Read)> {
        let last = self.points.iter().enumerate().find_map(|(index, point)| {
            self.loud[self.loud_from(index)].iter().find(|(_, other)| *other == step).map(|(read, _)| (*point, *read))
        });
        last.into_iter()
            .flat_map(|(point, read)| self.path_to(point).into_iter().chain([(point.state, read)]))
            .collect()
    }
}

//! Lazy delivery: a process reads silent letters only when they lead to a step that shows.

use super::Interner;
use super::bits::Bits;
use super::machine::{Edge, Local};
use super::mail::Inbox;
use super::tables::Tables;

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
    pub(super) letter: usize,
    pub(super) choice: Option<usize>,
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
    /// By point.
    loud: Vec<Vec<(Read, Move<W>)>>,
}

impl<'a, const W: usize> Closure<'a, W> {
    pub(super) fn new(tables: &'a Tables<W>, situation: Situation<W>) -> Self {
        let (machine, environment) = (&tables.processes[situation.process].machine, &tables.environment);
        let items = situation.open.iter().map(|index| &environment.items[situation.process][index]);
        let offers: Vec<_> = items.map(|item| Read { letter: item.letter, choice: item.choice }).collect();
        let mut points = Interner::from_iter([Point { state: situation.state, choices: Bits::EMPTY }]);
        let (mut silent, mut loud) = (Vec::new(), Vec::new());
        while let Some(&point) = points.get_index(loud.len()) {
            let free = (situation.inbox.available & machine.row(point.state).now).iter();
            let allowed =
                |read: &Read| read.choice.is_none_or(|choice| !environment.rivals[choice].meets(point.choices));
            let mut moves = Vec::new();
            for read in free.map(|letter| Read { letter, choice: None }).chain(offers.iter().copied().filter(allowed)) {
                let Some(edge) = machine.edge(point.state, read.letter) else { continue };
                let choices = read.choice.into_iter().fold(point.choices, Bits::with);
                if machine.is_silent(point.state, edge) {
                    silent.push((loud.len(), read, points.insert_full(Point { state: edge.to, choices }).0));
                } else {
                    moves.push((read, Move { edge, choices }));
                }
            }
            loud.push(moves);
        }
        Self { tables, situation, points, silent, loud }
    }

    pub(super) fn prospects(&self) -> Prospects<W> {
        let table = &self.tables.processes[self.situation.process];
        let machine = &table.machine;
        // A move is dropped if one of its silent reads can come after the loud one instead.
        let mut needed = self.loud.clone();
        for &(source, read, target) in &self.silent {
            let may_skip = read.choice.is_none() || !table.contested.contains(read.letter);
            needed[target].retain(|(last, long)| {
                let shorter = self.loud[source].iter().find(|(other, _)| other == last);
                let Some(short) = shorter.map(|(_, short)| short.edge).filter(|short| short.mail == long.edge.mail)
                else {
                    return true;
                };
                let catches_up = match machine.edge(short.to, read.letter) {
                    Some(late) => late.to == long.edge.to && machine.is_silent(short.to, late),
                    None => short.to == long.edge.to && may_skip,
                };
                !catches_up
            });
        }
        let moves: Interner<_> = needed.into_iter().flatten().map(|(_, step)| step).collect();
        let now = |point: &Point<W>| machine.row(point.state).now;
        let items = &self.tables.environment.items[self.situation.process];
        let offered: Bits<W> = self.situation.open.iter().map(|index| items[index].letter).collect();
        let mut distinct = rustc_hash::FxHashSet::default();
        let rests = self.points.iter().filter(|point| !now(point).meets(self.situation.inbox.due));
        Prospects {
            moves: moves.into_iter().collect(),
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
        let last =
            self.points.iter().zip(&self.loud).find_map(|(point, moves)| {
                moves.iter().find(|(_, other)| *other == step).map(|(read, _)| (*point, *read))
            });
        last.into_iter()
            .flat_map(|(point, read)| self.path_to(point).into_iter().chain([(point.state, read)]))
            .collect()
    }
}

//! The reduced state graph of a case.

use std::sync::Arc;

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::bits::Bits;
use super::environment::{ByProcess, News, Slots};
use super::lazy::{Closure, Move, Point, Prospects, Read, Situation};
use super::machine::{Edge, Local};
use super::mail::{Inbox, Mail};
use super::tables::Tables;

/// The cache of prospects is emptied at this size.
const MAX_CACHED: usize = 2_000_000;

/// A state of the whole system. Every list has the same length in all states of a case, so
/// unequal states feed unequal bytes to the hasher.
#[derive(Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) struct Global<const W: usize> {
    pub(super) locals: SmallVec<[Local; 6]>,
    pub(super) mail: Mail<W>,
    pub(super) slots: Slots<W>,
}

/// `SmallVec` would clone its items one by one.
impl<const W: usize> Clone for Global<W> {
    fn clone(&self) -> Self {
        let mail = Mail { inboxes: SmallVec::from_slice(&self.mail.inboxes), facts: self.mail.facts };
        Self { locals: SmallVec::from_slice(&self.locals), mail, slots: self.slots }
    }
}

/// The number of each process's view.
pub(super) type Views = SmallVec<[u32; 6]>;

/// Hears of each read: by which process, and in which state.
pub(super) trait Log: FnMut(usize, Local, Read) {}

impl<F: FnMut(usize, Local, Read)> Log for F {}

pub(super) struct Graph<const W: usize> {
    pub(super) tables: Tables<W>,
    cache: DashMap<Situation<W>, Arc<Prospects<W>>, FxBuildHasher>,
    cached: std::sync::atomic::AtomicUsize,
}

/// A state, with what each process can do in it.
pub(super) struct Expansion<'a, const W: usize> {
    graph: &'a Graph<W>,
    state: &'a Global<W>,
    /// The items that are available, and whose slot is open.
    open: ByProcess<W>,
    pub(super) prospects: SmallVec<[Arc<Prospects<W>>; 6]>,
}

impl<const W: usize> Graph<W> {
    pub(super) fn new(tables: Tables<W>) -> Self {
        Self { tables, cache: DashMap::default(), cached: 0.into() }
    }

    pub(super) fn start(&self, log: &mut impl Log) -> Global<W> {
        let machines = || self.tables.processes.iter().map(|table| &table.machine);
        let mut mail = self.tables.greetings();
        let slots = Slots { open: (0..self.tables.environment.rivals.len()).collect(), fixed: Bits::EMPTY };
        self.tables.environment.release_first(&mut mail, slots);
        let mut state = Global { locals: machines().map(|machine| machine.first).collect(), mail, slots };
        self.settle(&mut state, News::NONE, log);
        state
    }

    pub(super) fn successor(&self, state: &Global<W>, process: usize, step: Move<W>, log: &mut impl Log) -> Global<W> {
        let mut next = state.clone();
        let facts = self.take(&mut next, process, step.edge);
        self.fix(&mut next, step.choices);
        self.settle(&mut next, News { facts, choices: step.choices }, log);
        next
    }

    /// The state after chance, rather than a read, has fixed a slot.
    pub(super) fn drawn(&self, state: &Global<W>, choice: usize) -> Global<W> {
        let (mut next, choices) = (state.clone(), Bits::EMPTY.with(choice));
        self.fix(&mut next, choices);
        self.settle(&mut next, News { facts: Bits::EMPTY, choices }, &mut |_, _, _| {});
        next
    }

    fn fix(&self, state: &mut Global<W>, choices: Bits<W>) {
        state.slots.fixed |= choices;
        state.slots.open = state.slots.open - choices - self.tables.environment.withdrawn(choices);
    }

    /// Returns the facts that the step adds.
    fn take(&self, state: &mut Global<W>, process: usize, edge: Edge) -> Bits<W> {
        let facts = state.mail.facts;
        state.locals[process] = edge.to;
        state.mail.merge(&self.tables.processes[process].machine.mails[edge.mail]);
        state.mail.facts - facts
    }

    /// Releases offers, takes every confluent step, and forgets what no longer matters.
    fn settle(&self, state: &mut Global<W>, mut news: News<W>, log: &mut impl Log) {
        let mut again = true;
        while std::mem::take(&mut again) {
            self.tables.environment.release(&mut state.mail, state.slots, news);
            news = News::NONE;
            for (process, table) in self.tables.processes.iter().enumerate() {
                loop {
                    let local = state.locals[process];
                    let inbox = &mut state.mail.inboxes[process];
                    *inbox = Inbox {
                        available: table.canonical(local, inbox.available),
                        due: table.canonical(local, inbox.due),
                    };
                    let Some(letter) = (inbox.due & table.eager[local as usize]).iter().next() else { break };
                    let Some(edge) = table.machine.edge(local, letter) else { break };
                    log(process, local, Read::new(letter, None));
                    news.facts |= self.take(state, process, edge);
                    again |= edge.mail != super::mail::NOTHING;
                }
            }
        }
        self.forget(state);
    }

    /// Drops the slots that no live letter needs, and takes such facts as true.
    fn forget(&self, state: &mut Global<W>) {
        let Tables { processes, environment } = &self.tables;
        let mut needs = environment.kept;
        processes.iter().zip(&state.locals).for_each(|(table, &local)| needs.merge(&table.needs[local as usize]));
        state.slots.open &= needs.slots.open;
        state.slots.fixed &= needs.slots.fixed;
        state.mail.facts = environment.completed(state.mail.facts, needs.facts);
    }

    pub(super) fn views(&self, state: &Global<W>) -> Views {
        self.tables.processes.iter().zip(&state.locals).map(|(table, &local)| table.machine.row(local).view).collect()
    }

    pub(super) fn expand<'a>(&'a self, state: &'a Global<W>) -> Expansion<'a, W> {
        let open = self.tables.environment.open(state.mail.facts, state.slots);
        let mut expansion = Expansion { graph: self, state, open, prospects: SmallVec::new() };
        expansion.prospects =
            (0..state.locals.len()).map(|process| self.prospects(expansion.situation(process))).collect();
        expansion
    }

    fn prospects(&self, situation: Situation<W>) -> Arc<Prospects<W>> {
        if let Some(known) = self.cache.get(&situation) {
            return Arc::clone(&known);
        }
        if self.cached.fetch_add(1, std::sync::atomic::Ordering::Relaxed).is_multiple_of(MAX_CACHED) {
            self.cache.clear();
        }
        let prospects = Arc::new(Closure::new(&self.tables, situation).prospects());
        self.cache.insert(situation, Arc::clone(&prospects));
        prospects
    }
}

impl<const W: usize> Expansion<'_, W> {
    /// Only letters that matter before the next loud step are kept, so that situations recur.
    fn situation(&self, process: usize) -> Situation<W> {
        let (tables, state) = (&self.graph.tables, self.state.locals[process]);
        let soon = tables.processes[process].machine.row(state).soon;
        let Inbox { available, due } = self.state.mail.inboxes[process];
        let open =
            self.open[process].iter().filter(|&index| soon.contains(tables.environment.items[process][index].letter));
        Situation {
            process,
            state,
            inbox: Inbox { available: available & soon, due: due & soon },
            open: open.collect(),
        }
    }

    pub(super) fn closure(&self, process: usize) -> Closure<'_, W> {
        Closure::new(&self.graph.tables, self.situation(process))
    }

    /// Whether a read could now make one of `choices`.
    pub(super) fn offers(&self, choices: Bits<W>) -> bool {
        let mut open = self.graph.tables.environment.items.iter().zip(&self.open);
        open.any(|(items, open)| {
            open.iter().filter_map(|index| items[index].choice).any(|choice| choices.contains(choice))
        })
    }

    /// Every move of every process.
    pub(super) fn all_moves(&self) -> impl Iterator<Item = (usize, Move<W>)> {
        self.prospects
            .iter()
            .enumerate()
            .flat_map(|(process, prospects)| prospects.moves.iter().map(move |&step| (process, step)))
    }

    /// Enough moves: one process's, if every complete run can be reordered to begin with one.
    pub(super) fn moves(&self) -> impl Iterator<Item = (usize, Move<W>)> {
        let leaders = (0..self.prospects.len()).filter(|&process| self.can_go_first(process));
        let leader = leaders.min_by_key(|&process| self.prospects[process].moves.len());
        self.all_moves().filter(move |(process, _)| leader.is_none_or(|leader| leader == *process))
    }

    /// The process is sure to move, its move hides nothing, and others cannot give it a new one.
    fn can_go_first(&self, process: usize) -> bool {
        let (tables, prospects) = (&self.graph.tables, &self.prospects[process]);
        let (table, local) = (&tables.processes[process], self.state.locals[process]);
        let view = |state| table.machine.row(state).view;
        if !prospects.rests.is_empty() {
            return false;
        }
        let (mut arrivals, mut facts) = (Bits::EMPTY, self.state.mail.facts);
        for (other, table) in tables.processes.iter().enumerate().filter(|(other, _)| *other != process) {
            let future = &table.machine.mails[table.machine.row(self.state.locals[other]).future];
            arrivals |= future.inboxes[process].available;
            facts |= future.facts;
        }
        let is_news = |letters: Bits<W>| {
            !(table.canonical(local, letters & prospects.listens_to) - self.state.mail.inboxes[process].available)
                .is_empty()
        };
        if is_news(arrivals) || prospects.moves.iter().any(|step| table.healing.heals(view(local), view(step.edge.to)))
        {
            return false;
        }
        let [released, opened] = tables.environment.coming(process, [self.state.mail.facts, facts], self.state.slots);
        !is_news(released) && !prospects.listens_to.meets(opened)
    }

    /// A point for each process, reached silently, at which the run can end. Silent reads matter
    /// here: a faulty letter can block its reader, and fixing a slot changes what is due.
    pub(super) fn ending(&self) -> Option<Vec<Point<W>>> {
        let mut points = Vec::new();
        let possible = self.prospects.iter().all(|prospects| !prospects.rests.is_empty());
        (possible && self.complete_ending(&mut points, Bits::EMPTY)).then_some(points)
    }

    fn complete_ending(&self, points: &mut Vec<Point<W>>, fixed: Bits<W>) -> bool {
        let Tables { processes, environment } = &self.graph.tables;
        let withdrawn = environment.withdrawn(fixed);
        let is_complete = points.len() == processes.len();
        let is_owed = |(process, point): (usize, &Point<W>)| {
            self.open[process].iter().any(|index| {
                let item = &environment.items[process][index];
                let forced = || item.must.holds(&|fact| self.state.mail.facts.contains(fact));
                let is_due = |choice| {
                    if fixed.contains(choice) {
                        item.total || forced()
                    } else {
                        is_complete && !withdrawn.contains(choice) && forced()
                    }
                };
                processes[process].machine.row(point.state).now.contains(item.letter) && item.choice.is_some_and(is_due)
            })
        };
        if points.iter().enumerate().any(is_owed) {
            return false;
        }
        is_complete
            || self.prospects[points.len()].rests.iter().filter(|rest| !rest.choices.meets(withdrawn)).any(|rest| {
                points.push(*rest);
                self.complete_ending(points, fixed | rest.choices) || points.pop().is_none()
            })
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{Hash, Hasher};

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Keeps what it is fed.
    #[derive(Default)]
    struct Tape(Vec<u8>);

    impl Hasher for Tape {
        fn write(&mut self, bytes: &[u8]) {
            self.0.extend(bytes);
        }

        fn finish(&self) -> u64 {
            0
        }
    }

    fn global([a, b, c, d, e, f, g, h, i]: [bool; 9]) -> Global<1> {
        let set = |full: bool| Bits::from_iter(full.then_some(0));
        let inboxes = [(c, d), (e, f)].map(|(available, due)| Inbox { available: set(available), due: set(due) });
        let mail = Mail { inboxes: inboxes.into_iter().collect(), facts: set(g) };
        Global {
            locals: [a, b].map(u32::from).into_iter().collect(),
            mail,
            slots: Slots { open: set(h), fixed: set(i) },
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1507), failure_persistence: None, ..Default::default() })]

        /// Stateright keeps only hashes. Moving a value to another field must change what is hashed.
        #[test]
        fn unequal_states_feed_the_hasher_unequal_bytes(fields: [bool; 9], from in 0..9_usize, to in 0..9_usize) {
            let bytes = |state: &Global<1>| {
                let mut tape = Tape::default();
                state.hash(&mut tape);
                tape.0
            };
            let mut moved = fields;
            moved.swap(from, to);
            let (one, other) = (global(fields), global(moved));
            prop_assert_eq!(one == other, bytes(&one) == bytes(&other));
        }
    }
}

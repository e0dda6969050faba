//! The offers: which are available, given the facts and the slots.

use std::sync::Arc;

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

use super::bits::Bits;
use super::mail::Mail;
use super::outline::{Item, Outline, Output};
use crate::check::describe::Choice;
use crate::check::step::Condition;

/// The state of every slot, as sets of choices. A choice in neither set no longer matters.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) struct Slots<const W: usize> {
    pub(super) open: Bits<W>,
    pub(super) fixed: Bits<W>,
}

/// The offers that are available at some point.
pub(super) struct Offered<const W: usize> {
    /// Those without a choice, or with a fixed one. They are like sent messages. Its facts are
    /// all that no condition waits for: taking them as true joins runs that differ only in them.
    pub(super) released: Mail<W>,
    /// For each process, the items whose slot is open.
    pub(super) open: Vec<Bits<W>>,
    /// Those of them that are due all the same.
    pub(super) forced: Vec<Bits<W>>,
}

/// What must be remembered for the sake of some live letters.
#[derive(Clone, Copy)]
pub(super) struct Needs<const W: usize> {
    pub(super) facts: Bits<W>,
    pub(super) slots: Slots<W>,
}

impl<const W: usize> Needs<W> {
    pub(super) const NONE: Self = Self { facts: Bits::EMPTY, slots: Slots { open: Bits::EMPTY, fixed: Bits::EMPTY } };

    pub(super) fn merge(&mut self, other: &Self) {
        self.facts |= other.facts;
        self.slots.open |= other.slots.open;
        self.slots.fixed |= other.slots.fixed;
    }
}

pub(super) struct Environment<const W: usize> {
    /// By process.
    pub(super) items: Vec<Vec<Item>>,
    /// For each choice, the other values of its slot.
    pub(super) rivals: Vec<Bits<W>>,
    watched: Vec<Condition>,
    /// What must be remembered whatever is live.
    pub(super) kept: Needs<W>,
    /// Every fact.
    pub(super) facts: Bits<W>,
    offered: DashMap<(Bits<W>, Slots<W>), Arc<Offered<W>>, FxBuildHasher>,
}

fn conditions<'a>(items: &'a [Vec<Item>], watched: &'a [Condition]) -> impl Iterator<Item = &'a Condition> {
    items.iter().flatten().flat_map(|item| [&item.may, &item.must]).chain(watched)
}

impl<const W: usize> Environment<W> {
    pub(super) fn new(items: Vec<Vec<Item>>, Outline { choices, watched, .. }: &Outline) -> Self {
        let kept = Needs { facts: watched.iter().flat_map(Condition::facts).collect(), ..Needs::NONE };
        let facts = conditions(&items, watched).flat_map(Condition::facts).collect();
        let rivals_of =
            |a: &Choice| (0..choices.len()).filter(|&b| choices[b].slot == a.slot && choices[b] != *a).collect();
        let rivals = choices.iter().map(rivals_of).collect();
        Self { items, rivals, watched: watched.clone(), kept, facts, offered: DashMap::default() }
    }

    /// The choices that fixing `choices` rules out.
    pub(super) fn withdrawn(&self, choices: Bits<W>) -> Bits<W> {
        choices.iter().fold(Bits::EMPTY, |all, choice| all | self.rivals[choice])
    }

    /// What must be remembered for `process`, given its live letters.
    pub(super) fn needs(&self, process: usize) -> impl Fn(Bits<W>) -> Needs<W> {
        let of_item = |item: &Item| {
            let facts: Bits<W> = item.may.facts().into_iter().chain(item.must.facts()).collect();
            let choice: Bits<W> = item.choice.into_iter().collect();
            // An unconditional offer is in the inbox from the moment that its slot is fixed.
            let fixed = if facts.is_empty() { Bits::EMPTY } else { choice };
            (item.letter, Needs { facts, slots: Slots { open: choice, fixed } })
        };
        let items: Vec<_> = self.items[process].iter().map(of_item).collect();
        move |live| {
            let mut all = Needs::NONE;
            items.iter().filter(|(letter, _)| live.contains(*letter)).for_each(|(_, needs)| all.merge(needs));
            all
        }
    }

    pub(super) fn offered(&self, facts: Bits<W>, slots: Slots<W>) -> Arc<Offered<W>> {
        if let Some(known) = self.offered.get(&(facts, slots)) {
            return Arc::clone(&known);
        }
        let processes = self.items.len();
        let nothing = vec![Bits::EMPTY; processes];
        let mut offered = Offered { released: Mail::empty(processes), open: nothing.clone(), forced: nothing };
        let is_fact = |fact| facts.contains(fact);
        let awaited = conditions(&self.items, &self.watched).flat_map(|condition| condition.awaited(&is_fact));
        offered.released.facts = self.facts - awaited.collect();
        for (to, items) in self.items.iter().enumerate() {
            for (index, item) in items.iter().enumerate().filter(|(_, item)| item.may.holds(&is_fact)) {
                let must = item.must.holds(&is_fact);
                match item.choice {
                    Some(choice) if slots.open.contains(choice) => {
                        offered.open[to].insert(index);
                        if must {
                            offered.forced[to].insert(index);
                        }
                    }
                    Some(choice) if !slots.fixed.contains(choice) => {}
                    choice => {
                        let due = must || (item.total && choice.is_some());
                        offered.released.add(Output::Letter { to, letter: item.letter, due });
                    }
                }
            }
        }
        Arc::clone(&self.offered.entry((facts, slots)).or_insert(Arc::new(offered)))
    }
}

//! The "checked" statements of one round, as their receiver keeps them.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::algebra::Graph;
use crate::protocol::ivss::sharing::Admission;
use crate::protocol::{Guard, Setup};
use crate::{Params, Process, ProcessSet};

/// "checked: k, l, {i,j}" for each l of `listers`, and each pair of `members` not in `except`.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) struct Clearance {
    pub(crate) listers: ProcessSet,
    pub(crate) members: ProcessSet,
    pub(crate) except: Vec<(Process, Process)>,
}

impl Clearance {
    pub(crate) fn is_well_formed(&self, params: Params) -> bool {
        let within = |&(i, j): &(Process, Process)| i < j && self.members.contains(i) && self.members.contains(j);
        (self.listers | self.members).is_subset(params.everyone())
            && self.except.iter().all(within)
            && self.except.is_sorted_by(|a, b| a < b)
    }

    fn pairs(&self, n: usize) -> Graph {
        let mut pairs = Graph::from_fn(n, |i| if self.members.contains(i) { self.members } else { ProcessSet::EMPTY });
        for &(i, j) in &self.except {
            pairs[i] = pairs[i].without(j);
            pairs[j] = pairs[j].without(i);
        }
        pairs
    }
}

impl fmt::Display for Clearance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the pairs of {}", self.members)?;
        if !self.except.is_empty() {
            write!(f, " but {}", self.except.iter().map(|(i, j)| format!("{{{i},{j}}}")).format(", "))?;
        }
        write!(f, " against the lists of {}", self.listers)
    }
}

/// For each checker p and lister q, the pairs cleared. Equal graphs are mostly shared.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Clearances {
    params: Params,
    by_lister: bool,
    cleared: Vec<Arc<Graph>>,
}

impl Clearances {
    pub(crate) fn new(setup @ Setup { params, .. }: Setup) -> Self {
        let nothing = Arc::new(Graph::empty(params.n()));
        Self { params, by_lister: setup.guards(Guard::CellPerLister), cleared: vec![nothing; params.n() * params.n()] }
    }

    /// Round 1 has no history to check, so every set is admitted without statements.
    pub(crate) fn without_history(params: Params) -> Self {
        Self { params, by_lister: true, cleared: Vec::new() }
    }

    fn cell(&self, checker: Process, lister: Process) -> usize {
        checker.index() * self.params.n() + if self.by_lister { lister.index() } else { 0 }
    }

    /// Adds a well-formed statement.
    pub(crate) fn record(&mut self, checker: Process, clearance: &Clearance) {
        let (n, everyone) = (self.params.n(), self.params.everyone());
        let new = Arc::new(clearance.pairs(n));
        for lister in clearance.listers.iter() {
            let cell = self.cell(checker, lister);
            let Some(old) = self.cleared.get_mut(cell) else { return };
            *old = if everyone.iter().all(|i| old[i].is_subset(new[i])) {
                new.clone()
            } else {
                Arc::new(Graph::from_fn(n, |i| old[i] | new[i]))
            };
        }
    }
}

impl Admission for Clearances {
    fn objection(&self, set: ProcessSet) -> Option<ProcessSet> {
        let mut passed = None;
        for (p, q) in set.iter().flat_map(|p| set.iter().map(move |q| (p, q))) {
            let pairs = self.cleared.get(self.cell(p, q))?;
            if passed.replace(Arc::as_ptr(pairs)) == Some(Arc::as_ptr(pairs)) {
                continue;
            }
            // A smaller objection makes fewer branches, so try p and q themselves first.
            let both = ProcessSet::from(p).with(q);
            let uncleared = |within: ProcessSet| within.iter().find(|&i| !pairs[i].contains(i));
            if let Some(i) = uncleared(both).or_else(|| uncleared(set)) {
                return Some(both.with(i));
            }
            if let Some(i) = set.iter().find(|&i| !set.is_subset(pairs[i])) {
                return Some(both.with(i) | (set - pairs[i]).lowest(1));
            }
        }
        None
    }

    fn narrow(&self, pairs: &mut Graph, size: usize) {
        if self.cleared.is_empty() {
            return;
        }
        let everyone = self.params.everyone();
        for p in everyone.iter() {
            let cleared = |q| &self.cleared[self.cell(p, q)];
            // p serves with q only if it has cleared a large enough set against q's lists.
            let listers: ProcessSet =
                everyone.iter().filter(|&q| (cleared(q)[p] & cleared(q)[q]).len() >= size).collect();
            // p serves with i only if it has cleared i against enough lists.
            let lists_clearing = |i| listers.iter().filter(|&q| cleared(q)[p].contains(i)).count();
            pairs[p] = (pairs[p] & listers).iter().filter(|&i| lists_clearing(i) >= size).collect();
        }
    }
}

/// [`Clearances`] beside the faulty pairs that one checker has inferred.
pub(crate) struct Viewpoint<'a> {
    clearances: &'a Clearances,
    checker: Process,
    /// Each under its lower member.
    faulty_pairs: &'a Graph,
}

impl Clearances {
    pub(crate) fn seen_by<'a>(&'a self, checker: Process, faulty_pairs: &'a Graph) -> Viewpoint<'a> {
        Viewpoint { clearances: self, checker, faulty_pairs }
    }
}

impl Admission for Viewpoint<'_> {
    fn objection(&self, set: ProcessSet) -> Option<ProcessSet> {
        self.clearances.objection(set)
    }

    fn narrow(&self, pairs: &mut Graph, size: usize) {
        self.clearances.narrow(pairs, size);
    }

    /// Keeps the processes that have cleared all that this checker would clear now. While no correct
    /// process has left the round, each comes to be one of them: lists and rows are A-Cast, so all
    /// find the same members answered, and this checker infers every pair that another has left out.
    fn keep_likeminded(&self, pairs: &mut Graph) {
        let Self { clearances, checker, faulty_pairs } = *self;
        let (n, everyone) = (clearances.params.n(), clearances.params.everyone());
        let cleared = |p, q| &clearances.cleared[clearances.cell(p, q)];
        let answered = Graph::from_fn(n, |q| everyone.iter().filter(|&i| cleared(checker, q)[i].contains(i)).collect());
        let unexposed = Graph::from_fn(n, |i| everyone - faulty_pairs[i]).mutual();
        let agrees = |p, q| answered[q].iter().all(|i| (answered[q] & unexposed[i]).is_subset(cleared(p, q)[i]));
        for p in everyone.iter() {
            let is_likeminded = answered[p].contains(p) && everyone.iter().all(|q| agrees(p, q));
            pairs[p] = if is_likeminded { pairs[p] & answered[p] & unexposed[p] } else { ProcessSet::EMPTY };
        }
    }
}

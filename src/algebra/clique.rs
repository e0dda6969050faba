//! The exact search behind the candidate set M and the interpolation set IS.
//!
//! A greedy choice can miss the only valid set and lose liveness. This search branches on a
//! violated constraint, so it is exponential at worst in the number of processes left out.

use smallvec::SmallVec;

use super::{Process, ProcessSet};

/// A relation on processes, one set per process.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Graph(SmallVec<[ProcessSet; 5]>);

impl Graph {
    pub(crate) fn from_fn(n: usize, neighbours: impl FnMut(Process) -> ProcessSet) -> Self {
        Self(ProcessSet::first(n).iter().map(neighbours).collect())
    }

    pub(crate) fn empty(n: usize) -> Self {
        Self::from_fn(n, |_| ProcessSet::EMPTY)
    }

    /// The graph that has the edges present in both directions.
    pub(crate) fn mutual(&self) -> Self {
        Self::from_fn(self.0.len(), |i| self[i].iter().filter(|&j| self[j].contains(i)).collect())
    }

    /// Exactly `size` of the `candidates`, pairwise adjacent in this symmetric graph, to which
    /// there is no `objection`. An objection is a subset of its argument that no answer contains.
    pub(crate) fn find_clique(
        &self,
        candidates: ProcessSet,
        size: usize,
        objection: &impl Fn(ProcessSet) -> Option<ProcessSet>,
    ) -> Option<ProcessSet> {
        self.extend(candidates, ProcessSet::EMPTY, size, objection)
    }

    /// As `find_clique`, where earlier branches have covered every answer that lacks a `kept` one.
    fn extend(
        &self,
        mut candidates: ProcessSet,
        mut kept: ProcessSet,
        size: usize,
        objection: &impl Fn(ProcessSet) -> Option<ProcessSet>,
    ) -> Option<ProcessSet> {
        loop {
            if candidates.len() < size || !kept.is_subset(candidates) {
                return None;
            }
            let friends = |i: Process| self[i].with(i) & candidates;
            let loneliest = candidates.iter().min_by_key(|&i| friends(i).len());
            let Some(lonely) = loneliest.filter(|&i| friends(i) != candidates) else { break };
            let without = candidates.without(lonely);
            if friends(lonely).len() < size {
                candidates = without;
                continue;
            }
            if !self.may_hold(candidates, size) {
                return None;
            }
            if let found @ Some(_) = self.extend(without, kept, size, objection) {
                return found;
            }
            candidates = friends(lonely);
            kept.insert(lonely);
        }
        let Some(culprits) = objection(candidates) else { return Some(candidates.lowest(size)) };
        // Disjoint objections each cost one candidate.
        let mut rest = candidates - culprits;
        let mut spare = (candidates.len() - size).checked_sub(1)?;
        while let Some(more) = objection(rest).filter(|more| !more.is_empty()) {
            spare = spare.checked_sub(1)?;
            rest = rest - more;
        }
        (culprits - kept).iter().find_map(|culprit| {
            let found = self.extend(candidates.without(culprit), kept, size, objection);
            kept.insert(culprit);
            found
        })
    }

    /// A clique has at most one end of each missing edge in a matching.
    fn may_hold(&self, candidates: ProcessSet, size: usize) -> bool {
        let (mut unmatched, mut most) = (candidates, candidates.len());
        for i in candidates.iter() {
            let stranger = (unmatched - self[i].with(i)).iter().next();
            if let Some(j) = stranger.filter(|_| unmatched.contains(i)) {
                unmatched = unmatched.without(i).without(j);
                most -= 1;
            }
        }
        most >= size
    }
}

impl std::ops::Index<Process> for Graph {
    type Output = ProcessSet;

    fn index(&self, process: Process) -> &ProcessSet {
        &self.0[process.index()]
    }
}

impl std::ops::IndexMut<Process> for Graph {
    fn index_mut(&mut self, process: Process) -> &mut ProcessSet {
        &mut self.0[process.index()]
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn finds_a_set_exactly_when_brute_force_does(
            missing in vec((0..8usize, 0..8usize), 0..10),
            banned in vec(vec(0..8usize, 1..5), 0..5),
            size in 1..8usize,
        ) {
            let everyone = ProcessSet::first(8);
            let id = |index| Process::from_index(index).unwrap();
            let mut graph = Graph::from_fn(8, |_| everyone);
            for (i, j) in missing {
                graph[id(i)] = graph[id(i)].without(id(j));
            }
            let graph = graph.mutual();
            let banned: Vec<ProcessSet> = banned.into_iter().map(|set| set.into_iter().map(id).collect()).collect();
            let objection = |set| banned.iter().copied().find(|ban| ban.is_subset(set));
            let valid = |set: ProcessSet| {
                objection(set).is_none() && set.iter().all(|i| set.is_subset(graph[i].with(i)))
            };
            match graph.find_clique(everyone, size, &objection) {
                Some(set) => prop_assert!(set.len() == size && valid(set)),
                None => prop_assert!(!everyone.subsets_of(size).any(valid)),
            }
        }
    }
}

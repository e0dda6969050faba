//! The exact search behind the candidate set M and the interpolation set IS.
//!
//! A greedy choice can miss the only valid set and lose liveness. This search branches on a violated
//! constraint. With k processes to leave out, missing edges cost O(1.47ᵏ) branches and objections 4ᵏ.

use super::{Graph, Process, ProcessSet};

/// A search has used all its steps, so there may or may not be an answer.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct OutOfSteps;

impl Graph {
    /// Exactly `size` of the `candidates`, pairwise adjacent in this symmetric graph, to which
    /// there is no `objection`. An objection is a subset of its argument that no answer contains.
    pub(crate) fn find_clique(
        &self,
        candidates: ProcessSet,
        size: usize,
        objection: &impl Fn(ProcessSet) -> Option<ProcessSet>,
    ) -> Option<ProcessSet> {
        self.find_clique_within(usize::MAX, candidates, size, objection).unwrap_or_default()
    }

    /// As `find_clique`, where each branch and each call of `objection` takes one of the `steps`.
    pub(crate) fn find_clique_within(
        &self,
        mut steps: usize,
        candidates: ProcessSet,
        size: usize,
        objection: &impl Fn(ProcessSet) -> Option<ProcessSet>,
    ) -> Result<Option<ProcessSet>, OutOfSteps> {
        self.extend(candidates, ProcessSet::EMPTY, size, objection, &mut steps)
    }

    /// Searches on, where earlier branches have covered every answer that lacks a `kept` one.
    fn extend(
        &self,
        mut candidates: ProcessSet,
        mut kept: ProcessSet,
        size: usize,
        objection: &impl Fn(ProcessSet) -> Option<ProcessSet>,
        steps: &mut usize,
    ) -> Result<Option<ProcessSet>, OutOfSteps> {
        let spend = |steps: &mut usize| steps.checked_sub(1).map(|left| *steps = left).ok_or(OutOfSteps);
        loop {
            if candidates.len() < size || !kept.is_subset(candidates) {
                return Ok(None);
            }
            let friends = |i: Process| self[i].with(i) & candidates;
            let loneliest = candidates.iter().min_by_key(|&i| friends(i).len());
            let Some(lonely) = loneliest.filter(|&i| friends(i) != candidates) else { break };
            let without = candidates.without(lonely);
            if friends(lonely).len() < size {
                candidates = without;
                continue;
            }
            spend(steps)?;
            if !self.holds(candidates, size) {
                return Ok(None);
            }
            if let found @ Some(_) = self.extend(without, kept, size, objection, steps)? {
                return Ok(found);
            }
            candidates = friends(lonely);
            kept.insert(lonely);
        }
        spend(steps)?;
        let Some(culprits) = objection(candidates) else { return Ok(Some(candidates.lowest(size))) };
        // Disjoint objections each cost one candidate.
        let (mut rest, mut most) = (candidates - culprits, candidates.len());
        loop {
            if most <= size {
                return Ok(None);
            }
            spend(steps)?;
            let Some(more) = objection(rest).filter(|more| !more.is_empty()) else { break };
            (rest, most) = (rest - more, most - 1);
        }
        for culprit in (culprits - kept).iter() {
            if let found @ Some(_) = self.extend(candidates.without(culprit), kept, size, objection, steps)? {
                return Ok(found);
            }
            kept.insert(culprit);
        }
        Ok(None)
    }

    /// Whether any `size` of the `candidates` are pairwise adjacent. Call two strangers if they are not.
    ///
    /// It branches only on a candidate with the most strangers. Keeping one with three or more leaves
    /// those out, so with k candidates to spare there are O(1.47ᵏ) branches. Two at most means cycles,
    /// which branch less.
    fn holds(&self, mut candidates: ProcessSet, mut size: usize) -> bool {
        loop {
            let (before, mut loneliest) = (candidates, (0, Process::FIRST));
            for i in before.iter() {
                let Some(spare) = candidates.len().checked_sub(size) else { return false };
                let strangers = candidates - self[i].with(i);
                match strangers.len() {
                    _ if size == 0 => return true,
                    _ if !candidates.contains(i) => {}
                    count if count > spare => candidates = candidates.without(i),
                    // If a clique has any of its strangers, it has only one, and `i` does as well.
                    count if count <= 2 && strangers.iter().all(|j| (strangers & self[j]).without(j).is_empty()) => {
                        (candidates, size) = ((candidates - strangers).without(i), size - 1);
                    }
                    count => loneliest = loneliest.max((count, i)),
                }
            }
            if size == 0 || candidates.len() < size {
                return size == 0;
            }
            if candidates == before {
                let lonely = loneliest.1;
                if self.colours(candidates) < size {
                    return false;
                } else if self.holds(candidates.without(lonely), size) {
                    return true;
                }
                (candidates, size) = ((candidates & self[lonely]).without(lonely), size - 1);
            }
        }
    }

    /// How many groups of mutual strangers a greedy split makes. A clique has at most one of each.
    fn colours(&self, mut rest: ProcessSet) -> usize {
        let mut colours = 0;
        while !rest.is_empty() {
            let mut fitting = rest;
            while let Some(i) = fitting.iter().next() {
                (rest, fitting) = (rest.without(i), fitting - self[i].with(i));
            }
            colours += 1;
        }
        colours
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
        fn the_pruning_is_exact(missing in vec((0..11usize, 0..11usize), 0..40)) {
            let (everyone, id) = (ProcessSet::first(11), |index| Process::from_index(index).unwrap());
            let mut graph = Graph::from_fn(11, |_| everyone);
            for (i, j) in missing {
                graph[id(i)] = graph[id(i)].without(id(j));
            }
            let graph = graph.mutual();
            let mut cliques = vec![ProcessSet::EMPTY];
            for i in everyone.iter() {
                let grown = cliques.iter().filter(|clique| clique.is_subset(graph[i])).map(|clique| clique.with(i));
                cliques.extend(grown.collect::<Vec<_>>());
            }
            let largest = cliques.iter().map(|clique| clique.len()).max().unwrap();
            prop_assert!(graph.holds(everyone, largest) && !graph.holds(everyone, largest + 1));
        }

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

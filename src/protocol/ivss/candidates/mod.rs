//! IVSS step 4: the dealer's search for the candidate set M.
//!
//! Faulty checkers can clear almost every set and so pose any hitting-set problem, which no exact
//! search solves quickly. The dealer therefore limits that search, and past the limit looks only
//! among the processes that [agree with it](Admission::keep_likeminded).

#[cfg(test)]
mod tests;

use crate::algebra::Graph;
use crate::{Params, ProcessSet};

/// Conditions 4b and 5b: what certification has to say about a candidate set.
pub(crate) trait Admission {
    /// A subset of `set` that may not serve together yet, if there is one.
    fn objection(&self, set: ProcessSet) -> Option<ProcessSet>;

    /// Removes edges that no admissible set of `size` has. It only shortens the search.
    fn narrow(&self, _pairs: &mut Graph, _size: usize) {}

    /// Removes edges until no clique meets an objection. Once all that is A-Cast has arrived, it
    /// removes none between correct processes.
    fn keep_likeminded(&self, _pairs: &mut Graph) {}
}

/// A step costs about n³. Up to n=16 there are enough for any search.
fn step_limit(params: Params) -> usize {
    (1 << 25) / params.n().pow(3)
}

/// `size` processes that have all said "equal" of each other, and that `admission` accepts.
pub(super) fn find(params: Params, size: usize, equal: &Graph, admission: &impl Admission) -> Option<ProcessSet> {
    let candidates: ProcessSet = params.everyone().iter().filter(|&i| equal[i].len() + 1 >= size).collect();
    if candidates.len() < size {
        return None;
    }
    let mut pairs = equal.mutual();
    // Most calls fail on "equal" alone, or succeed with the first clique.
    let first = pairs.find_clique(candidates, size, &|_| None)?;
    if admission.objection(first).is_none() {
        return Some(first);
    }
    admission.narrow(&mut pairs, size);
    let objection = |set| admission.objection(set);
    pairs.mutual().find_clique_within(step_limit(params), candidates, size, &objection).unwrap_or_else(|_| {
        admission.keep_likeminded(&mut pairs);
        pairs.mutual().find_clique(candidates, size, &|_| None).filter(|&set| objection(set).is_none())
    })
}

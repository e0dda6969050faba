//! Which processes are the faulty ones.
//!
//! The handlers are not symmetric in their ids: they take the lowest members of a set, and evaluate
//! rows at each process's number. So a model has its cases once for each placement.

use itertools::Itertools;

use crate::check::Scope;
use crate::{Params, Process, ProcessSet};

/// Comes before the faulty set in the name of a case.
const MARK: &str = "faulty = ";

/// One choice of t faulty processes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    params: Params,
    pub(super) faulty: ProcessSet,
    pub(super) depth: Depth,
}

/// How far a costly model goes with one placement.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Depth {
    Full,
    /// Within the tighter bounds that its scope states.
    Light,
}

impl Placement {
    /// The last t processes.
    pub(super) fn last(params: Params) -> Self {
        Self { params, faulty: params.everyone() - ProcessSet::first(params.quorum()), depth: Depth::Full }
    }

    fn is_last(self) -> bool {
        self.faulty == Self::last(self.params).faulty
    }

    pub(super) fn correct(self) -> ProcessSet {
        self.params.everyone() - self.faulty
    }

    pub(super) fn first_correct(self) -> Process {
        self.correct().iter().next().expect("n > t")
    }

    /// The last faulty process, which at t=1 is the only one.
    pub(super) fn traitor(self) -> Process {
        self.faulty.iter().last().expect("the model requires t ≥ 1")
    }

    /// Where a correct process's view stands among the views.
    pub(super) fn position(self, process: Process) -> usize {
        (self.correct() & ProcessSet::first(process.index())).len()
    }

    /// The name of a case. One that names no faulty set has the last t.
    pub(super) fn name(self, case: impl Into<String>) -> String {
        let case = Some(case.into()).filter(|case| !case.is_empty());
        let light = (self.depth == Depth::Light).then(|| "light".into());
        let faulty = (!self.is_last()).then(|| format!("{MARK}{}", self.faulty));
        [case, light, faulty].into_iter().flatten().join("; ")
    }

    /// The faulty set in such a name.
    pub(super) fn faulty_in(params: Params, case: &str) -> ProcessSet {
        let process = |name: &str| Process::try_from(name.strip_prefix('P')?.parse::<u8>().ok()?).ok();
        let named = || -> Option<ProcessSet> {
            case.rsplit_once(MARK)?.1.trim_matches(['{', '}']).split(',').map(process).collect()
        };
        named().unwrap_or(Self::last(params).faulty)
    }
}

/// A set is not t of the n processes.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("the faulty processes must be exactly t={} of P1 to P{}, not {faulty}", params.t(), params.n())]
pub struct FaultyError {
    params: Params,
    faulty: ProcessSet,
}

/// The placements that a model covers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placements {
    params: Params,
    only: Option<ProcessSet>,
}

impl Placements {
    pub(super) fn every(params: Params) -> Self {
        Self { params, only: None }
    }

    pub(super) fn only(params: Params, faulty: ProcessSet) -> Result<Self, FaultyError> {
        let fits = faulty.len() == params.t() && faulty.is_subset(params.everyone());
        fits.then_some(Self { params, only: Some(faulty) }).ok_or(FaultyError { params, faulty })
    }

    /// From the last t down. Call it once the size is known to be small.
    pub(super) fn iter(self) -> impl Iterator<Item = Placement> + Clone {
        let params = self.params;
        let sets = self.only.map_or_else(|| params.everyone().subsets_of(params.t()).collect_vec(), |set| vec![set]);
        sets.into_iter().rev().map(move |faulty| Placement { params, faulty, depth: Depth::Full })
    }

    /// For a costly model: the last t in full, and the other placements lightly. One that was asked
    /// for comes in both ways, so that a trace of either replays.
    pub(super) fn graded(self) -> impl Iterator<Item = Placement> + Clone {
        self.iter().flat_map(move |full| {
            let light = (!full.is_last()).then_some(Placement { depth: Depth::Light, ..full });
            light.into_iter().chain((full.is_last() || self.only.is_some()).then_some(full))
        })
    }

    /// What [`Self::graded`] adds to a model's bounds, if `light` is what a light case does.
    pub(super) fn grading(self, light: &str) -> String {
        let last = Placement::last(self.params).faulty;
        let applies = self.only.is_none() && !last.is_empty();
        if applies { format!("; with another faulty set than {last}, {light}") } else { String::new() }
    }

    /// `scope`, with who the adversary is.
    pub(super) fn scope(self, scope: Scope) -> Scope {
        let who = match self.only {
            _ if self.params.t() == 0 => "no faulty process".to_owned(),
            Some(faulty) => format!("only {faulty} as the faulty set"),
            None => "any t processes as the faulty ones".to_owned(),
        };
        Scope { adversary: format!("{who}; {}", scope.adversary), ..scope }
    }
}

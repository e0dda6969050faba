//! What certification remembers of one round.

use std::sync::Arc;

use crate::algebra::{Graph, Polynomial};
use crate::protocol::ivss::reconstruction::ReconstructionState;
use crate::protocol::persistent::Shared;
use crate::{Params, Process, ProcessSet};

/// Sets of instances: for each dealer, the targets of its secrets.
pub(super) type Instances = Graph;

/// One dealer's completed sharing, and the reconstruction of each of its secrets.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Dealing {
    pub(crate) members: ProcessSet,
    /// This process's rows; none if it is not in M.
    pub(crate) rows: Arc<[Polynomial]>,
    /// For each process, the targets whose rows it has published.
    pub(super) published: Graph,
    pub(crate) secrets: Vec<ReconstructionState>,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct RoundHistory {
    pub(crate) dealings: Vec<Option<Arc<Dealing>>>,
    /// CoreInvocations: the instances for which this process is ready.
    pub(super) own: Instances,
    /// Each process's CoreInvocations.
    pub(super) lists: Shared<Vec<Option<Arc<Instances>>>>,
    /// The union of `lists`.
    pub(super) listed: Instances,
    /// (dealer, target, pair) for the conflicts in instances that nobody has listed yet, sorted.
    pub(super) unlisted_conflicts: Vec<(Process, Process, (Process, Process))>,
}

impl RoundHistory {
    pub(super) fn new(params: Params) -> Self {
        let n = params.n();
        Self {
            dealings: vec![None; n],
            own: Graph::empty(n),
            lists: Shared::new(vec![None; n]),
            listed: Graph::empty(n),
            unlisted_conflicts: Vec::new(),
        }
    }

    /// Those of `members` who owe no row for an instance of `list`; `None` while the M of one is
    /// not verified here.
    pub(super) fn paid(&self, params: Params, list: &Instances, mut members: ProcessSet) -> Option<ProcessSet> {
        for dealer in params.everyone().iter().filter(|&dealer| !list[dealer].is_empty()) {
            let dealing = self.dealings[dealer.index()].as_ref()?;
            let owes = |&member: &Process| !list[dealer].is_subset(dealing.published[member]);
            members = members - (dealing.members & members).iter().filter(owes).collect();
        }
        Some(members)
    }
}

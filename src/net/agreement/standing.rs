//! What a host reads from a node's state, and what it reports.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::protocol::aba::Stage;
use crate::protocol::{Lane, NodeState, SubsetState};
use crate::{Bit, Process, Round};

/// What a node decided.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The bit.
    pub bit: Bit,
    /// The latest round that it had finished by then, or else the first. A round in which it has
    /// announced early counts as finished.
    pub round: Round,
}

/// The proposals that a node has agreed on.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Subset {
    /// Those of at least n−t nodes, by proposer.
    pub proposals: BTreeMap<Process, Arc<[u8]>>,
    /// As [`Decision::round`], for the instance of ABA that had come furthest.
    pub round: Round,
}

pub(crate) trait Standing: Send + Sync + 'static {
    type Result: Clone + Send;

    /// The positions that it takes now, in a lane of an instance of ABA.
    fn window(&self, instance: Process, lane: Lane) -> Range<u32>;

    fn halted(&self) -> bool;

    fn result(&self) -> Option<Self::Result> {
        None
    }

    /// The latest round that it has begun.
    fn round(&self) -> Round {
        Round::FIRST
    }
}

/// See [`Decision::round`].
pub(crate) fn finished_round(state: &NodeState) -> Round {
    let is_finished = matches!(state.aba.stage, Stage::Retired | Stage::Standby(..));
    Round(state.round().0 - u32::from(!is_finished)).max(Round::FIRST)
}

/// See [`Subset::round`].
pub(crate) fn furthest_round(state: &SubsetState) -> Round {
    state.instances.iter().map(|instance| finished_round(instance)).max().unwrap_or(Round::FIRST)
}

impl Standing for NodeState {
    type Result = Decision;

    fn window(&self, _: Process, lane: Lane) -> Range<u32> {
        let first = if let Lane::Batches(origin) = lane { self.layers.batches.origins[origin.index()].next } else { 0 };
        first..self.horizon(lane)
    }

    fn halted(&self) -> bool {
        self.halted()
    }

    fn result(&self) -> Option<Decision> {
        self.decision().map(|bit| Decision { bit, round: finished_round(self) })
    }

    fn round(&self) -> Round {
        self.round()
    }
}

impl Standing for SubsetState {
    type Result = Subset;

    fn window(&self, instance: Process, lane: Lane) -> Range<u32> {
        self.instances[instance.index()].window(instance, lane)
    }

    fn halted(&self) -> bool {
        self.halted()
    }

    fn result(&self) -> Option<Subset> {
        Some(Subset { proposals: self.output()?.iter().cloned().collect(), round: furthest_round(self) })
    }

    fn round(&self) -> Round {
        self.instances.iter().map(|instance| instance.round()).max().unwrap_or(Round::FIRST)
    }
}

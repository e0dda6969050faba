//! What the nodes of a common subset send each other.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Process;
use crate::protocol::Lane;
use crate::protocol::acast::ACastMsg;
use crate::protocol::node::message::{Batch, Wire};

/// Any bytes. A-Cast relays and compares them just as it does a batch.
pub(crate) type Proposal = Batch;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum SubsetWire {
    /// A step of the A-Cast of this process's proposal. It must stay first: links tell a long item by that.
    Proposal(Process, ACastMsg<Proposal>),
    /// A message of the ABA on this process's proposal.
    Instance(Process, Wire),
}

/// A message between two [`SubsetNode`](super::SubsetNode)s.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SubsetMsg(pub(crate) SubsetWire);

impl SubsetMsg {
    /// As [`NodeMsg::position`](crate::protocol::NodeMsg::position). Each instance has its own lanes, and
    /// is named by the process whose proposal it decides on.
    pub fn position(&self) -> Option<((Process, Lane), u32)> {
        let SubsetWire::Instance(instance, wire) = &self.0 else { return None };
        wire.position().map(|(lane, position)| ((*instance, lane), position))
    }
}

impl fmt::Display for SubsetMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            SubsetWire::Proposal(origin, step) => write!(f, "{} of {origin}'s proposal", step.name()),
            SubsetWire::Instance(instance, wire) => write!(f, "{wire}, in the ABA on {instance}"),
        }
    }
}

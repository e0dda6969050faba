//! The messages of a [`Node`](crate::protocol::Node) and of a [`SubsetNode`](crate::protocol::SubsetNode),
//! as links see them.

use crate::net::guest::{Message, Slot};
use crate::net::wire::{MAX_ITEM_BYTES, Position, Version};
use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::subset::message::SubsetWire;
use crate::protocol::{Lane, MAX_BATCH_BYTES, MAX_PROPOSAL_BYTES, NodeMsg, ProposalTooLarge, Setup, SubsetMsg};
use crate::{Params, Process};

/// Lies beyond every node's lanes.
const NO_LANE: u16 = u16::MAX;

/// A message of the protocol.
pub(crate) trait Laned: Message {
    /// The most bytes of a proposal.
    const PROPOSAL_BYTES: usize;

    fn lanes(params: Params) -> u16;

    /// As [`Guest::cost`](crate::net::guest::Guest::cost): the bytes with which it starts an A-Cast.
    fn cost(&self, setup: Setup, from: Process) -> Option<usize>;
}

/// How many lanes one instance of ABA has.
pub(super) fn width(params: Params) -> u16 {
    params.n() as u16 + 1
}

/// The instance and its own lane behind a lane's number. `None` for the lane of the proposals.
pub(super) fn meaning(params: Params, lane: u16) -> Option<(Process, Lane)> {
    let member = |index: u16| Process::from_index(index.into()).filter(|&it| params.everyone().contains(it));
    Some((member(lane / width(params))?, member(lane % width(params)).map_or(Lane::Rounds, Lane::Batches)))
}

fn slot(params: Params, instance: Process, wire: &Wire) -> Slot {
    let first = instance.index() as u16 * width(params);
    let position = wire.position().map(|(lane, number)| match lane {
        Lane::Batches(origin) if params.everyone().contains(origin) => {
            Position { lane: first + origin.index() as u16, number }
        }
        Lane::Batches(_) => Position { lane: NO_LANE, number },
        Lane::Rounds => Position { lane: first + params.n() as u16, number },
    });
    let (kind, is_relay) = match wire {
        Wire::Cast { step, .. } => Slot::of_step(step),
        Wire::Private { dealer, msg, .. } => {
            (2 * dealer.index() as u8 + u8::from(matches!(msg, SharingMsg::Rows(_))), false)
        }
        Wire::Decided(_) => (instance.index() as u8, false),
    };
    Slot { position, kind, is_relay }
}

fn payload(wire: &mut Wire) -> Option<&mut Batch> {
    if let Wire::Cast { step, .. } = wire { Some(step.value_mut()) } else { None }
}

fn cost_of_step(step: &ACastMsg<Batch>) -> usize {
    if step.is_relay() { 0 } else { step.value().0.len() }
}

fn cost(wire: &Wire, setup: Setup, from: Process) -> Option<usize> {
    wire.is_well_formed(setup, from).then(|| if let Wire::Cast { step, .. } = wire { cost_of_step(step) } else { 0 })
}

impl Message for NodeMsg {
    type Payload = Batch;

    fn trusted_source(&self) -> Option<Process> {
        if let Wire::Cast { origin, .. } = self.0 { Some(origin) } else { None }
    }

    fn slot(&self, params: Params) -> Option<Slot> {
        Some(slot(params, Process::FIRST, &self.0))
    }

    fn payload(&mut self) -> Option<&mut Batch> {
        payload(&mut self.0)
    }
}

impl Laned for NodeMsg {
    const PROPOSAL_BYTES: usize = 0;

    fn lanes(params: Params) -> u16 {
        width(params)
    }

    fn cost(&self, setup: Setup, from: Process) -> Option<usize> {
        cost(&self.0, setup, from)
    }
}

impl Message for SubsetMsg {
    type Payload = Batch;

    const DIALECT: &str = "\0subset";
    const OLDEST_VERSION: Version = Version::Two;
    const LONGEST_ITEM: usize = MAX_PROPOSAL_BYTES + (MAX_ITEM_BYTES - MAX_BATCH_BYTES);

    fn trusted_source(&self) -> Option<Process> {
        match self.0 {
            SubsetWire::Proposal(origin, _) | SubsetWire::Instance(_, Wire::Cast { origin, .. }) => Some(origin),
            SubsetWire::Instance(..) => None,
        }
    }

    fn is_long(&self) -> bool {
        matches!(self.0, SubsetWire::Proposal(..))
    }

    fn slot(&self, params: Params) -> Option<Slot> {
        Some(match self.0 {
            SubsetWire::Proposal(origin, ref step) => {
                let (lane, (kind, is_relay)) = (Self::lanes(params) - 1, Slot::of_step(step));
                Slot { position: Some(Position { lane, number: origin.index() as u32 }), kind, is_relay }
            }
            SubsetWire::Instance(instance, ref wire) if params.everyone().contains(instance) => {
                slot(params, instance, wire)
            }
            SubsetWire::Instance(..) => {
                Slot { position: Some(Position { lane: NO_LANE, number: 0 }), kind: 0, is_relay: false }
            }
        })
    }

    fn payload(&mut self) -> Option<&mut Batch> {
        match &mut self.0 {
            SubsetWire::Proposal(_, step) => Some(step.value_mut()),
            SubsetWire::Instance(_, wire) => payload(wire),
        }
    }
}

impl Laned for SubsetMsg {
    const PROPOSAL_BYTES: usize = MAX_PROPOSAL_BYTES;

    fn lanes(params: Params) -> u16 {
        params.n() as u16 * width(params) + 1
    }

    fn cost(&self, setup: Setup, from: Process) -> Option<usize> {
        match &self.0 {
            SubsetWire::Proposal(origin, step) => {
                let fits = ProposalTooLarge::check(&step.value().0).is_ok();
                (fits && step.may_come(*origin, from)).then(|| cost_of_step(step))
            }
            SubsetWire::Instance(_, wire) => cost(wire, setup, from),
        }
    }
}

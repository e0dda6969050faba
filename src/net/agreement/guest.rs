//! The full node, correct or faulty, as a guest.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use stateright::actor::{Actor, Command, Out};

use super::Decision;
use crate::net::guest::{Conduct, Guest, Message, Sent, Slot};
use crate::net::wire::Position;
use crate::protocol::aba::Stage;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::BATCH_WINDOW;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::{Lane, NodeMsg, NodeState};
use crate::sim::FaultyState;
use crate::{Params, Process, Round};

/// Credit for batches grows in steps of this many, so that it seldom costs a datagram. Peers then
/// see a window that is up to three batches narrower than the node's.
const BATCH_CREDIT_STEP: u32 = 4;

const _: () = assert!(BATCH_CREDIT_STEP < BATCH_WINDOW);

/// Deliveries as (from, to, message). All nodes share one, so each message follows its causes.
pub(super) type Recording = Arc<Mutex<Vec<(Process, Process, NodeMsg)>>>;

/// The latest round that a node has finished. One that has finished none counts as in the first.
pub(super) fn finished_round(state: &NodeState) -> Round {
    let unfinished = u32::from(state.aba.stage != Stage::Retired);
    Round(state.round().0 - unfinished).max(Round::FIRST)
}

impl Message for NodeMsg {
    type Payload = Batch;

    fn slot(&self, params: Params) -> Option<Slot> {
        let position = self.position().map(|(lane, number)| match lane {
            Lane::Batches(origin) if params.everyone().contains(origin) => {
                Position { lane: origin.index() as u16, number }
            }
            Lane::Batches(_) => Position { lane: u16::MAX, number },
            Lane::Rounds => Position { lane: params.n() as u16, number },
        });
        let (kind, is_relay) = match &self.0 {
            Wire::Cast { step, .. } => Slot::of_step(step),
            Wire::Private { dealer, msg, .. } => {
                (2 * dealer.index() as u8 + u8::from(matches!(msg, SharingMsg::Rows(_))), false)
            }
            Wire::Decided(_) => (0, false),
        };
        Some(Slot { position, kind, is_relay })
    }

    fn payload(&mut self) -> Option<&mut Batch> {
        if let Wire::Cast { step, .. } = &mut self.0 { Some(step.value_mut()) } else { None }
    }
}

/// What the host reads from a state.
pub(super) trait Windowed {
    fn horizon(&self, lane: Lane) -> u32;

    /// The first batch of `origin` that it has not applied.
    fn next_batch(&self, origin: Process) -> u32;

    fn halted(&self) -> bool;

    fn decision(&self) -> Option<Decision>;
}

impl Windowed for NodeState {
    fn horizon(&self, lane: Lane) -> u32 {
        self.horizon(lane)
    }

    fn next_batch(&self, origin: Process) -> u32 {
        self.batches.origins[origin.index()].next
    }

    fn halted(&self) -> bool {
        self.halted()
    }

    fn decision(&self) -> Option<Decision> {
        self.decision().map(|bit| Decision { bit, round: finished_round(self) })
    }
}

impl Windowed for FaultyState {
    fn horizon(&self, lane: Lane) -> u32 {
        self.horizon(lane)
    }

    /// A twin may be anywhere behind the one that leads.
    fn next_batch(&self, _: Process) -> u32 {
        0
    }

    fn halted(&self) -> bool {
        self.halted()
    }

    fn decision(&self) -> Option<Decision> {
        None
    }
}

pub(super) struct NodeGuest<A: Actor<State: 'static>> {
    actor: A,
    pub(super) state: Cow<'static, A::State>,
    /// What it sent on starting, until the host takes that.
    opening: Sent<NodeMsg>,
    params: Params,
    me: Process,
    pub(super) decision: Option<Decision>,
    recording: Option<Recording>,
}

impl<A: Actor<Msg = NodeMsg, State: Windowed + Send + Sync + 'static> + Send + 'static> NodeGuest<A> {
    pub(super) fn new(params: Params, me: Process, actor: A, recording: Option<Recording>) -> Self {
        let (mut out, mut opening) = (Out::new(), Sent(Vec::new()));
        let state = Cow::Owned(actor.on_start(me.into(), &None, &mut out));
        send(out, &mut opening);
        Self { actor, state, opening, params, me, decision: None, recording }
    }
}

impl<A: Actor<Msg = NodeMsg, State: Windowed + Send + Sync + 'static> + Send + 'static> Guest for NodeGuest<A> {
    type Msg = NodeMsg;

    fn start(&mut self, sent: &mut Sent<NodeMsg>) -> Conduct {
        sent.0.append(&mut self.opening.0);
        Ok(())
    }

    fn heeds(&self, _: Process, _: &NodeMsg) -> bool {
        !self.state.halted()
    }

    fn receive(&mut self, from: Process, msg: NodeMsg, sent: &mut Sent<NodeMsg>) -> Conduct {
        if let Some(recording) = &self.recording
            && msg.position().is_none_or(|(lane, number)| number < self.state.horizon(lane))
        {
            recording.lock().unwrap_or_else(PoisonError::into_inner).push((from, self.me, msg.clone()));
        }
        let mut out = Out::new();
        self.actor.on_msg(self.me.into(), &mut self.state, from.into(), msg, &mut out);
        send(out, sent);
        self.decision = self.decision.or_else(|| self.state.decision());
        Ok(())
    }

    fn lanes(&self) -> u16 {
        self.params.n() as u16 + 1
    }

    fn window(&self, lane: u16) -> Range<u32> {
        match Process::from_index(lane.into()).filter(|&origin| self.params.everyone().contains(origin)) {
            Some(origin) => {
                let horizon = self.state.horizon(Lane::Batches(origin));
                self.state.next_batch(origin)..horizon / BATCH_CREDIT_STEP * BATCH_CREDIT_STEP
            }
            None => 0..self.state.horizon(Lane::Rounds),
        }
    }

    fn is_done(&self) -> bool {
        self.decision.is_some()
    }
}

/// A node does nothing but send to processes.
fn send<A: Actor<Msg = NodeMsg>>(out: Out<A>, sent: &mut Sent<NodeMsg>) {
    for command in out {
        if let Command::Send(to, msg) = command
            && let Some(to) = Process::from_index(to.into())
        {
            sent.push(to.into(), msg);
        }
    }
}

//! The full node, correct or faulty, as a guest.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use stateright::actor::{Actor, Command, Out};

use super::Decision;
use crate::net::host::{Guest, Sent};
use crate::net::run::Started;
use crate::net::wire::Position;
use crate::protocol::aba::Stage;
use crate::protocol::{Lane, NodeMsg, NodeState};
use crate::sim::FaultyState;
use crate::{Params, Process, Round};

/// Credit for batches grows in steps of this many, so that it seldom costs a datagram. Peers then
/// see a window that is up to three batches narrower than the node's.
const BATCH_CREDIT_STEP: u32 = 4;

const _: () = assert!(BATCH_CREDIT_STEP < crate::protocol::node::BATCH_WINDOW);

/// Deliveries as (from, to, message). All nodes share one, so each message follows its causes.
pub(super) type Recording = Arc<Mutex<Vec<(Process, Process, NodeMsg)>>>;

/// The latest round that a node has finished. One that has finished none counts as in the first.
pub(super) fn finished_round(state: &NodeState) -> Round {
    let unfinished = u32::from(state.aba.stage != Stage::Retired);
    Round(state.round().0 - unfinished).max(Round::FIRST)
}

/// What the host reads from a state.
pub(super) trait Windowed {
    fn horizon(&self, lane: Lane) -> u32;

    fn decision(&self) -> Option<Decision>;
}

impl Windowed for NodeState {
    fn horizon(&self, lane: Lane) -> u32 {
        self.horizon(lane)
    }

    fn decision(&self) -> Option<Decision> {
        self.decision().map(|bit| Decision { bit, round: finished_round(self) })
    }
}

impl Windowed for FaultyState {
    fn horizon(&self, lane: Lane) -> u32 {
        self.horizon(lane)
    }

    fn decision(&self) -> Option<Decision> {
        None
    }
}

pub(super) struct NodeGuest<A: Actor<State: 'static>> {
    actor: A,
    pub(super) state: Cow<'static, A::State>,
    params: Params,
    me: Process,
    pub(super) decision: Option<Decision>,
    recording: Option<Recording>,
}

impl<A: Actor<Msg = NodeMsg, State: Windowed + Send + Sync + 'static> + Send + 'static> NodeGuest<A> {
    pub(super) fn start(params: Params, me: Process, actor: A, recording: Option<Recording>) -> Started<Self> {
        let mut out = Out::new();
        let state = Cow::Owned(actor.on_start(me.into(), &None, &mut out));
        (Self { actor, state, params, me, decision: None, recording }, sends(out).collect())
    }
}

impl<A: Actor<Msg = NodeMsg, State: Windowed + Send + Sync + 'static> + Send + 'static> Guest for NodeGuest<A> {
    type Msg = NodeMsg;

    fn receive(&mut self, from: Process, msg: NodeMsg, sent: &mut Sent<NodeMsg>) -> Result<(), String> {
        if let Some(recording) = &self.recording
            && msg.position().is_none_or(|(lane, number)| number < self.state.horizon(lane))
        {
            recording.lock().unwrap_or_else(PoisonError::into_inner).push((from, self.me, msg.clone()));
        }
        let mut out = Out::new();
        self.actor.on_msg(self.me.into(), &mut self.state, from.into(), msg, &mut out);
        sent.extend(sends(out));
        self.decision = self.decision.or_else(|| self.state.decision());
        Ok(())
    }

    fn position(&self, msg: &NodeMsg) -> Option<Position> {
        let (lane, number) = msg.position()?;
        let lane = match lane {
            Lane::Batches(origin) => origin.index(),
            Lane::Rounds => self.params.n(),
        };
        Some(Position { lane: lane as u8, number })
    }

    fn horizon(&self, lane: u8) -> u32 {
        match Process::from_index(lane.into()).filter(|&origin| self.params.everyone().contains(origin)) {
            Some(origin) => self.state.horizon(Lane::Batches(origin)) / BATCH_CREDIT_STEP * BATCH_CREDIT_STEP,
            None => self.state.horizon(Lane::Rounds),
        }
    }

    fn is_done(&self) -> bool {
        self.decision.is_some()
    }
}

/// A node does nothing but send to processes.
fn sends<A: Actor<Msg = NodeMsg>>(out: Out<A>) -> impl Iterator<Item = (Process, NodeMsg)> {
    out.into_iter().filter_map(|command| match command {
        Command::Send(to, msg) => Some((Process::from_index(to.into())?, msg)),
        _ => None,
    })
}

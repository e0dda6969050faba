//! A node of the protocol, correct or faulty, as a guest.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use stateright::actor::{Actor, Command, Out};

use super::lanes::{self, Laned};
use super::standing::Standing;
use crate::net::guest::{Conduct, Guest, Sent};
use crate::protocol::node::BATCH_WINDOW;
use crate::protocol::statement::Statement;
use crate::protocol::{Lane, MAX_BATCH_BYTES, Setup};
use crate::{Params, Process, ProcessSet};

/// Credit for batches grows in steps of this many, so that it seldom costs a datagram. Peers then
/// see a window that is up to three batches narrower than the node's.
const BATCH_CREDIT_STEP: u32 = 4;

const _: () = assert!(BATCH_CREDIT_STEP < BATCH_WINDOW);

/// Deliveries as (from, to, message). All nodes share one, so each message follows its causes.
pub(crate) type Recording<M> = Arc<Mutex<Vec<(Process, Process, M)>>>;

/// A node that agrees on a bit or on a subset, or attacks those that do.
pub(crate) trait Participant: Actor<Msg: Laned, State: Standing> + Send + 'static {}

impl<A: Actor<Msg: Laned, State: Standing> + Send + 'static> Participant for A {}

pub(crate) type ResultOf<A> = <<A as Actor>::State as Standing>::Result;

pub(super) struct NodeGuest<A: Participant> {
    actor: A,
    pub(super) state: Cow<'static, A::State>,
    /// What it sent on starting, until the host takes that.
    opening: Sent<A::Msg>,
    params: Params,
    me: Process,
    /// As it was when it first had one.
    pub(super) result: Option<ResultOf<A>>,
    recording: Option<Recording<A::Msg>>,
}

impl<A: Participant> NodeGuest<A> {
    pub(super) fn new(params: Params, me: Process, actor: A, recording: Option<Recording<A::Msg>>) -> Self {
        let (mut out, mut opening) = (Out::new(), Sent(Vec::new()));
        let state = Cow::Owned(actor.on_start(me.into(), &None, &mut out));
        send(out, &mut opening);
        Self { actor, state, opening, params, me, result: None, recording }
    }
}

impl<A: Participant> Guest for NodeGuest<A> {
    type Msg = A::Msg;

    fn start(&mut self, sent: &mut Sent<A::Msg>) -> Conduct {
        sent.0.append(&mut self.opening.0);
        Ok(())
    }

    fn heeds(&self, _: Process, _: &A::Msg) -> bool {
        !self.state.halted()
    }

    fn cost(&self, from: Process, msg: &A::Msg) -> Option<usize> {
        msg.cost(Setup::deployed(self.params), from)
    }

    /// A batch that has been applied speaks only of rounds within the window. The others fill at most the window
    /// of batches.
    fn budget(&self) -> usize {
        let of_instance = |instance| {
            let rounds = self.state.window(instance, Lane::Rounds).end as usize - 1;
            rounds.saturating_mul(Statement::round_size_bound(self.params)) + BATCH_WINDOW as usize * MAX_BATCH_BYTES
        };
        let instances = ProcessSet::first((self.lanes() / lanes::width(self.params)).into());
        instances.iter().map(of_instance).fold(A::Msg::PROPOSAL_BYTES, usize::saturating_add)
    }

    fn receive(&mut self, from: Process, msg: A::Msg, sent: &mut Sent<A::Msg>) -> Conduct {
        if let Some(recording) = &self.recording {
            recording.lock().unwrap_or_else(PoisonError::into_inner).push((from, self.me, msg.clone()));
        }
        let mut out = Out::new();
        self.actor.on_msg(self.me.into(), &mut self.state, from.into(), msg, &mut out);
        send(out, sent);
        if self.result.is_none() {
            self.result = self.state.result();
        }
        Ok(())
    }

    fn lanes(&self) -> u16 {
        A::Msg::lanes(self.params)
    }

    fn window(&self, lane: u16) -> Range<u32> {
        let Some((instance, lane)) = lanes::meaning(self.params, lane) else { return 0..self.params.n() as u32 };
        let Range { start, end } = self.state.window(instance, lane);
        start..if lane == Lane::Rounds { end } else { end / BATCH_CREDIT_STEP * BATCH_CREDIT_STEP }
    }

    fn is_done(&self) -> bool {
        self.result.is_some()
    }
}

/// A node does nothing but send to processes.
fn send<A: Participant>(out: Out<A>, sent: &mut Sent<A::Msg>) {
    for command in out {
        if let Command::Send(to, msg) = command
            && let Some(to) = Process::from_index(to.into())
        {
            sent.push(to.into(), msg);
        }
    }
}

//! The real node, over an ideal A-Cast of its batches.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use rand::{RngCore, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::node::{Sends, Tap};
use crate::protocol::statement::Statement;
use crate::protocol::{Entropy, Node, NodeMsg, NodeState, Setup};
use crate::{Bit, Process, Round};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(in crate::models) enum Msg {
    /// A-Cast by a node, with its number.
    Batch(u32, Vec<Statement>),
    /// A-Cast by a process that is no node. It arrives as that process's next batch.
    Says(Vec<Statement>),
    /// Over one link, as it travels.
    Direct(NodeMsg),
    /// One layer's output or request to another.
    Event(Statement),
}

impl Msg {
    pub(in crate::models) fn private(round: Round, dealer: Process, msg: SharingMsg) -> Self {
        Self::Direct(NodeMsg(Wire::Private { round, dealer, msg }))
    }
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Batch(_, statements) | Self::Says(statements) => write!(f, "[{}]", statements.iter().format("; ")),
            Self::Direct(msg) => msg.fmt(f),
            Self::Event(event) => event.fmt(f),
        }
    }
}

/// Fixed secrets, different for each seed and round.
pub(in crate::models) struct Seeded(pub(in crate::models) u32);

impl Entropy for Seeded {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        Box::new(rand_chacha::ChaCha8Rng::seed_from_u64(u64::from(self.0) << 32 | u64::from(round.0)))
    }
}

#[derive(Clone)]
pub(in crate::models) struct Host(pub(in crate::models) Node);

struct Events<'a>(&'a mut Outbox<Msg>);

impl Tap for Events<'_> {
    fn emits(&mut self, _: Process, event: &Statement) {
        self.0.emit(Msg::Event(event.clone()));
    }
}

impl Host {
    pub(in crate::models) fn new(setup: Setup, input: Bit, entropy: impl Entropy + 'static) -> Self {
        let mut node = Node::new(setup.params, input, Arc::new(entropy));
        node.setup = setup;
        Self(node)
    }

    /// Passes on all but the echoes and readies, for which the ideal A-Cast stands.
    fn send(sends: Sends, out: &mut Outbox<Msg>) {
        for (recipients, wire) in sends {
            match wire {
                Wire::Cast { number, step: ACastMsg::Msg(batch), .. } => out.acast(Msg::Batch(number, batch.decode())),
                Wire::Cast { .. } => {}
                _ => recipients.iter().for_each(|to| out.push(Target::One(to), Msg::Direct(NodeMsg(wire.clone())))),
            }
        }
    }
}

impl Layer for Host {
    type Msg = Msg;
    type State = NodeState;

    fn setup(&self) -> &Setup {
        &self.0.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<Msg>) -> NodeState {
        let mut sends = Sends::new();
        let state = self.0.start(me, &mut Events(out), &mut sends);
        Self::send(sends, out);
        state
    }

    fn receive(&self, me: Process, state: &mut NodeState, from: Address, msg: &Msg, out: &mut Outbox<Msg>) -> Reading {
        let Address::Process(from) = from else { return Reading::Malformed };
        // A batch is delivered by a "ready" from everyone.
        let everyone = self.setup().params.everyone();
        let ready = |number, statements| {
            NodeMsg(Wire::Cast { origin: from, number, step: ACastMsg::Ready(Batch::encode(statements)) })
        };
        let (senders, msg) = match msg {
            Msg::Batch(number, statements) => (everyone, ready(*number, statements)),
            Msg::Says(statements) => (everyone, ready(state.layers.batches.origins[from.index()].next, statements)),
            Msg::Direct(msg) => (from.into(), msg.clone()),
            Msg::Event(_) => return Reading::Malformed,
        };
        if !self.0.accepts(state, from, &msg) {
            return if state.halted() { Reading::Done } else { Reading::Later };
        }
        let mut sends = Sends::new();
        for sender in senders.iter() {
            self.0.turn(me, state, &mut Events(out), &mut sends).receive(sender, msg.0.clone());
        }
        Self::send(sends, out);
        Reading::Done
    }
}

//! A real node of which only the announcements' A-Casts, and "decided", reach the network.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::protocol::aba::AbaMsg;
use crate::protocol::acast::ACastMsg;
use crate::protocol::decision::DecisionState;
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::protocol::node::Sends;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::statement::Statement;
use crate::protocol::{Node, NodeMsg, NodeState, Setup};
use crate::{Bit, Process};

pub(super) const VALUE: Bit = Bit::One;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Msg {
    /// Of this process's announcement.
    Cast(Process, ACastMsg<Bit>),
    Plain(AbaMsg),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cast(origin, msg) => write!(f, "{msg} for {origin}'s announcement"),
            Self::Plain(msg) => msg.fmt(f),
        }
    }
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub(super) enum State {
    Running(NodeState),
    /// Its host has stopped it.
    Halted(Box<DecisionState>),
}

/// The rest of a node hardly changes here, and is costly to hash.
impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.decision().hash(hasher);
        if let Self::Running(node) = self {
            for (&(origin, _), cast) in node.casts.iter() {
                (origin, cast.readied, cast.echoes.backers, cast.readies.backers).hash(hasher);
            }
        }
    }
}

impl State {
    pub(super) fn decision(&self) -> &DecisionState {
        match self {
            Self::Running(node) => &node.aba.decision,
            Self::Halted(decision) => decision,
        }
    }
}

/// Each announcement is its origin's first batch.
pub(super) struct Relay {
    node: Node,
    announcement: Batch,
    /// What it has received before the run starts.
    given: Vec<(Process, Msg)>,
}

impl Relay {
    pub(super) fn new(node: Node, given: Vec<(Process, Msg)>) -> Self {
        Self { node, announcement: Batch::encode(&[Statement::Aba(AbaMsg::CompleteWith(VALUE))]), given }
    }
}

impl Layer for Relay {
    type Msg = Msg;
    type State = State;

    fn setup(&self) -> &Setup {
        &self.node.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<Msg>) -> State {
        let mut state = State::Running(self.node.start(me, &mut (), &mut Sends::new()));
        let mut sent = Outbox::default();
        for (from, msg) in &self.given {
            let _ = self.receive(me, &mut state, Address::Process(*from), msg, &mut sent);
        }
        // The others have been given these echoes, so they are no longer in flight.
        for (to, msg) in sent {
            let is_echo = matches!(msg, Msg::Cast(_, ACastMsg::Echo(_)));
            match to {
                Target::Each if is_echo => out.push(Target::One(me), msg),
                Target::One(peer) if is_echo && peer != me => {}
                _ => out.push(to, msg),
            }
        }
        state
    }

    fn receive(&self, me: Process, state: &mut State, from: Address, msg: &Msg, out: &mut Outbox<Msg>) -> Reading {
        let (State::Running(node), Address::Process(from)) = (&mut *state, from) else { return Reading::Done };
        let wire = NodeMsg(match *msg {
            Msg::Cast(origin, ref step) => {
                Wire::Cast { origin, number: 0, step: step.carrying(self.announcement.clone()) }
            }
            Msg::Plain(AbaMsg::Decided(bit)) => Wire::Decided(bit),
            Msg::Plain(_) => return Reading::Malformed,
        });
        let mut sends = Sends::new();
        if self.node.accepts(node, from, &wire) {
            self.node.turn(me, node, &mut (), &mut sends).receive(from, wire.0);
        }
        for (recipients, wire) in sends {
            let msg = match wire {
                Wire::Cast { origin, step, .. } if *step.value() == self.announcement => {
                    Msg::Cast(origin, step.carrying(VALUE))
                }
                Wire::Decided(bit) => Msg::Plain(AbaMsg::Decided(bit)),
                _ => continue,
            };
            if recipients == self.node.setup.params.everyone() {
                out.push(Target::Each, msg);
            } else {
                recipients.iter().for_each(|to| out.push(Target::One(to), msg.clone()));
            }
        }
        if node.halted() {
            *state = State::Halted(Box::new(node.aba.decision.clone()));
        }
        Reading::Done
    }
}

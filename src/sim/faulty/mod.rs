//! Faulty processes that need no control of the schedule, so they work on any network.
//!
//! Each runs the real node, and bends what it says ([`statements`]) or what it sends ([`wires`]).

mod meddler;
mod statements;
mod subset;
mod wires;

use std::borrow::Cow;
use std::sync::Arc;

use rand::Rng;
use stateright::actor::{Actor, Id, Out};

use self::meddler::Meddler;
pub(crate) use self::subset::{FaultySubsetNode, FaultySubsetState};
use super::Adversary;
use super::seeds::{self, Secrets, Stream};
use crate::protocol::layer::own_process;
use crate::protocol::node::{Sends, send_all};
use crate::protocol::{Lane, Node, NodeMsg, NodeState, Order, Rules};
use crate::{Bit, Params, Process, ProcessSet};

/// A Byzantine process, to be hosted like a [`Node`].
#[derive(Clone)]
pub struct FaultyNode {
    params: Params,
    adversary: Adversary,
    seed: u64,
    /// The second is the twin, with the other input and other secrets.
    nodes: [Node; 2],
}

/// The adversary is not one of [`Adversary::STANDALONE`].
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("the adversary {0} works only in the simulator; choose one of: {known}", known = itertools::join(Adversary::STANDALONE, ", "))]
pub struct NeedsSchedule(Adversary);

/// All that a [`FaultyNode`] remembers.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct FaultyState {
    /// Two for twins, and none once it has fallen silent.
    copies: Vec<Persona>,
    /// How many more messages it sends before it crashes.
    fuse: u64,
    meddler: Meddler,
}

/// One real node under the faulty identity.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct Persona {
    state: NodeState,
    audience: ProcessSet,
}

impl FaultyState {
    /// As [`NodeState::horizon`].
    pub fn horizon(&self, lane: Lane) -> u32 {
        self.leading().map_or(u32::MAX, |state| state.horizon(lane))
    }

    /// Whether it will never send again.
    pub fn halted(&self) -> bool {
        self.leading().is_none()
    }

    /// The copy whose horizon counts. A twin that falls too far behind it loses messages.
    pub(super) fn leading(&self) -> Option<&NodeState> {
        self.copies.iter().map(|copy| &copy.state).find(|state| !state.halted())
    }

    /// Passes on what one copy has sent.
    fn emit(&mut self, audience: ProcessSet, honest: &mut Sends, sends: &mut Sends) {
        for (recipients, wire) in honest.drain(..) {
            let reached = (recipients & audience).lowest(self.fuse.try_into().unwrap_or(usize::MAX));
            self.fuse -= reached.len() as u64;
            self.meddler.send(reached, wire, sends);
        }
    }
}

impl FaultyNode {
    /// A process that attacks in the given way. Its choices follow from `seed` and its id.
    pub fn new(params: Params, adversary: Adversary, input: Bit, seed: u64) -> Result<Self, NeedsSchedule> {
        let node = Self::unchecked(params, Rules::Repaired, adversary, input, seed);
        Adversary::STANDALONE.contains(&adversary).then_some(node).ok_or(NeedsSchedule(adversary))
    }

    /// As [`Node::with_order`].
    #[must_use]
    pub fn with_order(self, order: Order) -> Self {
        Self { nodes: self.nodes.map(|node| node.with_order(order)), ..self }
    }

    pub(super) fn unchecked(params: Params, rules: Rules, adversary: Adversary, input: Bit, seed: u64) -> Self {
        // Its secrets need hiding from nobody, so all faulty processes may draw the same ones.
        let node = |input, seed: u64| Node::new(params, input, Arc::new(Secrets::faulty(seed))).with_rules(rules);
        Self { params, adversary, seed, nodes: [node(input, seed), node(!input, !seed)] }
    }

    /// A state without copies, and the audience of each copy to come.
    fn prepare(&self, me: Process) -> (FaultyState, Vec<ProcessSet>) {
        let Self { params, adversary, .. } = *self;
        let mut rng = seeds::rng(self.seed, Stream::Faults(me));
        // A process sends about 40n² messages in a round.
        let fuse =
            if adversary == Adversary::Crash { rng.random_range(1..80 * params.n().pow(2) as u64) } else { u64::MAX };
        let mut meddler = Meddler { params, adversary, me, rarity: 2 << rng.random_range(0..5u32), rng };
        let audiences = match adversary {
            Adversary::Silent => vec![],
            Adversary::Omit => vec![params.everyone() - meddler.victims(params.t() + 1)],
            Adversary::Twins => {
                let few = meddler.victims(params.n() / 2);
                vec![params.everyone() - few, few.with(me)]
            }
            _ => vec![params.everyone()],
        };
        (FaultyState { copies: Vec::new(), fuse, meddler }, audiences)
    }

    pub(super) fn start(&self, me: Process, sends: &mut Sends) -> FaultyState {
        let (mut faulty, audiences) = self.prepare(me);
        for (audience, node) in audiences.into_iter().zip(&self.nodes) {
            let mut honest = Sends::new();
            let state = node.start(me, &mut faulty.meddler, &mut honest);
            faulty.emit(audience, &mut honest, sends);
            faulty.copies.push(Persona { state, audience });
        }
        faulty
    }

    /// Goes on from the state of a process that was correct until now.
    pub(super) fn take_over(
        me: Process,
        node: &Node,
        state: &NodeState,
        adversary: Adversary,
        seed: u64,
    ) -> (Self, FaultyState) {
        let this =
            Self::unchecked(node.setup.params, node.setup.rules, adversary, Bit::Zero, seed).with_order(node.order);
        let (mut faulty, audiences) = this.prepare(me);
        faulty.copies.extend(audiences.into_iter().map(|audience| Persona { state: state.clone(), audience }));
        (this, faulty)
    }

    pub(super) fn receive(
        &self,
        me: Process,
        faulty: &mut FaultyState,
        from: Process,
        msg: NodeMsg,
        sends: &mut Sends,
    ) {
        let mut honest = Sends::new();
        for (index, node) in self.nodes.iter().enumerate().take(faulty.copies.len()) {
            let Persona { state, audience } = &mut faulty.copies[index];
            if node.accepts(state, from, &msg) {
                node.turn(me, state, &mut faulty.meddler, &mut honest).receive(from, msg.0.clone());
                let audience = *audience;
                faulty.emit(audience, &mut honest, sends);
            }
        }
        if faulty.fuse == 0 {
            faulty.copies.clear();
        }
    }
}

impl Actor for FaultyNode {
    type Msg = NodeMsg;
    type State = FaultyState;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> FaultyState {
        let mut sends = Sends::new();
        let state = self.start(own_process(id), &mut sends);
        send_all(sends, NodeMsg, out);
        state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<FaultyState>, src: Id, msg: NodeMsg, out: &mut Out<Self>) {
        let Some(from) = Process::from_index(src.into()) else { return };
        let mut sends = Sends::new();
        self.receive(own_process(id), state.to_mut(), from, msg, &mut sends);
        send_all(sends, NodeMsg, out);
    }
}

//! The full node: every layer, composed, with nothing ideal.
//!
//! Its only rule of the paper is [`dealing`]. [`transport`] turns peers' messages into statements,
//! and [`stack`] passes those between the layers, as [`wiring`] says.

mod dealing;
pub(crate) mod message;
pub(crate) mod stack;
mod tap;
mod transport;
pub(crate) mod wiring;

use std::borrow::Cow;
use std::sync::Arc;

use rand::RngCore;
use stateright::actor::{Actor, Id, Out};

use self::message::Wire;
pub use self::message::{Lane, NodeMsg};
use self::stack::{RoundState, Topic};
pub(crate) use self::tap::Tap;
use super::aba::{Aba, AbaState};
use super::acast::ACastState;
use super::batch::{BatchState, Batcher};
use super::certification::{Certification, CertificationState};
use super::layer::{Layer, Outbox, own_process};
use super::persistent::{Map, Shared, Sorted, Tree};
use super::statement::Statement;
use super::{Order, Rules, Setup};
use crate::address::Address;
use crate::{Bit, Params, Process, ProcessSet, Round};

/// How many of an origin's batches may be under way at one node.
pub(crate) const BATCH_WINDOW: u32 = 8;

/// How many rounds beyond its own a node stores messages for.
pub(crate) const ROUND_WINDOW: u32 = 2;

/// What a node sends in one turn: each message with its recipients.
pub(crate) type Sends = Vec<(ProcessSet, Wire)>;

/// Where a dealer's secrets and polynomials come from.
pub trait Entropy: Send + Sync {
    /// A generator for one round's dealing. Peers must not be able to predict it.
    fn rng(&self, round: Round) -> Box<dyn RngCore>;
}

/// One process of the agreement protocol. Process Pi runs under `Id::from(i - 1)`, and sends only
/// to processes, itself included.
#[derive(Clone)]
pub struct Node {
    pub(crate) setup: Setup,
    pub(crate) order: Order,
    input: Option<Bit>,
    entropy: Arc<dyn Entropy>,
}

impl Node {
    /// A node that runs the repaired protocol in [`Order::Paper`], and proposes `input`.
    pub fn new(params: Params, input: Bit, entropy: Arc<dyn Entropy>) -> Self {
        Self { input: Some(input), ..Self::without_input(params, entropy) }
    }

    /// Until [`stack::Turn::propose`] gives it an input, it only relays A-Casts and follows step 2d.
    pub(crate) fn without_input(params: Params, entropy: Arc<dyn Entropy>) -> Self {
        Self { setup: Setup::deployed(params), order: Order::Paper, input: None, entropy }
    }

    /// The same node, in another order. The nodes of one run need not follow the same.
    #[must_use]
    pub fn with_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    pub(crate) fn with_rules(mut self, rules: Rules) -> Self {
        self.setup.rules = rules;
        self
    }

    fn aba(&self) -> Aba {
        Aba { setup: self.setup, order: self.order, input: self.input }
    }

    pub(crate) fn start(&self, me: Process, tap: &mut dyn Tap, sends: &mut Sends) -> NodeState {
        let mut sent = Outbox::default();
        let aba = self.aba().start(me, &mut sent);
        let layers = Layers {
            certification: Certification(self.setup).start(me, &mut Outbox::default()),
            rounds: Tree::default(),
            batches: Batcher(self.setup).start(me, &mut Outbox::default()),
            delivered: Map::default(),
            heard: Tree::default(),
            waiting: Map::default(),
            faults: ProcessSet::EMPTY,
        };
        let mut state = NodeState { casts: Sorted::default(), aba, layers: Shared::new(layers) };
        let mut turn = self.turn(me, &mut state, tap, sends);
        turn.route(sent, Statement::Aba);
        turn.finish();
        state
    }

    /// Whether a turn may be given this message.
    pub(crate) fn accepts(&self, state: &NodeState, from: Process, msg: &NodeMsg) -> bool {
        let in_window = msg.position().is_none_or(|(lane, position)| position < state.horizon(lane));
        in_window && !state.halted() && self.setup.params.everyone().contains(from)
    }
}

/// All that a [`Node`] remembers. Clones share structure.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct NodeState {
    /// The A-Casts under way, by origin and number. Nearly every message changes nothing else.
    pub(crate) casts: Sorted<(Process, u32), Shared<ACastState<message::Batch>>, 4>,
    pub(crate) aba: AbaState,
    pub(crate) layers: Shared<Layers>,
}

/// What lies between the A-Casts and ABA.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Layers {
    pub(crate) certification: CertificationState,
    pub(crate) rounds: Tree<Round, Arc<RoundState>>,
    pub(crate) batches: BatchState,
    /// Delivered batches that wait for an earlier one, or for this node to catch up in rounds. They stay
    /// encoded, which takes far less room.
    delivered: Map<(Process, u32), message::Batch>,
    /// For each sharing, whether its rows came, and whose points.
    heard: Tree<(Round, Process), (bool, ProcessSet)>,
    waiting: Map<(Round, Topic), Vec<(Address, Statement)>>,
    faults: ProcessSet,
}

impl NodeState {
    /// The decided bit.
    pub fn decision(&self) -> Option<Bit> {
        self.aba.decision.value
    }

    /// The latest round that this node has begun.
    pub fn round(&self) -> Round {
        self.aba.round
    }

    /// Whether it has stopped. What it has sent must still be delivered.
    pub fn halted(&self) -> bool {
        self.aba.decision.halted
    }

    /// The processes that have sent it something that no correct process sends.
    pub fn faults(&self) -> ProcessSet {
        self.layers.faults
    }

    /// The first position of `lane` that it does not accept yet. It never decreases.
    pub fn horizon(&self, lane: Lane) -> u32 {
        match lane {
            Lane::Rounds => self.round().0.saturating_add(ROUND_WINDOW + 1),
            Lane::Batches(origin) => {
                let origin = self.layers.batches.origins.get(origin.index());
                origin.map_or(0, |origin| origin.next.saturating_add(BATCH_WINDOW))
            }
        }
    }
}

impl Actor for Node {
    type Msg = NodeMsg;
    type State = NodeState;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> NodeState {
        let mut sends = Sends::new();
        let state = self.start(own_process(id), &mut (), &mut sends);
        send_all(sends, NodeMsg, out);
        state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<NodeState>, src: Id, msg: NodeMsg, out: &mut Out<Self>) {
        if let Some(from) = Process::from_index(src.into()).filter(|&from| self.accepts(state, from, &msg)) {
            let mut sends = Sends::new();
            self.turn(own_process(id), state.to_mut(), &mut (), &mut sends).receive(from, msg.0);
            send_all(sends, NodeMsg, out);
        }
    }
}

pub(crate) fn send_all<W: Clone, A: Actor>(sends: Vec<(ProcessSet, W)>, wrap: fn(W) -> A::Msg, out: &mut Out<A>) {
    for (recipients, wire) in sends {
        recipients.iter().for_each(|recipient| out.send(recipient.into(), wrap(wire.clone())));
    }
}

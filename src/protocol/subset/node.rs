//! The whole node of a common subset: the rules, an A-Cast for each proposal, and a full node for each
//! instance of ABA. The instances share nothing but the links.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;

use rand::RngCore;
use stateright::actor::{Actor, Id, Out};

use super::choice::{Choice, ChoiceMsg, ChoiceState};
use super::message::{Proposal, SubsetMsg, SubsetWire};
use crate::address::Address;
use crate::protocol::acast::{ACast, ACastMsg, ACastState};
use crate::protocol::layer::{Layer, Outbox, Reading, own_process};
use crate::protocol::node::message::Batch;
use crate::protocol::node::stack::Turn;
use crate::protocol::node::{Sends, Tap, send_all};
use crate::protocol::{Entropy, Lane, Node, NodeMsg, NodeState, Order, Rules};
use crate::{Params, Process, ProcessSet, Round};

/// The longest proposal.
pub const MAX_PROPOSAL_BYTES: usize = 4 << 20;

/// A proposal is longer than [`MAX_PROPOSAL_BYTES`].
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("a proposal has at most {MAX_PROPOSAL_BYTES} bytes, not {0}")]
pub struct ProposalTooLarge(usize);

/// What a node sends in one turn: each message with its recipients.
pub(crate) type SubsetSends = Vec<(ProcessSet, SubsetWire)>;

/// Proposals, each with its proposer, in the order of those.
pub(crate) type Chosen = [(Process, Arc<[u8]>)];

/// A [`Tap`] for each instance.
pub(crate) trait Taps {
    fn of(&mut self, instance: Process) -> &mut dyn Tap;
}

impl Taps for () {
    fn of(&mut self, _: Process) -> &mut dyn Tap {
        self
    }
}

/// One instance's part of a node's entropy. The instances take the generators in turn, so no two
/// dealings draw from the same.
struct Portion {
    whole: Arc<dyn Entropy>,
    instance: Process,
}

impl Entropy for Portion {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        // A node keeps every round, so it runs out of memory long before round 2²⁶.
        let earlier = (round.0 - 1) * Params::MAX_PROCESSES as u32;
        self.whole.rng(Round(earlier + u32::from(self.instance.number())))
    }
}

/// One process of the common subset. It is hosted like a [`Node`].
#[derive(Clone)]
pub struct SubsetNode {
    choice: Choice<Proposal>,
    /// By the index of the process whose proposal each decides on.
    pub(crate) instances: Vec<Node>,
}

impl SubsetNode {
    /// A node that proposes these bytes, in [`Order::Early`]. It asks `entropy` for a different round in
    /// each round of each instance.
    pub fn new(params: Params, proposal: Arc<[u8]>, entropy: Arc<dyn Entropy>) -> Result<Self, ProposalTooLarge> {
        ProposalTooLarge::check(&proposal)?;
        let instance = |instance| {
            Node::without_input(params, Arc::new(Portion { whole: Arc::clone(&entropy), instance }))
                .with_order(Order::Early)
        };
        let instances: Vec<_> = params.everyone().iter().map(instance).collect();
        Ok(Self { choice: Choice { setup: instances[0].setup, proposal: Batch(proposal) }, instances })
    }

    /// The same node, with every instance in another order.
    #[must_use]
    pub fn with_order(mut self, order: Order) -> Self {
        self.instances.iter_mut().for_each(|node| node.order = order);
        self
    }

    pub(crate) fn with_rules(mut self, rules: Rules) -> Self {
        self.choice.setup.rules = rules;
        self.instances.iter_mut().for_each(|node| node.setup.rules = rules);
        self
    }

    pub(crate) fn start(&self, me: Process, taps: &mut dyn Taps, sends: &mut SubsetSends) -> SubsetState {
        let (params, mut sent) = (self.choice.setup.params, Outbox::default());
        // Without an input, an instance sends nothing.
        let idle = |node: &Node| Arc::new(node.start(me, &mut (), &mut Sends::new()));
        let mut state = SubsetState {
            choice: self.choice.start(me, &mut sent),
            casts: Arc::new(vec![ACastState::default(); params.n()]),
            instances: self.instances.iter().map(idle).collect(),
            waiting: Vec::new(),
            output: None,
            faults: ProcessSet::EMPTY,
        };
        let mut step = Step { node: self, me, state: &mut state, taps, sends, events: VecDeque::new() };
        step.route(sent);
        state
    }

    pub(crate) fn receive(
        &self,
        me: Process,
        state: &mut SubsetState,
        (from, wire): (Process, SubsetWire),
        taps: &mut dyn Taps,
        sends: &mut SubsetSends,
    ) {
        let everyone = self.choice.setup.params.everyone();
        let mut step = Step { node: self, me, state, taps, sends, events: VecDeque::new() };
        match wire {
            _ if !everyone.contains(from) => {}
            SubsetWire::Proposal(named, _) | SubsetWire::Instance(named, _) if !everyone.contains(named) => {
                step.state.faults.insert(from);
            }
            SubsetWire::Proposal(origin, msg) => step.relay(from, origin, &msg),
            SubsetWire::Instance(instance, wire) => {
                let (index, msg) = (instance.index(), NodeMsg(wire));
                if self.instances[index].accepts(&step.state.instances[index], from, &msg) {
                    step.run(instance, |turn| turn.receive(from, msg.0));
                }
            }
        }
        step.finish();
    }
}

impl ProposalTooLarge {
    pub(crate) fn check(proposal: &[u8]) -> Result<(), Self> {
        if proposal.len() > MAX_PROPOSAL_BYTES { Err(Self(proposal.len())) } else { Ok(()) }
    }
}

/// All that a [`SubsetNode`] remembers. Clones share structure.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct SubsetState {
    choice: ChoiceState<Proposal>,
    /// These two are by index.
    casts: Arc<Vec<ACastState<Proposal>>>,
    pub(crate) instances: Vec<Arc<NodeState>>,
    /// The events that the rules read only after some further decision.
    waiting: Vec<(Address, ChoiceMsg<Proposal>)>,
    output: Option<Arc<Chosen>>,
    faults: ProcessSet,
}

impl SubsetState {
    /// The chosen proposals, each with its proposer, in the order of those.
    pub fn output(&self) -> Option<&Chosen> {
        self.output.as_deref()
    }

    /// Whether no peer needs anything more from it. What it has sent must still be delivered.
    pub fn halted(&self) -> bool {
        self.output.is_some() && self.instances.iter().all(|instance| instance.halted())
    }

    /// As [`NodeState::faults`].
    pub fn faults(&self) -> ProcessSet {
        self.instances.iter().fold(self.faults, |faults, instance| faults | instance.faults())
    }

    /// As [`NodeState::horizon`], for a lane of one instance.
    pub fn horizon(&self, (instance, lane): (Process, Lane)) -> u32 {
        self.instances.get(instance.index()).map_or(0, |instance| instance.horizon(lane))
    }
}

/// The handling of one message, with all that follows from it.
struct Step<'a> {
    node: &'a SubsetNode,
    me: Process,
    state: &'a mut SubsetState,
    taps: &'a mut dyn Taps,
    sends: &'a mut SubsetSends,
    /// Readies, deliveries and decisions that the rules have yet to read.
    events: VecDeque<(Address, ChoiceMsg<Proposal>)>,
}

impl Step<'_> {
    fn finish(mut self) {
        while let Some((from, event)) = self.events.pop_front() {
            let mut sent = Outbox::default();
            if self.node.choice.receive(self.me, &mut self.state.choice, from, &event, &mut sent) == Reading::Later {
                self.state.waiting.push((from, event));
            }
            self.route(sent);
        }
    }

    fn route(&mut self, sent: Outbox<ChoiceMsg<Proposal>>) {
        for (_, msg) in sent {
            match msg {
                ChoiceMsg::Proposal(proposal) => {
                    let mut steps = Outbox::default();
                    let setup = self.node.choice.setup;
                    ACast { setup, sender: self.me, input: Some(proposal) }.start(self.me, &mut steps);
                    self.send_cast(self.me, steps);
                }
                ChoiceMsg::Input(instance, bit) => self.run(instance, |turn| turn.propose(bit)),
                ChoiceMsg::Output(chosen) => {
                    self.state.output = Some(chosen.into_iter().map(|(from, proposal)| (from, proposal.0)).collect());
                }
                ChoiceMsg::Decided(..) | ChoiceMsg::Ready(..) => {}
            }
        }
    }

    fn relay(&mut self, from: Process, origin: Process, msg: &ACastMsg<Proposal>) {
        let layer = ACast { setup: self.node.choice.setup, sender: origin, input: None };
        let (cast, mut steps) = (&mut Arc::make_mut(&mut self.state.casts)[origin.index()], Outbox::default());
        if ProposalTooLarge::check(&msg.value().0).is_err()
            || layer.receive(self.me, cast, Address::Process(from), msg, &mut steps) == Reading::Malformed
        {
            self.state.faults.insert(from);
        }
        self.send_cast(origin, steps);
    }

    fn send_cast(&mut self, origin: Process, steps: Outbox<ACastMsg<Proposal>>) {
        for (_, step) in steps {
            if let ACastMsg::Ready(proposal) = &step {
                self.events.push_back((Address::Host, ChoiceMsg::Ready(origin, proposal.clone())));
            }
            if let ACastMsg::Delivered(proposal) = step {
                self.events.push_back((Address::Process(origin), ChoiceMsg::Proposal(proposal)));
            } else {
                self.sends.push((self.node.choice.setup.params.everyone(), SubsetWire::Proposal(origin, step)));
            }
        }
    }

    /// Gives one instance a turn, and notes its decision.
    fn run(&mut self, instance: Process, act: impl FnOnce(Turn<'_>)) {
        let (state, mut sends) = (Arc::make_mut(&mut self.state.instances[instance.index()]), Sends::new());
        let was_undecided = state.decision().is_none();
        act(self.node.instances[instance.index()].turn(self.me, state, self.taps.of(instance), &mut sends));
        self.sends.extend(sends.into_iter().map(|(to, wire)| (to, SubsetWire::Instance(instance, wire))));
        if let Some(bit) = state.decision().filter(|_| was_undecided) {
            self.events.push_back((Address::Host, ChoiceMsg::Decided(instance, bit)));
            self.events.extend(self.state.waiting.drain(..));
        }
    }
}

impl Actor for SubsetNode {
    type Msg = SubsetMsg;
    type State = SubsetState;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> SubsetState {
        let mut sends = SubsetSends::new();
        let state = self.start(own_process(id), &mut (), &mut sends);
        send_all(sends, SubsetMsg, out);
        state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<SubsetState>, src: Id, msg: SubsetMsg, out: &mut Out<Self>) {
        let Some(from) = Process::from_index(src.into()) else { return };
        let mut sends = SubsetSends::new();
        self.receive(own_process(id), state.to_mut(), (from, msg.0), &mut (), &mut sends);
        send_all(sends, SubsetMsg, out);
    }
}

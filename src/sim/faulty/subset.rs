//! A faulty process of a common subset. It attacks the A-Casts of the proposals, and is a
//! [`FaultyNode`] in each instance, with an input that it picks whatever has been delivered.

use std::borrow::Cow;
use std::sync::Arc;

use rand::Rng;
use stateright::actor::{Actor, Id, Out};

use super::{FaultyNode, FaultyState};
use crate::address::Address;
use crate::protocol::acast::{ACast, ACastMsg, ACastState};
use crate::protocol::layer::{Layer, Outbox, own_process};
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::node::{Sends, send_all};
use crate::protocol::subset::SubsetSends;
use crate::protocol::subset::message::{Proposal, SubsetWire};
use crate::protocol::{NodeMsg, SubsetMsg};
use crate::sim::seeds::{self, Stream};
use crate::sim::{Adversary, Scenario};
use crate::{Bit, Process, ProcessSet};

#[derive(Clone)]
pub(crate) struct FaultySubsetNode {
    /// The second is the twin's.
    proposals: [Proposal; 2],
    /// It runs no ABA, and only lends its manner to the proposals' A-Casts.
    proposer: FaultyNode,
    instances: Vec<FaultyNode>,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct FaultySubsetState {
    proposer: FaultyState,
    /// For each twin, its audience and its A-Casts by origin.
    casts: Vec<(ProcessSet, Vec<ACastState<Proposal>>)>,
    /// How many more "decided" it hears before it proposes.
    delay: usize,
    pub(crate) instances: Vec<FaultyState>,
}

impl FaultySubsetNode {
    /// The scenario's adversary is one of [`Adversary::STANDALONE`].
    pub(crate) fn new(scenario: &Scenario, me: Process, proposal: Arc<[u8]>, seed: u64) -> Self {
        let mut rng = seeds::rng(seed, Stream::Faults(me));
        let mut node = || {
            let (input, seed) = (Bit::from(rng.random::<bool>()), rng.random());
            FaultyNode::unchecked(scenario.params, scenario.rules, scenario.adversary, input, seed)
                .with_order(scenario.order)
        };
        let other = proposal.split_last().map_or(vec![0], |(last, rest)| [rest, &[!last]].concat());
        let instances = (0..scenario.params.n()).map(|_| node()).collect();
        Self { proposals: [Batch(proposal), other.into()], proposer: node(), instances }
    }

    pub(in crate::sim) fn start(&self, me: Process, sends: &mut SubsetSends) -> FaultySubsetState {
        let FaultyNode { params, adversary, .. } = self.proposer;
        let (mut proposer, audiences) = self.proposer.prepare(me);
        // It has few chances here, so it takes them soon.
        proposer.meddler.rarity = 2;
        if adversary == Adversary::Crash {
            proposer.fuse %= 3 * params.n() as u64;
        }
        // A proposal that comes while the others give their zeros splits its instance, which then needs the coin.
        let is_late = matches!(adversary, Adversary::BadDealer | Adversary::Withhold | Adversary::Mutate);
        let delay = if is_late { proposer.meddler.rng.random_range(0..=params.quorum() * params.n()) } else { 0 };
        let casts = audiences.into_iter().map(|audience| (audience, vec![ACastState::default(); params.n()])).collect();
        let instances = params.everyone().iter().zip(&self.instances);
        let instances =
            instances.map(|(instance, node)| within(instance, sends, |sent| node.start(me, sent))).collect();
        let mut state = FaultySubsetState { proposer, casts, delay, instances };
        if delay == 0 {
            self.propose(me, &mut state, sends);
        }
        state
    }

    pub(in crate::sim) fn receive(
        &self,
        me: Process,
        state: &mut FaultySubsetState,
        (from, wire): (Process, SubsetWire),
        sends: &mut SubsetSends,
    ) {
        match wire {
            SubsetWire::Proposal(origin, step) => {
                for (audience, casts) in &mut state.casts {
                    let (Some(cast), mut steps) = (casts.get_mut(origin.index()), Outbox::default()) else { return };
                    let _ = self.cast(origin, None).receive(me, cast, Address::Process(from), &step, &mut steps);
                    relay(&mut state.proposer, *audience, origin, steps, sends);
                }
            }
            SubsetWire::Instance(instance, wire) => {
                if matches!(wire, Wire::Decided(_)) && state.delay > 0 {
                    state.delay -= 1;
                    if state.delay == 0 {
                        self.propose(me, state, sends);
                    }
                }
                let Some((node, own)) = self.instances.iter().zip(&mut state.instances).nth(instance.index()) else {
                    return;
                };
                within(instance, sends, |sent| node.receive(me, own, from, NodeMsg(wire), sent));
            }
        }
    }

    fn cast(&self, sender: Process, input: Option<Proposal>) -> ACast<Proposal> {
        ACast { setup: self.proposer.nodes[0].setup, sender, input }
    }

    fn propose(&self, me: Process, state: &mut FaultySubsetState, sends: &mut SubsetSends) {
        for ((audience, _), proposal) in state.casts.iter().zip(&self.proposals) {
            let mut steps = Outbox::default();
            self.cast(me, Some(proposal.clone())).start(me, &mut steps);
            relay(&mut state.proposer, *audience, me, steps, sends);
        }
    }
}

/// Sends what `act` sends as messages of one instance.
fn within<T>(instance: Process, sends: &mut SubsetSends, act: impl FnOnce(&mut Sends) -> T) -> T {
    let mut sent = Sends::new();
    let result = act(&mut sent);
    sends.extend(sent.into_iter().map(|(to, wire)| (to, SubsetWire::Instance(instance, wire))));
    result
}

/// Bends the steps of a proposal's A-Cast as it would those of a batch's.
fn relay(
    proposer: &mut FaultyState,
    audience: ProcessSet,
    origin: Process,
    steps: Outbox<ACastMsg<Proposal>>,
    sends: &mut SubsetSends,
) {
    let steps = steps.into_iter().filter(|(_, step)| !matches!(step, ACastMsg::Delivered(_)));
    let mut honest = steps.map(|(_, step)| (audience, Wire::Cast { origin, number: 0, step })).collect();
    let mut bent = Sends::new();
    proposer.emit(audience, &mut honest, &mut bent);
    for (to, wire) in bent {
        if let Wire::Cast { step, .. } = wire {
            sends.push((to, SubsetWire::Proposal(origin, step)));
        }
    }
}

impl Actor for FaultySubsetNode {
    type Msg = SubsetMsg;
    type State = FaultySubsetState;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> FaultySubsetState {
        let mut sends = SubsetSends::new();
        let state = self.start(own_process(id), &mut sends);
        send_all(sends, SubsetMsg, out);
        state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<FaultySubsetState>, src: Id, msg: SubsetMsg, out: &mut Out<Self>) {
        let Some(from) = Process::from_index(src.into()) else { return };
        let mut sends = SubsetSends::new();
        self.receive(own_process(id), state.to_mut(), (from, msg.0), &mut sends);
        send_all(sends, SubsetMsg, out);
    }
}

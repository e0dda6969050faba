//! One run of a common subset, from its seed to its outcome.

use std::sync::Arc;

use super::Scenario;
use super::faulty::{FaultySubsetNode, FaultySubsetState};
use super::monitor::SubsetMonitor;
use super::network::{Envelope, Network};
use super::outcome::Outcome;
use super::parked::Parked;
use super::seeds::{self, Secrets, Stream};
use crate::protocol::subset::SubsetSends;
use crate::protocol::subset::message::SubsetWire;
use crate::protocol::{Lane, SubsetMsg, SubsetNode, SubsetState};
use crate::{Process, ProcessSet};

type InstanceLane = (Process, Lane);

enum Member {
    Correct(SubsetNode, SubsetState),
    Faulty(Box<(FaultySubsetNode, FaultySubsetState)>),
}

impl Member {
    fn horizon(&self, (instance, lane): InstanceLane) -> u32 {
        match self {
            Self::Correct(_, state) => state.horizon((instance, lane)),
            Self::Faulty(faulty) => faulty.1.instances[instance.index()].horizon(lane),
        }
    }
}

pub(super) struct SubsetRun {
    correct: ProcessSet,
    members: Vec<(Member, Parked<SubsetMsg, InstanceLane>)>,
    monitor: SubsetMonitor,
    network: Network<SubsetMsg>,
}

impl SubsetRun {
    pub(super) fn new(scenario: &Scenario, seed: u64) -> Self {
        let (params, cast) = (scenario.params, scenario.cast(seed));
        let attack = Scenario { adversary: cast.adversary, ..scenario.clone() };
        // Each has its own length, and the first is empty.
        let proposals: Vec<Arc<[u8]>> = (0..params.n()).map(|index| vec![index as u8; index].into()).collect();
        let correct = params.everyone() - cast.faulty;
        let mut run = Self {
            correct,
            members: Vec::new(),
            monitor: SubsetMonitor::new(scenario, correct, proposals.clone()),
            network: Network::new(params, cast.scheduler, seeds::rng(seed, Stream::Schedule)),
        };
        for (me, proposal) in params.everyone().iter().zip(proposals) {
            let mut sends = SubsetSends::new();
            let member = if correct.contains(me) {
                let node = SubsetNode::new(params, proposal, Arc::new(Secrets::of(me, seed))).expect("it is short");
                let node = node.with_rules(scenario.rules).with_order(scenario.order);
                let state = node.start(me, &mut run.monitor, &mut sends);
                Member::Correct(node, state)
            } else {
                let node = FaultySubsetNode::new(&attack, me, proposal, seed);
                let state = node.start(me, &mut sends);
                Member::Faulty(Box::new((node, state)))
            };
            run.members.push((member, Parked::default()));
            run.send(me, &mut sends);
        }
        run
    }

    /// Runs to the end. `None` if `stop` says so first.
    pub(super) fn finish(mut self, stop: &dyn Fn() -> bool) -> Option<Outcome> {
        let mut time = None;
        while !self.monitor.is_over() {
            if self.network.arrivals.is_multiple_of(1 << 12) && stop() {
                return None;
            }
            let Some(envelope) = self.network.pop() else { break };
            self.deliver(envelope);
            time = time.or(self.monitor.all_finished().then_some(self.network.now()));
        }
        let stuck = !self.monitor.is_over();
        for me in self.correct.iter() {
            if let (Member::Correct(node, state), _) = &self.members[me.index()] {
                self.monitor.at_end(me, node, state, stuck);
            }
        }
        Some(self.monitor.outcome(time.unwrap_or(self.network.now()), self.network.arrivals))
    }

    fn deliver(&mut self, envelope: Envelope<SubsetMsg>) {
        let (me, mut sends) = (envelope.to, SubsetSends::new());
        let (member, parked) = &mut self.members[me.index()];
        if let Some(place) = envelope.msg.position().filter(|&(lane, position)| position >= member.horizon(lane)) {
            return parked.push(envelope, place);
        }
        let instance = if let SubsetWire::Instance(instance, _) = envelope.msg.0 { Some(instance) } else { None };
        let letter = (envelope.from, envelope.msg.0);
        match member {
            // It has left, as a node on a network may.
            Member::Correct(_, state) if state.halted() => {}
            Member::Correct(node, state) => {
                node.receive(me, state, letter, &mut self.monitor, &mut sends);
                self.monitor.after_turn(me, instance, state);
            }
            Member::Faulty(faulty) => faulty.0.receive(me, &mut faulty.1, letter, &mut sends),
        }
        parked.release(|lane| member.horizon(lane), &mut self.network.due);
        self.send(me, &mut sends);
    }

    fn send(&mut self, from: Process, sends: &mut SubsetSends) {
        for (recipients, wire) in sends.drain(..) {
            for to in recipients.iter() {
                let envelope = self.network.stamp(from, to, SubsetMsg(wire.clone()), self.correct);
                self.network.push(envelope);
            }
        }
    }
}

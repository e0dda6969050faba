//! One run, from its seed to its outcome.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::director::Director;
use super::faulty::{FaultyNode, FaultyState};
use super::instance::{Instance, is_early};
use super::network::{Envelope, Network};
use super::outcome::Outcome;
use super::parked::Parked;
use super::processes::Correct;
use super::seeds::{self, Stream};
use super::{Adversary, Scenario};
use crate::Process;
use crate::protocol::node::Sends;
use crate::protocol::{Lane, NodeMsg, NodeState};

/// Corruption during the run. It chooses by traffic, which is all that it can see.
struct Corrupter {
    rng: ChaCha8Rng,
    /// The message counts at which it strikes, latest first.
    moments: Vec<u64>,
}

pub(super) struct Run {
    seed: u64,
    correct: Correct,
    faulty: Vec<Option<(FaultyNode, FaultyState)>>,
    director: Option<Director>,
    corrupter: Corrupter,
    network: Network,
    parked: Vec<Parked<NodeMsg, Lane>>,
    /// How many messages each process has sent.
    traffic: Vec<u64>,
}

impl Run {
    pub(super) fn new(scenario: &Scenario, seed: u64) -> Self {
        let (params, cast) = (scenario.params, scenario.cast(seed));
        let (correct, mut sent) = Correct::start(scenario, seed, &cast.inputs, cast.faulty);
        let mut faulty: Vec<_> = (0..params.n()).map(|_| None).collect();
        let mut director = Director::new(scenario, cast.adversary, cast.faulty);
        for me in cast.faulty.iter() {
            let (input, mut sends) = (cast.inputs[me.index()], Sends::new());
            if let Some(director) = &mut director {
                director.enlist(|tap| Instance::start(scenario, seed, me, input, tap, &mut sends));
            } else {
                let node = FaultyNode::unchecked(params, scenario.rules, cast.adversary, input, seed);
                let node = node.with_order(scenario.order);
                let state = node.start(me, &mut sends);
                faulty[me.index()] = Some((node, state));
            }
            sent.push((me, sends));
        }
        let mut rng = seeds::rng(!seed, Stream::Schedule);
        let strikes = if cast.adversary == Adversary::Adaptive { params.t() } else { 0 };
        // Within about the first two rounds.
        let mut moments: Vec<_> = (0..strikes).map(|_| rng.random_range(0..60 * params.n().pow(3) as u64)).collect();
        moments.sort_unstable_by(|a, b| b.cmp(a));
        let mut run = Self {
            seed,
            correct,
            faulty,
            director,
            corrupter: Corrupter { rng, moments },
            network: Network::new(params, cast.scheduler, seeds::rng(seed, Stream::Schedule)),
            parked: (0..params.n()).map(|_| Parked::default()).collect(),
            traffic: vec![0; params.n()],
        };
        sent.into_iter().for_each(|(from, mut sends)| run.send(from, &mut sends));
        run
    }

    /// Runs to the end, showing `watch` each message as a correct process reads it. `None` if
    /// `stop` says so first.
    pub(super) fn finish(mut self, stop: &dyn Fn() -> bool, mut watch: impl FnMut(&Envelope)) -> Option<Outcome> {
        let (mut sends, mut time) = (Sends::new(), None);
        while !self.correct.is_over() {
            if self.network.arrivals.is_multiple_of(1 << 12) && stop() {
                return None;
            }
            let Some(envelope) = self.next() else { break };
            let to = envelope.to;
            self.deliver(envelope, &mut sends, &mut watch);
            self.send(to, &mut sends);
            if time.is_none() && self.correct.monitor.all_decided() {
                time = Some(self.network.now());
            }
            if self.corrupter.moments.pop_if(|moment| *moment <= self.network.arrivals).is_some() {
                self.corrupt();
            }
        }
        self.correct.conclude(true);
        Some(self.correct.monitor.outcome(time.unwrap_or(self.network.now()), self.network.arrivals))
    }

    fn next(&mut self) -> Option<Envelope> {
        loop {
            if let Some(envelope) = self.network.pop() {
                return Some(envelope);
            }
            for (from, mut sends) in self.director.as_mut()?.advance(&mut self.network)? {
                self.send(from, &mut sends);
            }
        }
    }

    fn state(&self, process: Process) -> Option<&NodeState> {
        let faulty = || self.faulty[process.index()].as_ref()?.1.leading();
        self.correct.state(process).or_else(|| self.director.as_ref()?.state(process)).or_else(faulty)
    }

    fn deliver(&mut self, envelope: Envelope, sends: &mut Sends, watch: &mut impl FnMut(&Envelope)) {
        let to = envelope.to;
        let Some(state) = self.state(to).filter(|state| !state.halted()) else { return };
        if let Some(place) = envelope.msg.position().filter(|_| is_early(state, &envelope.msg)) {
            return self.parked[to.index()].push(envelope, place);
        }
        if self.correct.monitor.correct.contains(to) {
            watch(&envelope);
            self.correct.receive(envelope.from, to, envelope.msg, sends);
        } else if let Some(director) = &mut self.director {
            director.receive(envelope, sends);
        } else if let Some((node, state)) = &mut self.faulty[to.index()] {
            node.receive(to, state, envelope.from, envelope.msg, sends);
        }
        if !self.parked[to.index()].is_empty() {
            let (mut parked, mut due) =
                (std::mem::take(&mut self.parked[to.index()]), std::mem::take(&mut self.network.due));
            self.state(to).into_iter().for_each(|state| parked.release(|lane| state.horizon(lane), &mut due));
            (self.parked[to.index()], self.network.due) = (parked, due);
        }
    }

    fn send(&mut self, from: Process, sends: &mut Sends) {
        let correct = self.correct.monitor.correct;
        for (recipients, wire) in sends.drain(..) {
            self.traffic[from.index()] += recipients.len() as u64;
            if let Some(director) = &mut self.director {
                director.overhear(from, recipients, &wire);
            }
            for to in recipients.iter() {
                let envelope = self.network.stamp(from, to, NodeMsg(wire.clone()), correct);
                match &mut self.director {
                    Some(director) => director.admit(envelope, &mut self.network),
                    None => self.network.push(envelope),
                }
            }
        }
    }

    fn corrupt(&mut self) {
        let busiest = self.correct.monitor.correct.iter().max_by_key(|process| self.traffic[process.index()]);
        let Some(Instance { me, node, state }) = busiest.and_then(|victim| self.correct.corrupt(victim)) else {
            return;
        };
        let adversary = *Adversary::STANDALONE.choose(&mut self.corrupter.rng).unwrap_or(&Adversary::Silent);
        self.faulty[me.index()] = Some(FaultyNode::take_over(me, &node, &state, adversary, self.seed));
    }
}

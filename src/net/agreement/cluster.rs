//! A whole cluster in one process, with faults to order.

use std::sync::{Arc, PoisonError};
use std::time::Duration;

use itertools::Itertools;

use super::guest::{NodeGuest, Recording, finished_round};
use super::{Decision, SeededEntropy};
use crate::net::run::Loopback;
use crate::net::transport::Station;
use crate::net::{Error, Options, Traffic};
use crate::protocol::{Entropy, Node};
use crate::sim::{Adversary, FaultyNode, Inputs, ScenarioError, Secrets, Trace};
use crate::{Bit, Params, Process, ProcessSet, Round};

/// n nodes on free loopback ports, with keys made for the occasion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cluster {
    /// The size.
    pub params: Params,
    /// What the nodes propose.
    pub inputs: Inputs,
    /// How many nodes are faulty, at most t. They are the last ones.
    pub faulty: usize,
    /// What they do: one of [`Adversary::STANDALONE`]. Silent ones never connect.
    pub adversary: Adversary,
    /// Whether to keep a trace. All secrets then follow from one seed, which the trace holds.
    pub record: bool,
}

/// How far a cluster has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The correct nodes that have decided.
    pub decided: usize,
    /// The latest round that one of them has begun.
    pub round: Round,
    /// What they have sent.
    pub traffic: Traffic,
}

/// How a cluster's run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClusterReport {
    /// What each correct node proposed, in order.
    pub inputs: Vec<Bit>,
    /// What each decided before the timeout.
    pub decisions: Vec<Option<Decision>>,
    /// The latest round that one of them had finished when it decided, or else at the end.
    pub round: Round,
    /// From before the keys were made to the last decision.
    pub elapsed: Duration,
    /// What all nodes sent.
    pub traffic: Traffic,
    /// The nodes that a correct one caught sending what no correct node sends.
    pub blamed: ProcessSet,
    /// Every delivery to a correct node, if asked for.
    pub trace: Option<Trace>,
}

impl Cluster {
    /// The largest n that is recorded. A trace grows with n³.
    pub const MAX_RECORDED: usize = 10;

    /// Correct nodes with split inputs.
    pub fn new(params: Params) -> Self {
        Self { params, inputs: Inputs::Split, faulty: 0, adversary: Adversary::Silent, record: false }
    }

    /// Runs until every correct node has decided, or until the timeout. It calls `progress` about ten
    /// times a second.
    pub fn run(&self, options: &Options, mut progress: impl FnMut(Progress)) -> Result<ClusterReport, Error> {
        let Self { params, adversary, .. } = *self;
        self.validate().map_err(Error::Setting)?;
        let (mut inputs, seed) = (self.draw_inputs(), rand::random());
        let correct = ProcessSet::first(params.n() - self.faulty);
        let (faulty, recording) = (params.everyone() - correct, self.record.then(Recording::default));

        let cluster = Loopback::new(params, options)?;
        let open_correct = |me: Process| {
            cluster.open(me, |own_seed| {
                let entropy: Arc<dyn Entropy> =
                    if self.record { Arc::new(Secrets::of(me, seed)) } else { Arc::new(SeededEntropy(own_seed)) };
                NodeGuest::new(params, me, Node::new(params, inputs[me.index()], entropy), recording.clone())
            })
        };
        let open_faulty = |me: Process| {
            let node = FaultyNode::new(params, adversary, inputs[me.index()], rand::random());
            let node = node.map_err(|error| Error::Setting(error.to_string()))?;
            cluster.open(me, |_| NodeGuest::new(params, me, node, None))
        };
        let stations: Vec<_> = correct.iter().map(open_correct).try_collect()?;
        let active = faulty.iter().filter(|_| adversary != Adversary::Silent);
        let attackers: Vec<_> = active.map(open_faulty).try_collect()?;
        let guests = cluster.finish(&stations, || progress(survey(&stations)))?;

        let elapsed = cluster.elapsed();
        let traffic =
            stations.iter().map(|node| node.traffic()).chain(attackers.iter().map(|node| node.traffic())).sum();
        let trace = recording.map(|recording| {
            let deliveries = std::mem::take(&mut *recording.lock().unwrap_or_else(PoisonError::into_inner));
            let adversary = if faulty.is_empty() { Adversary::None } else { adversary };
            Trace::of_deliveries(params, adversary, seed, inputs.clone(), faulty, deliveries)
        });
        inputs.truncate(correct.len());
        let rounds =
            guests.iter().map(|guest| guest.decision.map_or(finished_round(&guest.state), |decision| decision.round));
        Ok(ClusterReport {
            inputs,
            decisions: guests.iter().map(|guest| guest.decision).collect(),
            round: rounds.max().unwrap_or(Round::FIRST),
            elapsed,
            traffic,
            blamed: guests.iter().flat_map(|guest| guest.state.faults().iter()).collect(),
            trace,
        })
    }

    fn validate(&self) -> Result<(), String> {
        let (n, t) = (self.params.n(), self.params.t());
        FaultyNode::new(self.params, self.adversary, Bit::Zero, 0).map_err(|error| error.to_string())?;
        match &self.inputs {
            Inputs::Given(bits) if bits.len() != n => Err(ScenarioError::InputCount(bits.len(), n).to_string()),
            _ if self.faulty > t => Err(format!("at most t={t} nodes may be faulty, not {}", self.faulty)),
            _ if self.record && n > Self::MAX_RECORDED => {
                Err(format!("a trace is recorded only up to n={}, not at n={n}", Self::MAX_RECORDED))
            }
            _ => Ok(()),
        }
    }

    fn draw_inputs(&self) -> Vec<Bit> {
        let draw = |index: usize| match &self.inputs {
            Inputs::Given(bits) => bits[index],
            Inputs::Split => Bit::from(index % 2 == 1),
            Inputs::Random => Bit::from(rand::random::<bool>()),
        };
        (0..self.params.n()).map(draw).collect()
    }
}

fn survey(stations: &[Arc<Station<NodeGuest<Node>>>]) -> Progress {
    let traffic = stations.iter().map(|station| station.traffic()).sum();
    let mut progress = Progress { decided: 0, round: Round::FIRST, traffic };
    for station in stations {
        if let Some(guest) = station.host.lock().guest() {
            progress.decided += usize::from(guest.decision.is_some());
            progress.round = progress.round.max(guest.state.round());
        }
    }
    progress
}

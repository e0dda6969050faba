//! A whole cluster in one process, with faults to order: the simulator's faulty nodes on the real network.

mod faulty;
mod subset;

use std::sync::{Arc, PoisonError};
use std::time::Duration;

use itertools::Itertools;

pub use self::subset::SubsetReport;
use crate::net::agreement::{Decision, Ending, Gathering, Progress, Recording, finished_round};
use crate::net::{Error, Options, Traffic};
use crate::protocol::{Entropy, Node};
use crate::sim::{Adversary, FaultyNode, Inputs, Scenario, ScenarioError, Secrets, Trace};
use crate::{Bit, Params, Process, ProcessSet, Round};

/// n nodes on free loopback ports, with keys made for the occasion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cluster {
    /// The size.
    pub params: Params,
    /// The bits that the nodes propose.
    pub inputs: Inputs,
    /// How many nodes are faulty, at most t. They are the last ones.
    pub faulty: usize,
    /// What they do: one of [`Adversary::STANDALONE`]. Silent ones never connect.
    pub adversary: Adversary,
    /// Whether to keep a trace. All secrets then follow from one seed, which the trace holds.
    pub record: bool,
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
    pub fn run(&self, options: &Options, progress: impl FnMut(Progress)) -> Result<ClusterReport, Error> {
        let Self { params, adversary, .. } = *self;
        self.validate().map_err(Error::Setting)?;
        let (mut inputs, seed) = (self.draw_inputs(), rand::random());
        let (correct, recording) = (self.correct(), self.record.then(Recording::default));
        let attacker = |me: Process| {
            let node = FaultyNode::new(params, adversary, inputs[me.index()], rand::random());
            node.map(|node| (me, node.with_order(options.order))).map_err(|error| Error::Setting(error.to_string()))
        };
        let node = |me: Process, own| {
            let entropy: Arc<dyn Entropy> = if self.record { Arc::new(Secrets::of(me, seed)) } else { own };
            Node::new(params, inputs[me.index()], entropy).with_order(options.order)
        };
        let attackers = self.attackers().iter().map(attacker).try_collect()?;
        let Ending { states, results: decisions, offenders, elapsed, traffic } =
            Gathering { params, correct, attackers, recording: recording.clone() }.run(node, options, progress)?;

        let trace = recording.map(|recording| {
            let deliveries = std::mem::take(&mut *recording.lock().unwrap_or_else(PoisonError::into_inner));
            Trace::of_deliveries(self.scenario(options), seed, inputs.clone(), params.everyone() - correct, deliveries)
        });
        inputs.truncate(correct.len());
        let rounds = states.iter().zip(&decisions).map(|(state, it)| it.map_or(finished_round(state), |it| it.round));
        let round = rounds.max().unwrap_or(Round::FIRST);
        let blamed = states.iter().fold(offenders, |blamed, state| blamed | state.faults());
        Ok(ClusterReport { inputs, decisions, round, elapsed, traffic, blamed, trace })
    }

    fn correct(&self) -> ProcessSet {
        ProcessSet::first(self.params.n() - self.faulty)
    }

    /// The faulty nodes that connect.
    fn attackers(&self) -> ProcessSet {
        if self.adversary == Adversary::Silent { ProcessSet::EMPTY } else { self.params.everyone() - self.correct() }
    }

    fn scenario(&self, options: &Options) -> Scenario {
        let adversary = if self.faulty == 0 { Adversary::None } else { self.adversary };
        Scenario { order: options.order, ..Scenario::new(self.params, adversary) }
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

//! The stored form of a run.

use std::cell::RefCell;
use std::fmt;

use indexmap::IndexSet;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::network::Envelope;
use super::replay::{Label, Stage, Step};
use super::run::Run;
use super::{Inputs, Invariant, Scenario, ScenarioError, Violation};
use crate::check::Journal;
use crate::protocol::NodeMsg;
use crate::{Bit, Process, ProcessSet};

const VERSION: u64 = 1;

/// The most deliveries that are recorded, before shrinking.
const MAX_RECORDED: usize = 2_000_000;

/// The deliveries to the correct processes in one run.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trace {
    version: u64,
    kind: String,
    scenario: Scenario,
    /// It gives the correct dealers their secrets.
    seed: u64,
    inputs: Vec<Bit>,
    faulty: Vec<Process>,
    /// What it breaks, if anything.
    property: Option<Invariant>,
    /// The faulty processes' messages, as they travel, in hexadecimal.
    forged: Vec<String>,
    steps: Vec<Step>,
}

/// How a trace ends, with the events that lead there.
#[derive(Clone, Debug)]
pub struct Replay {
    /// What is broken.
    pub violation: Option<Violation>,
    /// The bit, if every correct process has decided.
    pub decision: Option<Bit>,
    story: Vec<String>,
}

/// Why a trace cannot be recorded or replayed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// There is no such run.
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    /// The run is too long to keep.
    #[error("the run has more than {MAX_RECORDED} deliveries")]
    TooLong,
    /// Runs of a common subset are not stored.
    #[error("a run of a common subset has no trace; its seed makes it again")]
    Subset,
    /// The text is not a trace.
    #[error("not a simulation trace: {0}")]
    Malformed(String),
    /// It is in another version of the format.
    #[error("the trace has format version {0}, but this abalab reads version {VERSION}")]
    Version(u64),
    /// This step, counted from 1, cannot happen.
    #[error("step {0}: no such message is in flight to a correct process that can take it")]
    Step(usize),
    /// Every step can happen, but the property holds.
    #[error("after all {1} steps, {0} is not broken: steps are missing or were changed")]
    NotBroken(Invariant, usize),
}

impl Trace {
    /// The `kind` in its file.
    pub const KIND: &str = "simulation";

    /// Makes the run with this seed again. If it breaks an invariant, the trace is shrunk until
    /// `stop` says so or little more can be gained.
    pub fn record(scenario: &Scenario, seed: u64, stop: &dyn Fn() -> bool) -> Result<Self, TraceError> {
        scenario.validate()?;
        if scenario.subset {
            return Err(TraceError::Subset);
        }
        let deliveries = RefCell::new(Vec::new());
        let is_too_long = || deliveries.borrow().len() > MAX_RECORDED;
        let watch = |sent: &Envelope| deliveries.borrow_mut().push((sent.from, sent.to, sent.msg.clone()));
        let outcome = Run::new(scenario, seed).finish(&is_too_long, watch).ok_or(TraceError::TooLong)?;
        // A process corrupted on the way counts as faulty from the start.
        let (inputs, property) = (scenario.cast(seed).inputs, outcome.violation.map(|it| it.property));
        let (mut steps, forged) = label(outcome.faulty, deliveries.take());
        let stage = Stage { scenario, seed, inputs: &inputs, faulty: outcome.faulty, forged: &forged, property };
        if property.is_some() {
            steps = stage.shrink(steps, stop);
        }
        Ok(Self::new(&stage, steps))
    }

    /// A run that another host made, whose correct dealers drew from `Secrets::of(me, seed)`.
    /// Each delivery is a sender, a recipient and a message, in an order that respects causality.
    pub(crate) fn of_deliveries(
        scenario: Scenario,
        seed: u64,
        inputs: Vec<Bit>,
        faulty: ProcessSet,
        deliveries: impl IntoIterator<Item = (Process, Process, NodeMsg)>,
    ) -> Self {
        let scenario = &Scenario { inputs: Inputs::Given(inputs.clone()), ..scenario };
        let (steps, forged) = label(faulty, deliveries);
        Self::new(&Stage { scenario, seed, inputs: &inputs, faulty, forged: &forged, property: None }, steps)
    }

    /// It keeps only the forged messages that `steps` use.
    fn new(stage: &Stage, mut steps: Vec<Step>) -> Self {
        let mut used = IndexSet::new();
        for step in &mut steps {
            if let Label::Forged(place) = &mut step.message {
                *place = used.insert_full(*place).0;
            }
        }
        Self {
            version: VERSION,
            kind: Self::KIND.to_owned(),
            scenario: stage.scenario.clone(),
            seed: stage.seed,
            inputs: stage.inputs.to_vec(),
            faulty: stage.faulty.iter().collect(),
            property: stage.property,
            forged: used.into_iter().map(|place| encode(&stage.forged[place])).collect(),
            steps,
        }
    }

    /// Whether `text` is JSON that says it comes from `simulate`.
    pub fn is_kind_of(text: &str) -> bool {
        crate::text::kind(text).is_some_and(|kind| kind == Self::KIND)
    }

    /// Reads a trace file.
    pub fn from_json(text: &str) -> Result<Self, TraceError> {
        /// All that is needed to refuse a file, without keeping its steps.
        #[derive(serde::Deserialize)]
        struct Header {
            version: Option<u64>,
            steps: Option<serde::de::IgnoredAny>,
        }
        let malformed = |error: serde_json::Error| TraceError::Malformed(crate::text::excerpt(error));
        let Header { version, steps } = serde_json::from_str(text).map_err(malformed)?;
        match version {
            Some(version) if version != VERSION => Err(TraceError::Version(version)),
            _ if !Self::is_kind_of(text) => Err(TraceError::Malformed("it is of another kind".to_owned())),
            _ if steps.is_none() => Err(TraceError::Malformed("it has no steps".to_owned())),
            _ => serde_json::from_str(text).map_err(malformed),
        }
    }

    /// The file's text, with a line for each step.
    pub fn to_json(&self) -> String {
        let json = serde_json::to_string(self).expect("a trace has only string keys");
        json.replace("{\"from\"", "\n{\"from\"").replace(",\"forged\":[", ",\n\"forged\":[") + "\n"
    }

    /// The number of deliveries.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Runs the steps on real nodes, and confirms the violation if it names one.
    pub fn replay(&self) -> Result<Replay, TraceError> {
        let Self { ref scenario, seed, ref inputs, property, .. } = *self;
        let (params, faulty) = (scenario.params, self.faulty.iter().copied().collect::<ProcessSet>());
        if scenario.subset {
            return Err(TraceError::Subset);
        }
        if inputs.len() != params.n() || faulty.len() > params.t() || !faulty.is_subset(params.everyone()) {
            return Err(TraceError::Malformed("it needs n inputs, and at most t faulty processes of the n".to_owned()));
        }
        let unreadable = |place| TraceError::Malformed(format!("forged message {place} is not a message"));
        let forged = self.forged.iter().enumerate().map(|(place, hex)| decode(hex).ok_or_else(|| unreadable(place)));
        let forged: Vec<_> = forged.try_collect()?;
        let stage = Stage { scenario, seed, inputs, faulty, forged: &forged, property };
        let played = stage.play(self.steps.iter().copied(), true);
        if let Some(place) = played.impossible {
            return Err(TraceError::Step(place + 1));
        }
        if let (Some(property), None) = (property, &played.violation) {
            return Err(TraceError::NotBroken(property, self.steps()));
        }
        let proposals = (params.everyone() - faulty).iter().map(|me| format!("{me} proposes {}", inputs[me.index()]));
        let opening = format!(
            "A run of the full node in {} deliveries: {scenario} --seed {seed}\nFaulty: {faulty}. {}.",
            self.steps(),
            proposals.format(", ")
        );
        let story = [opening].into_iter().chain(played.story).collect();
        Ok(Replay { violation: played.violation, decision: played.decision, story })
    }

    /// What the correct nodes hear and say.
    #[doc(hidden)]
    pub fn journal(&self) -> Result<Journal, TraceError> {
        self.replay()?;
        let Self { ref scenario, seed, ref inputs, property, .. } = *self;
        let forged = self.forged.iter().filter_map(|hex| decode(hex)).collect_vec();
        let faulty = self.faulty.iter().copied().collect();
        Ok(super::journal::write(&Stage { scenario, seed, inputs, faulty, forged: &forged, property }, &self.steps))
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.story.iter().format("\n  "))?;
        match (&self.violation, self.decision) {
            (Some(violation), _) => write!(f, "{violation}."),
            (None, Some(bit)) => write!(f, "Every correct process decides {bit}. This run breaks no invariant."),
            (None, None) => write!(f, "The trace ends before every correct process decides. It breaks no invariant."),
        }
    }
}

/// The deliveries to correct processes as steps, and the faulty messages that those refer to.
fn label(
    faulty: ProcessSet,
    deliveries: impl IntoIterator<Item = (Process, Process, NodeMsg)>,
) -> (Vec<Step>, Vec<NodeMsg>) {
    let mut forged = IndexSet::new();
    let steps = deliveries.into_iter().filter(|&(_, to, _)| !faulty.contains(to)).map(|(from, to, msg)| {
        let message = if faulty.contains(from) { Label::Forged(forged.insert_full(msg).0) } else { Label::of(&msg.0) };
        Step { from, to, message }
    });
    (steps.collect(), forged.into_iter().collect())
}

fn encode(msg: &NodeMsg) -> String {
    hex::encode(postcard::to_stdvec(msg).expect("messages have known lengths"))
}

fn decode(text: &str) -> Option<NodeMsg> {
    postcard::from_bytes(&hex::decode(text).ok()?).ok()
}

//! What is simulated, and what a seed makes of it.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;
use rand::Rng;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::seeds::{self, Stream};
use super::{Adversary, FaultySet, Scheduler};
use crate::protocol::{Order, Rules, UnknownName};
use crate::{Bit, Params, ParamsError, ProcessSet};

/// What the processes propose.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Inputs {
    /// The correct processes alternate between the bits.
    Split,
    /// A fair coin for each.
    Random,
    /// One for each process, in order. By default the faulty ones are then the last t.
    Given(Vec<Bit>),
}

impl FromStr for Inputs {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<Self, ScenarioError> {
        let bit = |text: &str| match text.trim() {
            "0" => Ok(Bit::Zero),
            "1" => Ok(Bit::One),
            other => Err(ScenarioError::Input(other.to_owned())),
        };
        match text.trim() {
            "split" => Ok(Self::Split),
            "random" => Ok(Self::Random),
            bits => bits.split(',').map(bit).try_collect().map(Self::Given),
        }
    }
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Split => write!(f, "split"),
            Self::Random => write!(f, "random"),
            Self::Given(bits) => write!(f, "{}", bits.iter().format(",")),
        }
    }
}

impl TryFrom<String> for Inputs {
    type Error = ScenarioError;

    fn try_from(text: String) -> Result<Self, ScenarioError> {
        text.parse()
    }
}

impl From<Inputs> for String {
    fn from(inputs: Inputs) -> Self {
        inputs.to_string()
    }
}

/// Why a scenario cannot run.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// The size allows no agreement.
    #[error(transparent)]
    Size(#[from] ParamsError),
    /// It names no variant or mutant.
    #[error(transparent)]
    Name(#[from] UnknownName),
    /// An input is not a bit.
    #[error("inputs are \"split\", \"random\" or bits such as 0,1,1,0; {0:?} is none of these")]
    Input(String),
    /// This many inputs were given for that many processes.
    #[error("{0} inputs were given for n={1}: give one for each process")]
    InputCount(usize, usize),
    /// With t=0 there is no faulty process.
    #[error("the adversary {0} needs a faulty process, but t=0")]
    NobodyFaulty(Adversary),
    /// The named processes are more than t, or not among the n.
    #[error("at most t={t} of P1 to P{n} can be faulty, not {0}", t = .1.t(), n = .1.n())]
    Faulty(ProcessSet, Params),
    /// This adversary starts with no faulty process.
    #[error("the adversary {0} starts with no faulty process, so none can be chosen")]
    StartsCorrect(Adversary),
    /// This adversary attacks one agreement on a bit.
    #[error("the adversary {0} does not attack a common subset; choose none, mixed or one of: {known}", known = Adversary::STANDALONE.iter().join(", "))]
    NotOnSubsets(Adversary),
    /// Inputs were given for a common subset.
    #[error("the processes of a common subset propose data, so they take no inputs")]
    SubsetInputs,
    /// The limit on rounds is 0, or above [`Scenario::MAX_ROUNDS`].
    #[error("the limit on rounds must be from 1 to {max}, not {0}", max = Scenario::MAX_ROUNDS)]
    Rounds(u32),
    /// There are no runs, or the seeds do not fit.
    #[error("there must be at least one run, and the seed plus the runs must stay below 2^64")]
    Runs,
}

/// Everything about a run but its seed.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
#[non_exhaustive]
pub struct Scenario {
    /// The size.
    pub params: Params,
    /// The text of the protocol.
    pub rules: Rules,
    /// When the processes announce.
    pub order: Order,
    /// Whether they agree on a common subset of proposals, instead of on one bit.
    pub subset: bool,
    /// What the processes propose.
    pub inputs: Inputs,
    /// What the faulty processes do.
    pub adversary: Adversary,
    /// Who they are. By default, t that are drawn for each run, or the last t if the inputs are given.
    pub faults: Option<FaultySet>,
    /// The order of the messages that the adversary does not hold back.
    pub scheduler: Scheduler,
    /// A run is undecided if a correct process finishes more rounds than this without deciding.
    pub round_limit: u32,
}

/// What a seed draws before the first message.
pub(super) struct Cast {
    pub(super) adversary: Adversary,
    pub(super) scheduler: Scheduler,
    pub(super) faulty: ProcessSet,
    pub(super) inputs: Vec<Bit>,
}

impl Scenario {
    /// The default `round_limit`.
    pub const DEFAULT_ROUNDS: u32 = 200;
    /// The largest `round_limit`. Every node keeps the history of every round.
    pub const MAX_ROUNDS: u32 = 2000;

    /// The repaired protocol in the paper's order, with split inputs and a random schedule.
    pub fn new(params: Params, adversary: Adversary) -> Self {
        let (rules, inputs, scheduler) = (Rules::Repaired, Inputs::Split, Scheduler::Random);
        let (order, subset, faults, round_limit) = (Order::Paper, false, None, Self::DEFAULT_ROUNDS);
        Self { params, rules, order, subset, inputs, adversary, faults, scheduler, round_limit }
    }

    pub(super) fn validate(&self) -> Result<(), ScenarioError> {
        let named = if let Some(FaultySet::These(faulty)) = &self.faults {
            faulty.iter().copied().collect()
        } else {
            ProcessSet::EMPTY
        };
        match &self.inputs {
            _ if named.len() > self.params.t() || !named.is_subset(self.params.everyone()) => {
                Err(ScenarioError::Faulty(named, self.params))
            }
            _ if self.faults.is_some() && matches!(self.adversary, Adversary::None | Adversary::Adaptive) => {
                Err(ScenarioError::StartsCorrect(self.adversary))
            }
            _ if self.subset && !self.attacks().contains(&self.adversary) => {
                Err(ScenarioError::NotOnSubsets(self.adversary))
            }
            Inputs::Given(_) | Inputs::Random if self.subset => Err(ScenarioError::SubsetInputs),
            Inputs::Given(bits) if bits.len() != self.params.n() => {
                Err(ScenarioError::InputCount(bits.len(), self.params.n()))
            }
            _ if self.params.t() == 0 && self.adversary != Adversary::None => {
                Err(ScenarioError::NobodyFaulty(self.adversary))
            }
            _ if !(1..=Self::MAX_ROUNDS).contains(&self.round_limit) => Err(ScenarioError::Rounds(self.round_limit)),
            _ => Ok(()),
        }
    }

    /// The adversaries that it could have.
    fn attacks(&self) -> Vec<Adversary> {
        let works =
            |it: &Adversary| matches!(it, Adversary::None | Adversary::Mixed) || Adversary::STANDALONE.contains(it);
        Adversary::ALL.iter().copied().filter(|it| !self.subset || works(it)).collect()
    }

    /// Who is faulty in its runs, in words.
    pub(super) fn who_is_faulty(&self) -> String {
        let t = self.params.t();
        match (self.adversary, &self.faults, &self.inputs) {
            (Adversary::None, ..) => "nobody".into(),
            (Adversary::Adaptive, ..) => format!("up to {t}, corrupted during each run"),
            (_, Some(FaultySet::These(faulty)), _) => format!("only {}", faulty.iter().format(", ")),
            (_, Some(FaultySet::Any), _) => format!("0 to {t}, drawn for each run"),
            (_, None, Inputs::Given(_)) => format!("only the last {t}; `--faulty any` draws who, and how many"),
            _ => format!("{t}, drawn for each run; `--faulty any` draws fewer too"),
        }
    }

    pub(super) fn cast(&self, seed: u64) -> Cast {
        let (rng, everyone) = (&mut seeds::rng(seed, Stream::Cast), self.params.everyone());
        // The draws do not depend on the scenario, so a mixed run equals the run of what it drew.
        let adversary = draw(&self.attacks(), &[Adversary::Mixed, Adversary::None], self.adversary, rng);
        let scheduler = draw(Scheduler::ALL, &[Scheduler::Mixed], self.scheduler, rng);
        let faulty = match (adversary, &self.faults, &self.inputs) {
            (Adversary::None | Adversary::Adaptive, ..) => ProcessSet::EMPTY,
            (_, Some(FaultySet::These(faulty)), _) => faulty.iter().copied().collect(),
            (_, Some(FaultySet::Any), _) => seeds::some_of(everyone, rng.random_range(0..=self.params.t()), rng),
            (_, None, Inputs::Given(_)) => everyone - everyone.lowest(self.params.quorum()),
            _ => seeds::some_of(everyone, self.params.t(), rng),
        };
        let mut odd: bool = rng.random();
        let inputs = everyone.iter().map(|process| match &self.inputs {
            Inputs::Given(bits) => bits[process.index()],
            Inputs::Split if !faulty.contains(process) => {
                odd = !odd;
                odd.into()
            }
            _ => rng.random::<bool>().into(),
        });
        Cast { adversary, scheduler, faulty, inputs: inputs.collect() }
    }
}

/// `asked`, unless that is the first of `excluded`: then one of `all` that is not excluded.
fn draw<T: Copy + Eq>(all: &[T], excluded: &[T], asked: T, rng: &mut impl Rng) -> T {
    let choices = all.iter().filter(|choice| !excluded.contains(choice)).collect_vec();
    choices.choose(rng).filter(|_| asked == excluded[0]).map_or(asked, |drawn| **drawn)
}

/// The arguments of `abalab simulate` that give this scenario.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "-n {} -t {}", self.params.n(), self.params.t())?;
        if self.subset { write!(f, " --subset") } else { write!(f, " --inputs {}", self.inputs) }?;
        if self.order != Order::Paper {
            write!(f, " --order {}", self.order)?;
        }
        write!(f, " --adversary {} --scheduler {}", self.adversary, self.scheduler)?;
        if let Some(faults) = &self.faults {
            write!(f, " --faulty {faults}")?;
        }
        if self.round_limit != Self::DEFAULT_ROUNDS {
            write!(f, " --max-rounds {}", self.round_limit)?;
        }
        match self.rules {
            Rules::Repaired => Ok(()),
            Rules::Variant(variant) => write!(f, " --variant {variant}"),
            Rules::Mutant(mutant) => write!(f, " --mutant {mutant}"),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    n: usize,
    t: usize,
    variant: Option<String>,
    mutant: Option<String>,
    /// Absent for the paper's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    order: Option<Order>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    subset: bool,
    inputs: Inputs,
    adversary: Adversary,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    faults: Option<FaultySet>,
    scheduler: Scheduler,
    round_limit: u32,
}

impl From<Scenario> for Stored {
    fn from(scenario: Scenario) -> Self {
        let Scenario { params, rules, order, subset, inputs, adversary, faults, scheduler, round_limit } = scenario;
        let (n, t, order) = (params.n(), params.t(), Some(order).filter(|&order| order != Order::Paper));
        let (variant, mutant) = match rules {
            Rules::Repaired => (None, None),
            Rules::Variant(variant) => (Some(variant.to_string()), None),
            Rules::Mutant(mutant) => (None, Some(mutant.to_string())),
        };
        Self { n, t, variant, mutant, order, subset, inputs, adversary, faults, scheduler, round_limit }
    }
}

impl TryFrom<Stored> for Scenario {
    type Error = ScenarioError;

    fn try_from(stored: Stored) -> Result<Self, ScenarioError> {
        let Stored { n, t, variant, mutant, order, subset, inputs, adversary, faults, scheduler, round_limit } = stored;
        let rules = match (variant, mutant) {
            (Some(name), _) => Rules::Variant(name.parse()?),
            (_, Some(name)) => Rules::Mutant(name.parse()?),
            _ => Rules::Repaired,
        };
        let (params, order) = (Params::new(n, t)?, order.unwrap_or(Order::Paper));
        let scenario = Self { params, rules, order, subset, inputs, adversary, faults, scheduler, round_limit };
        scenario.validate().map(|()| scenario)
    }
}

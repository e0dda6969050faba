//! What many runs add up to. Only integers are summed, so their order does not matter.

use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::outcome::Outcome;
use super::{Scenario, Violation};
use crate::check::{Shard, Stop};

/// The moments of one count, over the runs.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize, Deserialize)]
struct Tally {
    sum: u64,
    squares: u64,
    max: u64,
}

impl Tally {
    fn of(value: u32) -> Self {
        let value = u64::from(value);
        Self { sum: value, squares: value * value, max: value }
    }

    fn add(&mut self, other: Self) {
        self.sum = self.sum.saturating_add(other.sum);
        self.squares = self.squares.saturating_add(other.squares);
        self.max = self.max.max(other.max);
    }

    fn estimate(self, runs: u64) -> Estimate {
        let mean = self.sum as f64 / runs.max(1) as f64;
        let deviations = (self.squares as f64 - self.sum as f64 * mean).max(0.0);
        let margin = || 1.96 * (deviations / (runs - 1) as f64 / runs as f64).sqrt();
        Estimate { mean, margin: (runs >= Estimate::FEWEST_RUNS).then(margin), max: self.max }
    }
}

/// One count, over the runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Its mean.
    pub mean: f64,
    /// Half the width of the mean's 95% confidence interval, by the normal approximation. `None`
    /// with fewer than 30 runs.
    pub margin: Option<f64>,
    /// The most in one run.
    pub max: u64,
}

impl Estimate {
    const FEWEST_RUNS: u64 = 30;
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let margin = self.margin.map(|margin| format!(" ± {margin:.2}")).unwrap_or_default();
        f.pad(&format!("{:.2}{margin}, most {}", self.mean, self.max))
    }
}

#[derive(Clone, Debug, Default, Eq, PartialEq, Serialize, Deserialize)]
struct Totals {
    rounds: Tally,
    bad_rounds: Tally,
    time: Tally,
    /// Inferred in runs that have a bad round.
    pairs: u64,
    messages: u64,
}

/// A run that broke an invariant.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// Its seed.
    pub seed: u64,
    /// What it broke.
    #[serde(flatten)]
    pub violation: Violation,
}

/// The result of a [`Campaign`](super::Campaign).
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// What was run.
    pub scenario: Scenario,
    /// The first seed of the whole campaign.
    pub seed: u64,
    /// The runs of the whole campaign.
    pub planned: u64,
    /// The share of them that this covers.
    pub shard: Option<Shard>,
    /// The runs that were made.
    pub runs: u64,
    /// How many broke an invariant.
    pub violations: u64,
    /// How many others reached the limit on rounds.
    pub undecided: u64,
    /// How many of the rest decided 0, and 1. A common subset counts as 1 if it has every proposal.
    pub decisions: [u64; 2],
    /// The violation with the lowest seed.
    pub failure: Option<Failure>,
    /// The lowest seed of an undecided run.
    pub undecided_seed: Option<u64>,
    /// Why runs are missing, unless whole shards are.
    pub stopped: Option<Stop>,
    totals: Totals,
}

/// Why summaries do not merge.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MergeError {
    /// There is none, or one is no shard.
    #[error("each result must come from `simulate --shard`")]
    NotAShard,
    /// They are not shards of one campaign.
    #[error("the shards differ in their scenario, seed, runs or number of shards")]
    Different,
    /// One is there twice.
    #[error("shard {0} is given twice")]
    Twice(Shard),
    /// Its counts do not add up.
    #[error("shard {0} has counts that do not add up")]
    Inconsistent(Shard),
}

impl Summary {
    pub(super) fn empty(scenario: Scenario, seed: u64, planned: u64, shard: Option<Shard>) -> Self {
        let (runs, violations, undecided, decisions, failure, undecided_seed, stopped, totals) = Default::default();
        Self {
            scenario,
            seed,
            planned,
            shard,
            runs,
            violations,
            undecided,
            decisions,
            failure,
            undecided_seed,
            stopped,
            totals,
        }
    }

    pub(super) fn record(&mut self, seed: u64, outcome: Outcome) {
        let mut one = Self::empty(self.scenario.clone(), seed, 1, None);
        match (outcome.violation, outcome.decision) {
            (Some(violation), _) => (one.violations, one.failure) = (1, Some(Failure { seed, violation })),
            (None, Some(bit)) => one.decisions[bit as usize] = 1,
            (None, None) => (one.undecided, one.undecided_seed) = (1, Some(seed)),
        }
        one.runs = 1;
        one.totals = Totals {
            rounds: Tally::of(outcome.rounds),
            bad_rounds: Tally::of(outcome.bad_rounds),
            time: Tally::of(outcome.time),
            pairs: if outcome.bad_rounds > 0 { outcome.pairs.into() } else { 0 },
            messages: outcome.messages,
        };
        self.add(one);
    }

    fn add(&mut self, other: Self) {
        self.runs += other.runs;
        self.violations += other.violations;
        self.undecided += other.undecided;
        self.decisions = [0, 1].map(|bit| self.decisions[bit] + other.decisions[bit]);
        self.failure = self.failure.take().into_iter().chain(other.failure).min_by_key(|failure| failure.seed);
        self.undecided_seed = self.undecided_seed.into_iter().chain(other.undecided_seed).min();
        self.stopped = self.stopped.or(other.stopped);
        self.totals.rounds.add(other.totals.rounds);
        self.totals.bad_rounds.add(other.totals.bad_rounds);
        self.totals.time.add(other.totals.time);
        self.totals.pairs = self.totals.pairs.saturating_add(other.totals.pairs);
        self.totals.messages = self.totals.messages.saturating_add(other.totals.messages);
    }

    /// Adds up shards of one campaign. The result is complete only if all are there and complete.
    pub fn merge(shards: Vec<Self>) -> Result<Self, MergeError> {
        let first = shards.first().ok_or(MergeError::NotAShard)?;
        let mut merged = Self::empty(first.scenario.clone(), first.seed, first.planned, None);
        let names: Vec<Shard> = shards.iter().map(|it| it.shard.ok_or(MergeError::NotAShard)).try_collect()?;
        if !shards.iter().map(|it| (&it.scenario, it.seed, it.planned, it.shard.map(Shard::count))).all_equal() {
            return Err(MergeError::Different);
        }
        if let Some(&name) = names.iter().duplicates().next() {
            return Err(MergeError::Twice(name));
        }
        for (shard, name) in shards.into_iter().zip(names) {
            let ends = [shard.violations, shard.undecided, shard.decisions[0], shard.decisions[1]];
            let adds_up = ends.into_iter().try_fold(0, u64::checked_add) == Some(shard.runs);
            if !adds_up || shard.runs > shard.share() || shard.failure.is_some() != (shard.violations > 0) {
                return Err(MergeError::Inconsistent(name));
            }
            merged.add(shard);
        }
        Ok(merged)
    }

    /// How many runs it should have.
    pub fn share(&self) -> u64 {
        let (index, count) = self.shard.map_or((1, 1), |shard| (shard.index(), shard.count()));
        self.planned.saturating_sub(u64::from(index) - 1).div_ceil(count.into())
    }

    /// Whether all of those were made.
    pub fn is_complete(&self) -> bool {
        self.runs == self.share()
    }

    /// The most rounds that a correct process finished before it decided. An undecided run counts
    /// as the limit.
    pub fn rounds(&self) -> Estimate {
        self.totals.rounds.estimate(self.runs)
    }

    /// The rounds with a wrong reconstruction (event 𝔼).
    pub fn bad_rounds(&self) -> Estimate {
        self.totals.bad_rounds.estimate(self.runs)
    }

    /// The faulty pairs inferred for each such round, if there was one.
    pub fn pairs_per_bad_round(&self) -> Option<f64> {
        let bad_rounds = self.totals.bad_rounds.sum;
        (bad_rounds > 0).then(|| self.totals.pairs as f64 / bad_rounds as f64)
    }

    /// The asynchronous time until the last decision, in units of the longest delay.
    pub fn time(&self) -> Estimate {
        self.totals.time.estimate(self.runs)
    }

    /// The mean number of messages that arrived in a run.
    pub fn mean_messages(&self) -> f64 {
        self.totals.messages as f64 / self.runs.max(1) as f64
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scenario, seed, runs, violations, undecided, decisions: [zeros, ones], .. } = self;
        let shard = self.shard.map(|shard| format!(" --shard {shard}")).unwrap_or_default();
        writeln!(f, "simulate {scenario} --seed {seed} --runs {}{shard}", self.planned)?;
        writeln!(f, "Sampled runs of the full node, with nothing ideal. Sampling proves nothing about other runs.\n")?;
        let cause = self.stopped.map(|stop| format!(" ({stop})")).unwrap_or_default();
        let missing = (!self.is_complete()).then(|| format!(" of {}: incomplete{cause}", self.share()));
        write!(f, "  runs        {runs}{}", missing.unwrap_or_default())?;
        if *runs == 0 {
            return Ok(());
        }
        writeln!(f)?;
        writeln!(f, "  faulty      {}", scenario.who_is_faulty())?;
        let [zero, one] = if scenario.subset { ["some proposal left out", "none"] } else { ["0", "1"] };
        writeln!(f, "  decided     {} ({zero} in {zeros}, {one} in {ones})", zeros + ones)?;
        writeln!(f, "  undecided   {undecided}")?;
        writeln!(f, "  violations  {violations}")?;
        writeln!(f, "  rounds      mean {}", self.rounds())?;
        let pairs = self.pairs_per_bad_round().map(|pairs| format!("; {pairs:.1} pairs inferred for each"));
        writeln!(f, "  bad rounds  mean {}{}", self.bad_rounds(), pairs.unwrap_or_default())?;
        writeln!(f, "  time        mean {}", self.time())?;
        write!(f, "  messages    mean {:.0}", self.mean_messages())?;
        let again = |seed| format!("  abalab simulate {scenario} --seed {seed} --runs 1");
        if let Some(seed) = self.undecided_seed {
            write!(f, "\n\nSeed {seed} is undecided after {} rounds.\n{}", scenario.round_limit, again(seed))?;
        }
        if let Some(Failure { seed, violation }) = &self.failure {
            write!(f, "\n\nSeed {seed}: {violation}.\n{}", again(*seed))?;
        }
        Ok(())
    }
}

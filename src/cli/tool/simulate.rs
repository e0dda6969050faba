//! `abalab simulate`.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, Instant};

use crate::check::{self, Shard};
use crate::protocol::{Mutant, Order, Rules, UnknownName, Variant};
use crate::sim::{Adversary, Campaign, FaultySet, Inputs, Scenario, Scheduler, Summary, Trace};
use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::faulty::processes;
use super::size::Size;
use crate::cli::output::OutputFile;
use crate::cli::shared::{Exit, interrupt_flag, note, print, print_json, seconds};

const VERSION: u64 = 1;

const EXAMPLES: &str = "\
Examples:
  abalab simulate -n 7                                    split inputs, random schedules
  abalab simulate --adversary split-secret                wrong reconstructions
  abalab simulate --adversary mixed --scheduler mixed     every attack
  abalab simulate --subset --adversary mixed --order early   agreement on data
  abalab simulate --adversary delay --variant reveal-on-request --max-rounds 40
  abalab simulate --runs 10000 --shard 1/2 --json > 1.json   see `abalab merge`

A violation exits with 1. Undecided runs, a timeout or Ctrl-C exit with 3.";

/// Run the full node under seeded schedules and attacks, and check each layer's invariants
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    size: Size,
    /// "split", "random", or a bit for each process, such as 0,1,1,0
    #[arg(long, default_value = "split")]
    inputs: Inputs,
    /// Agree on a common subset of proposals, not on one bit
    #[arg(long, conflicts_with_all = ["inputs", "trace_out"])]
    subset: bool,
    /// When a process announces the bit that Vote has given it with grade 2
    #[arg(long, value_name = "NAME", default_value = "paper", value_parser = choice(Order::ALL, Order::name, Order::summary))]
    order: Order,
    /// What t faulty processes do
    #[arg(long, value_name = "NAME", default_value = "none", value_parser = choice(Adversary::ALL, Adversary::name, Adversary::summary))]
    adversary: Adversary,
    /// Who is faulty: processes such as 1,3, or "any" to draw from none to t in each run
    /// [default: t, drawn for each run; the last t if the inputs are bits]
    #[arg(long, value_name = "PROCESSES", value_parser = faults)]
    faulty: Option<FaultySet>,
    /// Which message arrives next
    #[arg(long, value_name = "NAME", default_value = "random", value_parser = choice(Scheduler::ALL, Scheduler::name, Scheduler::summary))]
    scheduler: Scheduler,
    /// Run one step as the paper prints it
    #[arg(long, value_name = "NAME", value_parser = choice(Variant::ALL, Variant::name, Variant::summary))]
    variant: Option<Variant>,
    /// Seed one bug; `abalab list --mutants` names them
    #[arg(long, value_name = "NAME", conflicts_with = "variant")]
    mutant: Option<Mutant>,
    /// How many runs [default: 100, and fewer above n=10, or n=5 for a subset]
    #[arg(long, value_parser = value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// Give up on a run that is undecided after this many rounds
    #[arg(long, value_name = "ROUNDS", default_value_t = Scenario::DEFAULT_ROUNDS)]
    max_rounds: u32,
    /// Make only this share of the runs
    #[arg(long, value_name = "I/K")]
    shard: Option<Shard>,
    #[command(flatten)]
    effort: Effort,
    /// Save a run for `abalab replay`: a violation, shrunk, or else an undecided run, or else the first
    /// [default: only a violation, in the temporary folder]
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// The options that `sweep` has too.
#[derive(clap::Args)]
pub struct Effort {
    /// The first run's seed; each later run takes the next
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Worker threads; they do not change the result [default: one for each core]
    #[arg(long, value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl Effort {
    pub fn campaign(&self, runs: u64) -> Campaign {
        let mut campaign = Campaign::new(self.seed, runs);
        campaign.threads = self.threads.map_or(0, usize::from);
        campaign.deadline = self.timeout.map(|timeout| Instant::now() + timeout);
        campaign.interrupt = interrupt_flag();
        campaign
    }
}

fn faults(text: &str) -> Result<FaultySet, String> {
    if text.trim() == "any" { Ok(FaultySet::Any) } else { processes(text).map(FaultySet::from) }
}

/// Parses one of `all`, which the long help describes.
pub fn choice<T>(
    all: &[T],
    name: fn(T) -> &'static str,
    summary: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T>
where
    T: Copy + FromStr<Err = UnknownName> + Send + Sync + 'static,
{
    let names = all.iter().map(|&value| PossibleValue::new(name(value)).help(summary(value)));
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let mut scenario = Scenario::new(self.size.params()?, self.adversary);
        scenario.rules = self.variant.map(Rules::Variant).or(self.mutant.map(Rules::Mutant)).unwrap_or_default();
        (scenario.inputs, scenario.scheduler, scenario.round_limit) = (self.inputs, self.scheduler, self.max_rounds);
        (scenario.faults, scenario.order, scenario.subset) = (self.faulty, self.order, self.subset);
        let file = self.trace_out.clone().map(OutputFile::trace).transpose()?;
        // The cost of a run grows faster than n³, and a common subset makes n of them.
        let affordable = (100_000 / scenario.params.n().pow(3 + u32::from(self.subset))).clamp(1, 100) as u64;
        let mut campaign = self.effort.campaign(self.runs.unwrap_or(affordable));
        campaign.shard = self.shard;
        let summary = simulate(&campaign, &scenario, "simulating")?;
        let exit = report(&summary, self.json)?;
        let first_seed = campaign.seed.saturating_add(self.shard.map_or(0, |shard| u64::from(shard.index() - 1)));
        let seed = match &summary.failure {
            _ if scenario.subset => return Ok(exit),
            Some(failure) => failure.seed,
            None if file.is_none() => return Ok(exit),
            None if summary.runs == 0 => {
                note("No run finished, so no trace was saved.");
                return Ok(exit);
            }
            None => summary.undecided_seed.unwrap_or(first_seed),
        };
        match save(&scenario, seed, &campaign, file.zip(self.trace_out)) {
            Ok((steps, path)) => {
                note(format_args!("Seed {seed}, in {steps} deliveries: abalab replay {}", path.display()))
            }
            Err(error) => return exit.despite(Err(error.context("no trace was saved"))),
        }
        Ok(exit)
    }
}

/// Makes the runs, with a progress line if stderr is a terminal.
pub fn simulate(campaign: &Campaign, scenario: &Scenario, label: impl Display) -> Result<Summary> {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {prefix}: {human_pos} of {human_len} runs")?;
    let line = ProgressBar::new(campaign.runs).with_style(style).with_prefix(label.to_string());
    line.enable_steady_tick(Duration::from_millis(200));
    let summary = campaign.run(scenario, |summary| {
        line.set_length(summary.share());
        line.set_position(summary.runs);
    });
    line.finish_and_clear();
    Ok(summary?)
}

/// Records one run, and says how many steps it has and where it is.
fn save(
    scenario: &Scenario,
    seed: u64,
    campaign: &Campaign,
    place: Option<(OutputFile, PathBuf)>,
) -> Result<(usize, PathBuf)> {
    let trace = Trace::record(scenario, seed, &|| campaign.is_stopped())?;
    let text = trace.to_json();
    ensure!(text.len() as u64 <= check::Trace::MAX_BYTES, "it is too large to replay; use the seed");
    let (file, path) = match place {
        Some(place) => place,
        None => {
            let (_, path) = tempfile::Builder::new().prefix("abalab-trace-").suffix(".json").tempfile()?.keep()?;
            (OutputFile::trace(path.clone())?, path)
        }
    };
    file.write(&text).map(|()| (trace.steps(), path))
}

/// What `--json` prints, and `merge` reads.
#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    kind: String,
    abalab: String,
    #[serde(flatten)]
    summary: Summary,
}

const RESULTS_KIND: &str = "simulation-results";

fn report(summary: &Summary, as_json: bool) -> Result<Exit> {
    if as_json {
        let (kind, abalab) = (RESULTS_KIND.to_owned(), env!("CARGO_PKG_VERSION").to_owned());
        let mut json = serde_json::to_value(Stored { version: VERSION, kind, abalab, summary: summary.clone() })?;
        json["complete"] = json!(summary.is_complete());
        json["mean_rounds"] = json!(summary.rounds().mean);
        json["max_rounds"] = json!(summary.rounds().max);
        json["max_bad_rounds"] = json!(summary.bad_rounds().max);
        json["pairs_per_bad_round"] = json!(summary.pairs_per_bad_round());
        json["mean_time"] = json!(summary.time().mean);
        json["mean_messages"] = json!(summary.mean_messages());
        print_json(&json)?;
    } else {
        print(summary)?;
    }
    Ok(exit(summary))
}

pub fn exit(summary: &Summary) -> Exit {
    if summary.violations > 0 {
        Exit::Violation
    } else if summary.undecided > 0 || !summary.is_complete() {
        Exit::Incomplete
    } else {
        Exit::Success
    }
}

/// Whether `text` says that `simulate --json` printed it.
pub fn is_results(text: &str) -> bool {
    crate::text::kind(text).is_some_and(|kind| kind == RESULTS_KIND)
}

/// `abalab merge`, for the texts of these files.
pub fn merge<'a>(files: impl Iterator<Item = (&'a PathBuf, &'a String)>, as_json: bool) -> Result<Exit> {
    let read = |(path, text): (&PathBuf, &String)| {
        let failure = || format!("{} does not hold results of `simulate --json`", path.display());
        let stored: Stored = serde_json::from_str(text).with_context(failure)?;
        let version = stored.version;
        ensure!(version == VERSION, "{} has format version {version}, but this abalab reads {VERSION}", path.display());
        Ok(stored)
    };
    let shards: Vec<Stored> = files.map(read).try_collect()?;
    ensure!(shards.iter().map(|shard| &shard.abalab).all_equal(), "the shards come from different releases of abalab");
    let present = shards.iter().filter_map(|stored| stored.summary.shard).collect_vec();
    let merged = Summary::merge(shards.into_iter().map(|stored| stored.summary).collect())?;
    let count = present[0].count();
    if let Some(index) = (1..=count).find(|&index| present.iter().all(|shard| shard.index() != index)) {
        note(format_args!("{} of {count} shards are here; the first one missing is {index}/{count}.", present.len()));
    }
    report(&merged, as_json)
}

/// `abalab replay`, for the text of a simulation's trace.
pub fn replay(path: &Path, text: &str, as_json: bool) -> Result<Exit> {
    let replayed = Trace::from_json(text).and_then(|trace| Ok((trace.replay()?, trace.steps())));
    let (replay, steps) = replayed.with_context(|| path.display().to_string())?;
    let property = replay.violation.as_ref().map(|violation| violation.property);
    let (verdict, exit) = match (property, replay.decision) {
        (Some(_), _) => ("violated", Exit::Violation),
        (None, Some(_)) => ("decided", Exit::Success),
        (None, None) => ("incomplete", Exit::Incomplete),
    };
    if as_json {
        print_json(&json!({ "verdict": verdict, "property": property, "steps": steps, "decision": replay.decision }))?;
    } else {
        print(replay)?;
    }
    Ok(exit)
}

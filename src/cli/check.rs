//! `abalab check`.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use abalab::check::{Model, Options, Report, Search, Shard, check_all};
use abalab::protocol::{Mutant, Rules, Variant};
use abalab::{ProcessSet, models};
use anyhow::{Result, bail};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, value_parser};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use itertools::Itertools;

use super::faulty::processes;
use super::output::OutputFile;
use super::results::Results;
use super::shared::{Exit, Size, interrupt_flag, note, seconds};

const EXAMPLES: &str = "\
Examples:
  abalab check                                   every model, at n=4 and t=1
  abalab check acast -n 5                        one model, at another size
  abalab check node --runs 10000                 more sampled runs of whole nodes
  abalab check --variant complete-with-input     an erratum of the paper, with its counterexample
  abalab check vote --shard 1/2 --json > 1.json  half of the cases; see `abalab merge`";

/// Explore every run of a model, and give a verdict on each property
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    method: Method,
    /// Explore on after a violation, so that every property gets a verdict
    #[arg(long)]
    keep_going: bool,
    /// Explore only the I-th of K shares of each model's cases
    #[arg(long, value_name = "I/K")]
    shard: Option<Shard>,
    /// Save the first counterexample, for `replay` and `explore`
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let Self { keep_going, shard, .. } = self;
        let models = self.subject.models()?;
        let trace_file = self.trace_out.map(OutputFile::trace).transpose()?;
        let options = Options {
            keep_going,
            shard,
            property: self.subject.property,
            ..self.method.options(self.limits.options())
        };
        let is_sampled = |model: &Model| models::is_sampled(model.name());
        let (sampled, searched): (Vec<_>, Vec<_>) = models.into_iter().partition(is_sampled);
        let started = Instant::now();
        let reports = check(&searched, &options)?;
        let hunt = Options {
            search: Some(Search::Hunt),
            no_reduce: false,
            runs: options.runs.or(Some(models::SAMPLED_RUNS)),
            timeout: options.timeout.map(|timeout| timeout.saturating_sub(started.elapsed())),
            ..options
        };
        let results = Results::new(reports, check(&sampled, &hunt)?);
        let exit = results.print(self.json)?;
        match (trace_file, results.trace()) {
            (Some(file), Some(trace)) => file.write(&trace.to_json())?,
            (Some(_), None) => note("There is no counterexample, so no trace was saved."),
            (None, _) => {}
        }
        Ok(exit)
    }
}

/// Which models, at what size, under which rules.
#[derive(clap::Args)]
#[command(group = ArgGroup::new("one_model").args(["model", "variant", "mutant"]).multiple(true))]
pub struct Subject {
    /// The model [default: the one that shows the variant or mutant; for `check`, otherwise all]
    #[arg(value_parser = PossibleValuesParser::new(models::all_names()))]
    model: Option<String>,
    #[command(flatten)]
    size: Size,
    /// Run one step as the paper prints it
    #[arg(long, value_name = "NAME", value_parser = variant_parser())]
    variant: Option<Variant>,
    /// Seed one bug; `abalab list --mutants` names them
    #[arg(long, value_name = "NAME", conflicts_with = "variant", value_parser = mutant_parser())]
    #[arg(hide_possible_values = true)]
    mutant: Option<Mutant>,
    /// Check only with these t faulty processes, such as 2 or 6,7 [default: each set of t]
    #[arg(long, value_name = "PROCESSES", value_parser = processes)]
    faulty: Option<ProcessSet>,
    /// Check only this property of the model
    #[arg(long, value_name = "NAME", requires = "one_model")]
    pub property: Option<String>,
}

impl Subject {
    pub fn rules(&self) -> Rules {
        self.variant.map(Rules::Variant).or(self.mutant.map(Rules::Mutant)).unwrap_or_default()
    }

    /// The model named or implied, or else all of them.
    pub fn models(&self) -> Result<Vec<Model>> {
        let (params, rules) = (self.size.params()?, self.rules());
        let chosen = self.model.as_deref().or(models::showing(rules));
        if let Some((named, usual)) = chosen.zip(models::showing(rules)).filter(|(named, usual)| named != usual) {
            note(format_args!("note: {named} may not run the changed step; the model that shows it is {usual}"));
        }
        let build = |name: &str| match self.faulty {
            Some(faulty) => models::build_with_faulty(name, params, rules, faulty),
            None => models::build(name, params, rules),
        };
        if let Some(name) = chosen {
            return Ok(vec![build(name)?]);
        }
        let (built, refusals): (Vec<_>, Vec<_>) = models::all_names().map(build).partition_result();
        match refusals.first() {
            None => Ok(built),
            Some(refusal) if built.is_empty() => bail!("{refusal}"),
            Some(refusal) => {
                bail!("{refusal}. Name a model that takes this size: {}", built.iter().map(Model::name).join(", "))
            }
        }
    }
}

pub fn variant_parser() -> impl TypedValueParser<Value = Variant> {
    let names = Variant::ALL.iter().map(|variant| PossibleValue::new(variant.name()));
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

fn mutant_parser() -> impl TypedValueParser<Value = Mutant> {
    PossibleValuesParser::new(Mutant::ALL.iter().map(|mutant| mutant.name())).try_map(|name| name.parse())
}

/// How to search.
#[derive(clap::Args)]
pub struct Method {
    /// Use only this search [default: the checker chooses, and combines them]
    #[arg(long, value_name = "NAME", value_parser = search_parser())]
    search: Option<Search>,
    /// The same as --search unreduced: one event at a time, without reductions or hints
    #[arg(long, conflicts_with = "search")]
    no_reduce: bool,
    /// Decides the hunt's random runs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Runs to sample in a hunt on its own, or to audit hints [default for a hunt: until --timeout, or 10000]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// Deliver each message to each process at most so often [default: no bound, unless an actor needs one]
    #[arg(long, value_name = "COUNT")]
    repeats: Option<NonZeroU32>,
}

impl Method {
    pub fn options(&self, rest: Options) -> Options {
        let Self { search, no_reduce, seed, runs, repeats } = *self;
        Options { search, no_reduce, seed, runs, repeats, ..rest }
    }
}

fn search_parser() -> impl TypedValueParser<Value = Search> {
    let named = |name: String| Search::ALL.iter().copied().find(|search| search.name() == name).ok_or("no such search");
    PossibleValuesParser::new(Search::ALL.iter().map(|search| search.name())).try_map(named)
}

/// What a search may use.
#[derive(clap::Args)]
pub struct Limits {
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Give up on a model after this many states
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Give up at this much memory [default: two thirds of what is available]
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u32).range(1..))]
    max_memory: Option<u32>,
    /// Give up after this long
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl Limits {
    pub fn options(&self) -> Options {
        Options {
            threads: self.threads.map_or(0, usize::from),
            max_states: self.max_states,
            max_memory: self.max_memory.map(|mebibytes| u64::from(mebibytes) << 20),
            timeout: self.timeout,
            interrupt: interrupt_flag(),
            ..Options::default()
        }
    }
}

/// Checks `models`, with a progress line if stderr is a terminal.
pub fn check(models: &[Model], options: &Options) -> Result<Vec<Report>> {
    if models.is_empty() {
        return Ok(Vec::new());
    }
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")?;
    let line = ProgressBar::new_spinner().with_style(style);
    let reports = check_all(models, options, |progress| {
        let (model, states) = (progress.model, HumanCount(progress.states));
        let (done, cases) = (progress.cases_done, progress.cases);
        line.set_message(format!("checking {model}: {done} of {cases} cases, {states} states"));
        line.tick();
    });
    line.finish_and_clear();
    Ok(reports?)
}

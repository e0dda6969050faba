//! Runs the mutants that cargo-mutants lists, from one build. docs/mutants.md explains it.

mod judge;
mod ledger;
mod mutant;
mod rewrite;
mod score;
mod sites;
mod tree;
// Only so that it is formatted and linted.
#[allow(dead_code)]
mod switch;

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use crate::judge::Judge;
use crate::ledger::{Ledger, Outcome, Stage};
use crate::mutant::Mutant;
use crate::tree::Tree;

/// Changes the code in one place at a time, and sees what notices.
///
/// It can be stopped at any time, and goes on where it was. Builds and results are kept in MUTANTS_DIR, by default
/// target/mutants. It exits with 1 if mutants/equivalent.tsv does not explain every survivor.
#[derive(Parser)]
#[command(bin_name = "mutants/run")]
struct Arguments {
    /// Files or folders, from the project's root [default: src/protocol, src/algebra and the exhaustive searches]
    paths: Vec<PathBuf>,
    /// Only the I-th of K shares of the mutants
    #[arg(long, value_name = "I/K", default_value = "1/1", value_parser = shard)]
    shard: (u64, u64),
    /// Only `abalab check`
    #[arg(long, conflicts_with = "tests_only")]
    check_only: bool,
    /// Only the tests
    #[arg(long)]
    tests_only: bool,
    /// Leave out each test that takes more CPU time than this
    #[arg(long, value_name = "SECS", default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    slowest_test: u16,
    /// Give the survivors to every judge again, because a model or a test has changed under its old name
    #[arg(long)]
    retry: bool,
    /// Run nothing, and print the score so far
    #[arg(long)]
    score: bool,
}

fn shard(text: &str) -> Result<(u64, u64)> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.filter(|(index, count)| (1..=*count).contains(index)).context("a shard is I/K with 1 ≤ I ≤ K, such as 2/8")
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(is_explained) => u8::from(!is_explained).into(),
        Err(error) => {
            eprintln!("error: {error:#}");
            2.into()
        }
    }
}

fn run(arguments: &Arguments) -> Result<bool> {
    let Arguments { paths, shard: (index, count), .. } = arguments;
    let all = mutant::list()?;
    let lies_in = |mutant: &Mutant, path: &PathBuf| Path::new(&mutant.file).starts_with(path);
    for path in paths {
        ensure!(all.iter().any(|mutant| lies_in(mutant, path)), "there is no mutant in {}", path.display());
    }
    let is_named = |mutant: &&Mutant| paths.is_empty() || paths.iter().any(|path| lies_in(mutant, path));
    let chosen: Vec<_> = all.iter().filter(is_named).filter(|mutant| (mutant.id >> 32) % count == index - 1).collect();

    let work = std::path::absolute(std::env::var_os("MUTANTS_DIR").context("start it with mutants/run")?)?;
    fs::create_dir_all(&work)?;
    let mut ledger = Ledger::open(&work.join("results.jsonl"))?;
    if !arguments.score {
        let lock = File::create(work.join("lock"))?;
        lock.try_lock().context("another run is using this MUTANTS_DIR; give this one its own")?;
        if !arguments.tests_only {
            run_stage(Stage::Check, &Tree::new(&work, "check"), arguments, &all, &chosen, &mut ledger)?;
        }
        if !arguments.check_only {
            run_stage(Stage::Tests, &Tree::new(&work, "tests"), arguments, &all, &chosen, &mut ledger)?;
        }
    }
    score::print(&all, &chosen, &ledger)
}

fn run_stage(
    stage: Stage,
    tree: &Tree,
    arguments: &Arguments,
    all: &[Mutant],
    chosen: &[&Mutant],
    ledger: &mut Ledger,
) -> Result<()> {
    // A survivor stays open, because there may be new judges.
    let is_open = |mutant: &&Mutant| {
        stage.concerns(mutant)
            && ledger.outcome(mutant, Stage::Check) != Some(Outcome::Failed)
            && matches!(ledger.outcome(mutant, stage), None | Some(Outcome::Survived))
    };
    let open: Vec<_> = chosen.iter().copied().filter(is_open).collect();
    if open.is_empty() {
        return Ok(());
    }
    if arguments.retry {
        judge::forget_baselines(tree)?;
    }
    let planted: Vec<_> = all.iter().filter(|mutant| stage.concerns(mutant)).collect();
    let left_out = tree.plant(&planted)?;
    let slowest_test = (stage == Stage::Tests).then_some(arguments.slowest_test.into());
    let judges = judge::calibrate(judge::build(tree, stage)?, tree, slowest_test, &planted, &open)?;
    for (number, mutant) in (1..).zip(&open) {
        let (outcome, judge) = match left_out.get(&mutant.id) {
            Some(&outcome) => (outcome, ""),
            None => try_mutant(mutant, stage, &order(&judges, mutant, stage, all, ledger), arguments.retry, ledger)?,
        };
        if ledger.outcome(mutant, stage) != Some(outcome) {
            ledger.add(mutant, stage, outcome, judge)?;
            eprintln!("{stage:?} {number}/{}: {}: {outcome:?} {judge}", open.len(), mutant.key);
        }
    }
    Ok(())
}

/// The judges that reach `mutant`. First come those that are cheap, or have caught others in its file.
fn order<'a>(judges: &'a [Judge], mutant: &Mutant, stage: Stage, all: &[Mutant], ledger: &Ledger) -> Vec<&'a Judge> {
    let mut catches = HashMap::<&str, f64>::new();
    let findings = all.iter().filter(|other| other.file == mutant.file).flat_map(|other| ledger.of(other, stage));
    for finding in findings.filter(|finding| finding.outcome == Outcome::Failed) {
        *catches.entry(&finding.judge).or_default() += 1.0;
    }
    let price = |judge: &Judge| judge.baseline.seconds / (0.25 + catches.get(judge.name.as_str()).unwrap_or(&0.0));
    let mut judges: Vec<_> = judges.iter().filter(|judge| judge.baseline.reached.contains(&mutant.id)).collect();
    judges.sort_by(|a, b| price(a).total_cmp(&price(b)));
    judges
}

/// The outcome, and the judge that it is due to.
fn try_mutant<'a>(
    mutant: &Mutant,
    stage: Stage,
    judges: &[&'a Judge],
    retry: bool,
    ledger: &mut Ledger,
) -> Result<(Outcome, &'a str)> {
    for judge in judges {
        if retry || !ledger.of(mutant, stage).any(|finding| finding.judge == judge.name) {
            match judge.judge(mutant)? {
                Outcome::Passed => ledger.add(mutant, stage, Outcome::Passed, &judge.name)?,
                outcome => return Ok((outcome, &judge.name)),
            }
        }
    }
    Ok((Outcome::Survived, ""))
}

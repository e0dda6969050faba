//! How soon the hunt finds the gallery's bugs of many views, on one core: `cargo bench --bench hunt`.
//! With `-- fixes` it looks for a false alarm in a million runs of each fix instead.

#[allow(dead_code)]
#[path = "../examples/hotstuff.rs"]
mod hotstuff;
#[allow(dead_code)]
#[path = "../examples/qbft.rs"]
mod qbft;

use std::time::{Duration, Instant};

use abalab::check::{Model, Options};
use anyhow::{Result, ensure};
use itertools::Itertools;

use self::qbft::Bug;

const SEEDS: u64 = 10;
/// For the median, shrinking included.
const TARGET: Duration = Duration::from_secs(1);
const FIX_RUNS: u64 = 1_000_000;

fn limits(seconds: u64) -> Options {
    Options { timeout: Some(Duration::from_secs(seconds)), max_memory: Some(4 << 30), ..Options::default() }
}

fn find(name: &str, model: &Model) -> Result<()> {
    let mut found = Vec::new();
    for seed in 0..SEEDS {
        let (started, report) = (Instant::now(), model.check(&Options { seed, threads: 1, ..limits(120) })?);
        ensure!(report.trace.is_some(), "{report}");
        found.push((started.elapsed(), report.runs, report.trace.map_or(0, |trace| trace.steps())));
    }
    let (times, runs, steps): (Vec<_>, Vec<_>, Vec<_>) = found.into_iter().multiunzip();
    let (time, runs, steps) = (median(times), median(runs), median(steps));
    let mark = if time > TARGET { ", MISSED" } else { "" };
    println!("| {name} | {:.2}{mark} | {runs} | {steps} |", time.as_secs_f64());
    Ok(())
}

fn median<T: Ord>(mut values: Vec<T>) -> T {
    values.sort();
    values.swap_remove(values.len() / 2)
}

fn main() -> Result<()> {
    if std::env::args().any(|word| word == "fixes") {
        for model in [qbft::model(None), hotstuff::model(false)] {
            let report = model.check(&Options { runs: Some(FIX_RUNS), ..limits(1800) })?;
            ensure!(report.trace.is_none() && report.runs == FIX_RUNS, "{report}");
            println!("{}: no violation in {} runs, {:.0} s", report.model, report.runs, report.seconds);
        }
        return Ok(());
    }
    println!("| Bug | Seconds | Runs | Steps |\n|---|--:|--:|--:|");
    find("qbft, locks", &qbft::model(Some(Bug::Locks)))?;
    find("qbft, flat-timeouts", &qbft::model(Some(Bug::FlatTimeouts)))?;
    find("qbft, unchecked-block", &qbft::model(Some(Bug::UncheckedBlock)))?;
    find("hotstuff, view-gaps", &hotstuff::model(true))
}

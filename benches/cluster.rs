//! Time, traffic and memory of a loopback cluster with split inputs, as a Markdown table.
//!
//! `cargo bench --bench cluster` runs the sizes that have a target; `-- 7 16` picks sizes. It fails if
//! a target is missed. Each run is a process of its own, so that its peak memory is its own.

use std::process::{Command, ExitCode};
use std::{env, fs};

use abalab::Params;
use abalab::net::Options;
use abalab::net::agreement::Cluster;
use anyhow::{Context, Result, ensure};
use indicatif::{HumanBytes, HumanCount};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// n, seconds with t silent, and GiB. With all present, a run may take four times as long.
const TARGETS: [(usize, f64, Option<u64>); 4] =
    [(7, 0.06, None), (16, 0.6, None), (31, 5.0, Some(2)), (64, 120.0, Some(12))];

#[derive(Serialize, Deserialize)]
struct Sample {
    seconds: f64,
    rounds: u32,
    messages: u64,
    datagrams: u64,
    bytes: u64,
    /// Known on Linux.
    peak_memory: Option<u64>,
}

fn peak_memory() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok().map(|kibibytes| kibibytes << 10)
}

fn run_here(n: usize, silent: usize) -> Result<Sample> {
    let mut cluster = Cluster::new(Params::most_resilient(n)?);
    cluster.faulty = silent;
    let report = cluster.run(&Options::default(), |_| {})?;
    let bit = report.decisions.iter().map(|decision| decision.map(|decision| decision.bit)).all_equal_value();
    ensure!(matches!(bit, Ok(Some(_))), "no agreement: {:?}", report.decisions);
    let (seconds, traffic) = (report.elapsed.as_secs_f64(), report.traffic);
    let (messages, datagrams, bytes) = (traffic.messages, traffic.datagrams, traffic.bytes);
    Ok(Sample { seconds, rounds: report.round.0, messages, datagrams, bytes, peak_memory: peak_memory() })
}

fn run_apart(n: usize, silent: usize) -> Result<Sample> {
    let output = Command::new(env::current_exe()?).args(["--one", &n.to_string(), &silent.to_string()]).output()?;
    serde_json::from_slice(&output.stdout).with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Prints the run with the median time, and says whether it meets its targets.
fn print_row(n: usize, silent: usize) -> Result<bool> {
    let runs = match n {
        ..=16 => 21,
        17..=40 => 9,
        _ => 3,
    };
    let mut samples: Vec<_> = (0..runs).map(|_| run_apart(n, silent)).try_collect()?;
    samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let (median, peak) = (&samples[runs / 2], samples.iter().filter_map(|sample| sample.peak_memory).max());
    let target = TARGETS.iter().find(|target| target.0 == n);
    let seconds = target.map(|target| if silent == 0 { 4.0 * target.1 } else { target.1 });
    let fits = target.and_then(|target| target.2).zip(peak).is_none_or(|(gibibytes, peak)| peak <= gibibytes << 30);
    let meets = fits && seconds.is_none_or(|seconds| median.seconds <= seconds);
    println!(
        "| {n} | {silent} | {runs} | {:.3} s | {}{} | {} | {} | {} | {} | {} |",
        median.seconds,
        seconds.map_or("none".to_owned(), |seconds| format!("{seconds} s")),
        if meets { "" } else { ", MISSED" },
        median.rounds,
        HumanCount(median.messages),
        HumanCount(median.datagrams),
        HumanBytes(median.bytes),
        peak.map_or("unknown".to_owned(), |peak| HumanBytes(peak).to_string()),
    );
    Ok(meets)
}

fn main() -> Result<ExitCode> {
    let (flags, numbers): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|arg| arg.starts_with("--"));
    let mut numbers: Vec<usize> = numbers.iter().map(|arg| arg.parse().context("expected sizes")).try_collect()?;
    if let ([flag], &[n, silent]) = (&flags[..], &numbers[..])
        && flag == "--one"
    {
        println!("{}", serde_json::to_string(&run_here(n, silent)?)?);
        return Ok(ExitCode::SUCCESS);
    }
    if numbers.is_empty() {
        numbers.extend(TARGETS.map(|target| target.0));
    }
    println!("| n | Silent | Runs | Median time | Target | Rounds | Messages | Datagrams | Bytes | Peak memory |");
    println!("|{}", "---|".repeat(10));
    let mut all_met = true;
    for n in numbers {
        for silent in [Params::most_resilient(n)?.t(), 0].into_iter().dedup() {
            all_met &= print_row(n, silent)?;
        }
    }
    Ok(if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

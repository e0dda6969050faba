//! Time, traffic and memory of a loopback cluster with split inputs, as Markdown tables.
//!
//! `cargo bench --bench cluster` runs the sizes that have a target; `-- 7 16` picks sizes, and
//! `-- --against BINARY` compares with release 0.1.0. It fails if a target is missed. Each run is a
//! process of its own, so that its peak memory is its own.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use abalab::Params;
use abalab::net::Options;
use abalab::net::agreement::Cluster;
use anyhow::{Context, Result, ensure};
use clap::Parser;
use indicatif::{HumanBytes, HumanCount};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

struct Target {
    n: usize,
    /// With t silent. With all present, a run may take four times as long.
    seconds: f64,
    /// With t silent.
    mebibytes_sent: Option<u64>,
    gibibytes_of_memory: Option<u64>,
    /// With all present: the time for a round, as a share of release 0.1.0's.
    share: Option<f64>,
}

const TARGETS: [Target; 4] = [
    Target { n: 7, seconds: 0.06, mebibytes_sent: None, gibibytes_of_memory: None, share: None },
    Target { n: 16, seconds: 0.6, mebibytes_sent: None, gibibytes_of_memory: None, share: None },
    Target { n: 31, seconds: 5.0, mebibytes_sent: Some(25), gibibytes_of_memory: Some(2), share: Some(0.5) },
    Target { n: 64, seconds: 120.0, mebibytes_sent: Some(400), gibibytes_of_memory: Some(12), share: Some(0.2) },
];

/// At this n, storing the state may make a round take this many times as long.
const STATE_TARGET: (usize, f64) = (16, 2.0);

#[derive(Parser)]
struct Args {
    /// The values of n [default: those with a target]
    sizes: Vec<usize>,
    /// Also run this older `abalab`, in turn with this one, with all present
    #[arg(long, value_name = "BINARY")]
    against: Option<PathBuf>,
    /// Runs for each row [default: 21, 9 or 3, by size]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    runs: Option<u16>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
    /// Makes one run, with this many silent.
    #[arg(long, hide = true)]
    one: Option<usize>,
    #[arg(long, hide = true)]
    state: bool,
}

/// A subset of what `abalab cluster --json` prints, and the memory.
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

fn run_here(n: usize, silent: usize, stores: bool) -> Result<Sample> {
    // The system's own temporary directory is often in memory, where a sync costs nothing.
    let dir = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let (mut cluster, mut options) = (Cluster::new(Params::most_resilient(n)?), Options::default());
    (cluster.faulty, options.state) = (silent, stores.then(|| dir.path().into()));
    let report = cluster.run(&options, |_| {})?;
    let bit = report.decisions.iter().map(|decision| decision.map(|decision| decision.bit)).all_equal_value();
    ensure!(matches!(bit, Ok(Some(_))), "no agreement: {:?}", report.decisions);
    let (seconds, traffic) = (report.elapsed.as_secs_f64(), report.traffic);
    let (messages, datagrams, bytes) = (traffic.messages, traffic.datagrams, traffic.bytes);
    Ok(Sample { seconds, rounds: report.round.0, messages, datagrams, bytes, peak_memory: peak_memory() })
}

fn run_apart(program: &Path, args: &str) -> Result<Sample> {
    let output = Command::new(program).args(args.split_whitespace()).output();
    let output = output.with_context(|| format!("cannot run {}", program.display()))?;
    ensure!(output.status.success(), "{args} gave no decision: {}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn median_round(samples: &[Sample]) -> f64 {
    let seconds = samples.iter().map(|sample| sample.seconds / f64::from(sample.rounds));
    seconds.sorted_by(f64::total_cmp).nth(samples.len() / 2).unwrap_or(f64::NAN)
}

/// A table's row, and whether it meets its targets.
struct Row(String, bool);

fn verdict(target: Option<String>, meets: bool) -> String {
    target.unwrap_or("none".to_owned()) + if meets { "" } else { ", MISSED" }
}

/// The run with the median time, and the highest memory of any.
fn cost_row(n: usize, silent: usize, samples: &mut [Sample]) -> Row {
    samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let (median, peak) = (&samples[samples.len() / 2], samples.iter().filter_map(|sample| sample.peak_memory).max());
    let target = TARGETS.iter().find(|target| target.n == n);
    let seconds = target.map(|target| if silent == 0 { 4.0 * target.seconds } else { target.seconds });
    let sent = target.and_then(|target| target.mebibytes_sent).filter(|_| silent > 0);
    let meets = seconds.is_none_or(|seconds| median.seconds <= seconds)
        && sent.is_none_or(|mebibytes| median.bytes <= mebibytes << 20)
        && target.and_then(|target| target.gibibytes_of_memory).zip(peak).is_none_or(|(cap, peak)| peak <= cap << 30);
    let sent = sent.map_or(String::new(), |mebibytes| format!(", {mebibytes} MiB"));
    let row = format!(
        "| {n} | {silent} | {} | {:.3} s | {} | {} | {} | {} | {} | {} |",
        samples.len(),
        median.seconds,
        verdict(seconds.map(|seconds| format!("{seconds} s{sent}")), meets),
        median.rounds,
        HumanCount(median.messages),
        HumanCount(median.datagrams),
        HumanBytes(median.bytes),
        peak.map_or("unknown".to_owned(), |peak| HumanBytes(peak).to_string()),
    );
    Row(row, meets)
}

fn ratio_row(name: String, [these, those]: [&[Sample]; 2], most: Option<f64>) -> Row {
    let (this, that) = (median_round(these), median_round(those));
    let meets = most.is_none_or(|most| this / that <= most);
    let target = verdict(most.map(|most| most.to_string()), meets);
    Row(format!("| {name} | {this:.3} s | {that:.3} s | {:.2} | {target} |", this / that), meets)
}

/// Runs that are compared take turns, so that a change in load falls on both.
fn measure(args: &Args, n: usize, silent: usize, ratios: &mut Vec<Row>) -> Result<Row> {
    let runs = args.runs.unwrap_or(match n {
        ..=16 => 21,
        17..=40 => 9,
        _ => 3,
    });
    let (this, one) = (env::current_exe()?, format!("{n} --one {silent}"));
    let (mut plain, mut stored, mut older) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..runs {
        plain.push(run_apart(&this, &one)?);
        if n == STATE_TARGET.0 {
            stored.push(run_apart(&this, &format!("{one} --state"))?);
        }
        if let Some(binary) = args.against.as_ref().filter(|_| silent == 0) {
            older.push(run_apart(binary, &format!("cluster --json --timeout 1800 -n {n}"))?);
        }
    }
    if !stored.is_empty() {
        let name = format!("n={n}, {silent} silent: with state, and without");
        ratios.push(ratio_row(name, [&stored, &plain], Some(STATE_TARGET.1)));
    }
    if !older.is_empty() {
        let share = TARGETS.iter().find(|target| target.n == n).and_then(|target| target.share);
        ratios.push(ratio_row(format!("n={n}, 0 silent: this binary, and the older"), [&plain, &older], share));
    }
    Ok(cost_row(n, silent, &mut plain))
}

fn main() -> Result<ExitCode> {
    let args = Args::parse();
    if let (Some(silent), &[n]) = (args.one, &args.sizes[..]) {
        println!("{}", serde_json::to_string(&run_here(n, silent, args.state)?)?);
        return Ok(ExitCode::SUCCESS);
    }
    let sizes = if args.sizes.is_empty() { TARGETS.map(|target| target.n).into() } else { args.sizes.clone() };
    println!("| n | Silent | Runs | Median time | Target | Rounds | Messages | Datagrams | Bytes | Peak memory |");
    println!("|{}", "---|".repeat(10));
    let (mut all_met, mut ratios) = (true, Vec::new());
    let mut print = |Row(row, meets)| {
        println!("{row}");
        all_met &= meets;
    };
    for n in sizes {
        for silent in [Params::most_resilient(n)?.t(), 0].into_iter().dedup() {
            print(measure(&args, n, silent, &mut ratios)?);
        }
    }
    if !ratios.is_empty() {
        println!("\n| Median time for a round | First | Second | Ratio | Target |\n|{}", "---|".repeat(5));
        ratios.into_iter().for_each(&mut print);
    }
    Ok(if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

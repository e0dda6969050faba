//! Time, traffic and memory of loopback clusters, as Markdown tables.
//!
//! `cargo bench --bench cluster` runs the sizes that have a target; `-- 7 16` picks sizes, and
//! `-- --against BINARY` compares with release 0.1.0. It fails if a target is missed. Each run is a
//! process of its own, so that its peak memory is its own.

mod run;

use std::env;
use std::path::PathBuf;
use std::process::ExitCode;

use abalab::Params;
use anyhow::Result;
use clap::{Parser, ValueEnum};
use indicatif::{HumanBytes, HumanCount};
use itertools::Itertools;

use self::run::{Job, Sample, run_apart};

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

/// At this n, with all present, the orders are also compared on equal inputs.
const EQUAL_INPUTS_SIZE: usize = 31;

/// At this n, with all present, each node also proposes as much as it may, in at most this many runs.
const LARGE_PROPOSALS: (usize, usize) = (16, 3);

/// At these n, with t silent, a common subset may take this many times as long as a bit in the paper's order.
const SUBSET_TARGET: ([usize; 2], f64) = ([7, 16], 3.0);

/// Above this n, only the paper's order is measured.
const LARGEST_SUBSET: usize = 31;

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
    #[arg(long, hide = true, default_value = "paper")]
    job: Job,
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
fn cost_row(n: usize, silent: usize, job: Job, samples: &mut [Sample]) -> Row {
    samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let (median, peak) = (&samples[samples.len() / 2], samples.iter().filter_map(|sample| sample.peak_memory).max());
    let memory = TARGETS.iter().find(|target| target.n == n).and_then(|target| target.gibibytes_of_memory);
    let target = TARGETS.iter().find(|target| target.n == n && job == Job::Paper);
    let seconds = target.map(|target| if silent == 0 { 4.0 * target.seconds } else { target.seconds });
    let sent = target.and_then(|target| target.mebibytes_sent).filter(|_| silent > 0);
    let meets = seconds.is_none_or(|seconds| median.seconds <= seconds)
        && sent.is_none_or(|mebibytes| median.bytes <= mebibytes << 20)
        && memory.zip(peak).is_none_or(|(cap, peak)| peak <= cap << 30);
    let sent = sent.map_or(String::new(), |mebibytes| format!(", {mebibytes} MiB"));
    let row = format!(
        "| {} | {n} | {silent} | {} | {:.3} s | {} | {} | {} | {} | {} | {} |",
        job.title(),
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
fn measure(args: &Args, n: usize, silent: usize, ratios: &mut Vec<Row>) -> Result<Vec<Row>> {
    let runs = args.runs.unwrap_or(match n {
        ..=16 => 21,
        17..=40 => 9,
        _ => 3,
    });
    let jobs = Job::value_variants().iter().copied().filter(|job| match job {
        Job::Paper => true,
        Job::Stored => n == STATE_TARGET.0,
        Job::Early | Job::Subset => n <= LARGEST_SUBSET,
        Job::Links | Job::EqualPaper | Job::EqualEarly => n == EQUAL_INPUTS_SIZE && silent == 0,
        Job::LargeSubset => n == LARGE_PROPOSALS.0 && silent == 0,
    });
    let (mut samples, mut older) = (jobs.map(|job| (job, Vec::new())).collect_vec(), Vec::new());
    for _ in 0..runs {
        for (job, samples) in &mut samples {
            if *job == Job::LargeSubset && samples.len() == LARGE_PROPOSALS.1 {
                continue;
            }
            samples.push(run_apart(&env::current_exe()?, &format!("{n} --one {silent} --job {}", job.name()))?);
        }
        if let Some(binary) = args.against.as_ref().filter(|_| silent == 0) {
            older.push(run_apart(binary, &format!("cluster --json --timeout 1800 -n {n}"))?);
        }
    }
    let of = |wanted| samples.iter().find(|(job, _)| *job == wanted).map_or(&[][..], |(_, samples)| samples);
    let share = TARGETS.iter().find(|target| target.n == n).and_then(|target| target.share);
    let subset = (silent > 0 && SUBSET_TARGET.0.contains(&n)).then_some(SUBSET_TARGET.1);
    for (name, compared, most) in [
        ("with state, and without", [of(Job::Stored), of(Job::Paper)], Some(STATE_TARGET.1)),
        ("this binary, and the older", [of(Job::Paper), &older], share),
        ("equal inputs: early, and in the paper's order", [of(Job::EqualEarly), of(Job::EqualPaper)], None),
        ("the links alone, and equal inputs in the paper's order", [of(Job::Links), of(Job::EqualPaper)], None),
        (
            "a subset, and a bit in the paper's order",
            [if silent > 0 { of(Job::Subset) } else { &[] }, of(Job::Paper)],
            subset,
        ),
    ] {
        if compared.iter().all(|samples| !samples.is_empty()) {
            ratios.push(ratio_row(format!("n={n}, {silent} silent; {name}"), compared, most));
        }
    }
    let shown = samples.iter_mut().filter(|(job, _)| !matches!(job, Job::Stored | Job::Links));
    Ok(shown.map(|(job, samples)| cost_row(n, silent, *job, samples)).collect())
}

fn main() -> Result<ExitCode> {
    let args = Args::parse();
    if let (Some(silent), &[n]) = (args.one, &args.sizes[..]) {
        println!("{}", serde_json::to_string(&args.job.run(n, silent)?)?);
        return Ok(ExitCode::SUCCESS);
    }
    let sizes = if args.sizes.is_empty() { TARGETS.map(|target| target.n).into() } else { args.sizes.clone() };
    println!(
        "| Run | n | Silent | Runs | Median time | Target | Rounds | Messages | Datagrams | Bytes | Peak memory |"
    );
    println!("|{}", "---|".repeat(11));
    let (mut all_met, mut ratios) = (true, Vec::new());
    let mut print = |Row(row, meets)| {
        println!("{row}");
        all_met &= meets;
    };
    for n in sizes {
        for silent in [Params::most_resilient(n)?.t(), 0].into_iter().dedup() {
            measure(&args, n, silent, &mut ratios)?.into_iter().for_each(&mut print);
        }
    }
    if !ratios.is_empty() {
        println!("\n| Median time for a round | First | Second | Ratio | Target |\n|{}", "---|".repeat(5));
        ratios.into_iter().for_each(&mut print);
    }
    Ok(if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

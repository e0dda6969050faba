//! Finding each bug of the gallery and verifying each fix, beside stateright's own searches:
//! `cargo bench --bench gallery -- [PROTOCOL…]`. `PATIENCE` caps each baseline, in seconds.

mod baseline;
#[allow(dead_code)]
#[path = "../../examples/bracha.rs"]
mod bracha;
#[allow(dead_code)]
#[path = "../../examples/paxos.rs"]
mod paxos;
#[allow(dead_code)]
#[path = "../../examples/raft.rs"]
mod raft;
#[allow(dead_code)]
#[path = "../../examples/tendermint.rs"]
mod tendermint;

use std::process::Command;
use std::time::{Duration, Instant};

use abalab::check::{Model, Options, Report, Verdict};
use anyhow::{Result, ensure};
use itertools::Itertools;

/// A baseline is stopped once it has taken this many times as long, and at least two seconds.
const TARGET: f64 = 100.0;
const PATIENCE: f64 = 600.0;

fn last_term(has_bug: bool) -> u32 {
    if has_bug { u32::MAX } else { 4 }
}

fn model(protocol: &str, has_bug: bool) -> Model {
    match protocol {
        "bracha" => bracha::model(5, has_bug),
        "tendermint" => tendermint::model(2, has_bug),
        "paxos" => paxos::model(has_bug),
        _ => raft::model(last_term(has_bug), has_bug),
    }
}

/// The report, and the seconds that it took.
fn check(model: &Model, expected: Verdict) -> Result<(Report, f64)> {
    let options = Options { timeout: Some(Duration::from_secs(120)), max_memory: Some(4 << 30), ..Options::default() };
    let (started, report) = (Instant::now(), model.check(&options)?);
    ensure!(report.verdict == expected, "{report}");
    Ok((report, started.elapsed().as_secs_f64()))
}

/// One cell of the table, from a process of its own.
fn baseline(protocol: &str, has_bug: bool, simulates: bool, ours: f64) -> Result<String> {
    let patience = std::env::var("PATIENCE").map_or(Ok(PATIENCE), |text| text.parse())?;
    let job = serde_json::to_string(&(protocol, has_bug, simulates, (ours * TARGET).max(2.0).min(patience)))?;
    let output = Command::new(std::env::current_exe()?).args(["--baseline", &job]).output()?;
    ensure!(output.status.success(), "the baseline failed: {}", output.status);
    let (seconds, is_done): baseline::Result = serde_json::from_slice(&output.stdout)?;
    let over = if is_done { "" } else { "over " };
    Ok(format!("{over}{seconds:.2} s, {over}{:.1}×", seconds / ours))
}

fn main() -> Result<()> {
    let words = std::env::args().skip(1).filter(|word| word != "--bench").collect_vec();
    if let [flag, job] = &words[..]
        && flag == "--baseline"
    {
        let (protocol, has_bug, simulates, limit) = serde_json::from_str(job)?;
        println!(
            "{}",
            serde_json::to_string(&baseline::run(protocol, has_bug, simulates, Duration::from_secs_f64(limit)))?
        );
        return Ok(());
    }
    println!("| Protocol | Job | abalab | By | Breadth first | Simulation |\n|---|---|--:|---|--:|--:|");
    let protocols = ["bracha", "tendermint", "paxos", "raft"]
        .into_iter()
        .filter(|it| words.is_empty() || words.iter().any(|word| word == it));
    for (protocol, has_bug) in protocols.cartesian_product([true, false]) {
        let (report, ours) =
            check(&model(protocol, has_bug), if has_bug { Verdict::Violated } else { Verdict::Verified })?;
        let (job, by) = (if has_bug { "find the bug" } else { "verify the fix" }, report.searches.iter().join(", "));
        let breadth_first = baseline(protocol, has_bug, false, ours)?;
        let simulation = if has_bug { baseline(protocol, true, true, ours)? } else { String::new() };
        println!("| {protocol} | {job} | {ours:.2} s | {by} | {breadth_first} | {simulation} |");
    }
    if words.is_empty() || words.iter().any(|word| word == "bracha") {
        let (report, ours) = check(&bracha::model(7, false), Verdict::Verified)?;
        println!("| bracha, n=7 | verify the fix | {ours:.2} s | {} |  |  |", report.searches.iter().join(", "));
    }
    Ok(())
}

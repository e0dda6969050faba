//! The checker's speed: `cargo bench --bench check -- [default] [sizes] [large] [coin] [plain]`.

#[allow(unused)]
#[path = "../../src/address.rs"]
mod address;
#[allow(unused)]
#[path = "../../src/algebra/mod.rs"]
mod algebra;
mod plain;
#[allow(unused)]
mod protocol;

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use algebra::{Bit, Params, Process, ProcessSet};
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// The plain model gets this many times the time of `abalab check`.
const PATIENCE: f64 = 1_200.0;

struct Run {
    seconds: f64,
    peak_mib: u64,
    json: Value,
}

/// Runs the binary, sampling its memory.
fn abalab(arguments: &str) -> Result<Run> {
    let (output, started) = (tempfile::NamedTempFile::new()?, Instant::now());
    let mut command = Command::new(env!("CARGO_BIN_EXE_abalab"));
    let mut child = command.args(arguments.split(' ')).arg("--json").stdout(Stdio::from(output.reopen()?)).spawn()?;
    let (pid, mut system, mut peak) = (Pid::from_u32(child.id()), System::new()?, 0);
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        let memory = ProcessRefreshKind::nothing().with_memory().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, memory);
        peak = peak.max(system.process(pid).map_or(0, sysinfo::Process::memory));
        std::thread::sleep(Duration::from_millis(10));
    };
    ensure!(status.success(), "abalab {arguments}: {status}");
    Ok(Run { seconds: started.elapsed().as_secs_f64(), peak_mib: peak >> 20, json: serde_json::from_reader(output)? })
}

fn results(run: &Run) -> impl Iterator<Item = &Value> {
    run.json["results"].as_array().into_iter().flatten()
}

fn row(arguments: &str) -> Result<Run> {
    let run = abalab(arguments)?;
    let states: u64 = results(&run).chain([&run.json]).filter_map(|result| result["states"].as_u64()).sum();
    println!("| `{arguments}` | {states} | {:.1} | {} |", run.seconds, run.peak_mib);
    Ok(run)
}

fn beside_plain(model: &str) -> Result<()> {
    let run = abalab(&format!("check {model} --faulty 4"))?;
    let ours = results(&run).find_map(|result| result["seconds"].as_f64()).context("no result")?;
    let limit = (ours * PATIENCE).to_string();
    let baseline = Command::new(std::env::current_exe()?).args(["--baseline", model, &limit]).output()?;
    ensure!(baseline.status.success(), "the baseline failed: {}", baseline.status);
    let (seconds, states, finished): (f64, usize, bool) = serde_json::from_slice(&baseline.stdout)?;
    let (fate, bound) = if finished { ("finished", "") } else { ("unfinished", "over ") };
    println!(
        "{model}: all cases in {ours:.3} s; ActorModel, one case, {fate} at {seconds:.0} s and {states} states: {bound}{:.0}×",
        seconds / ours
    );
    Ok(())
}

fn main() -> Result<()> {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, model, limit] = &words[..]
        && flag == "--baseline"
    {
        let (time, states, finished) = plain::one_case(model, Duration::from_secs_f64(limit.parse()?));
        println!("{}", serde_json::to_string(&(time.as_secs_f64(), states, finished))?);
        return Ok(());
    }
    let wants = |part: &str| words.is_empty() || words.iter().any(|word| word == part);
    println!("| Command | States | Seconds | MiB |\n|---|---|---|---|");
    let mut speedup = None;
    if wants("default") {
        speedup = Some(row("check --threads 1")?.seconds / row("check --threads 2")?.seconds);
    }
    if wants("sizes") {
        let sizes = [("acast", 5, "5"), ("acast", 7, "6,7"), ("vote", 5, "5"), ("ivss", 5, "5"), ("aba", 5, "5")];
        for (model, n, faulty) in sizes {
            row(&format!("check {model} -n {n} --faulty {faulty}"))?;
        }
    }
    if wants("large") {
        for model in ["secrecy", "certification", "coin", "halting"] {
            row(&format!("check {model} -n 5"))?;
        }
    }
    if wants("coin") {
        row("coin")?;
    }
    if let Some(speedup) = speedup {
        println!("\ntwo threads against one: {speedup:.2}×");
    }
    if wants("plain") {
        ["acast", "vote"].into_iter().try_for_each(beside_plain)?;
    }
    Ok(())
}

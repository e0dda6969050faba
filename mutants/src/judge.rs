//! What may notice a mutant: `abalab check` on one model, or one test.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde::{Deserialize, Serialize};

use crate::ledger::{Outcome, Stage, load, save};
use crate::mutant::{Id, Mutant};
use crate::tree::{Tree, output_of};

/// The tests that need no network, and do not repeat `check`.
const TESTS: [&str; 6] = ["--lib", "--test=node", "--test=reduce", "--test=runner", "--test=sim", "--test=thresholds"];

/// A mutant may take this many times a judge's CPU time, and `GRACE` seconds.
const SLOWDOWN: f64 = 3.0;
const GRACE: f64 = 1.0;
/// The CPU seconds that a model may take without a mutant.
const SLOWEST_MODEL: f64 = 600.0;
const MEMORY: u64 = 4 << 30;

pub struct Judge {
    pub name: String,
    program: PathBuf,
    arguments: Vec<String>,
    folder: PathBuf,
    pub baseline: Baseline,
}

/// A judge's run without a mutant.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Baseline {
    pub seconds: f64,
    is_finished: bool,
    pub reached: HashSet<Id>,
}

#[derive(Default, Serialize, Deserialize)]
struct Baselines {
    /// The mutants that had a switch in all of these runs.
    planted: HashSet<Id>,
    judges: BTreeMap<String, Baseline>,
}

fn seconds_of_children() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

impl Judge {
    pub fn judge(&self, mutant: &Mutant) -> Result<Outcome> {
        self.run("MUTANT", mutant.id.to_string().as_ref(), self.baseline.seconds * SLOWDOWN + GRACE)
    }

    /// On one core. The limit is on CPU time, so that a busy machine gives the same outcome; the far
    /// longer one on the clock is for a deadlock.
    fn run(&self, variable: &str, value: &OsStr, seconds: f64) -> Result<Outcome> {
        let seconds = seconds.ceil();
        let mut command = Command::new("timeout");
        command.args(["--foreground", "--signal=KILL", &(10.0 * seconds).to_string()]);
        command.args(["taskset", "--cpu-list", &nix::sched::sched_getcpu()?.to_string()]);
        command.args(["prlimit", "--core=0", &format!("--cpu={seconds}"), &format!("--data={MEMORY}")]);
        command.arg(&self.program).args(&self.arguments).current_dir(&self.folder);
        command.env(variable, value).env("RUST_BACKTRACE", "0").env("PROPTEST_MAX_SHRINK_ITERS", "0");
        command.env("PROPTEST_DISABLE_FAILURE_PERSISTENCE", "1");
        let status = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status();
        Ok(match status.context("cannot start timeout")?.code() {
            Some(0) => Outcome::Passed,
            Some(125..=127) => bail!("cannot start {command:?}"),
            Some(..=123) => Outcome::Failed,
            _ => Outcome::Exhausted,
        })
    }

    fn measure(&self, seconds: f64) -> Result<Baseline> {
        let record = self.folder.with_extension("reached");
        fs::write(&record, "")?;
        let before = seconds_of_children()?;
        let outcome = self.run("MUTANTS_REACHED", record.as_ref(), seconds)?;
        ensure!(outcome != Outcome::Failed, "{} fails without a mutant", self.name);
        let is_finished = outcome == Outcome::Passed;
        let seconds = if is_finished { seconds_of_children()? - before } else { seconds };
        let reached = fs::read_to_string(record)?.lines().map(str::parse).collect::<Result<_, _>>()?;
        eprintln!("{seconds:6.2} s  {}{}", self.name, if is_finished { "" } else { ": too slow, left out" });
        Ok(Baseline { seconds, is_finished, reached })
    }
}

/// Builds the judges of a stage.
pub fn build(tree: &Tree, stage: Stage) -> Result<Vec<Judge>> {
    let judge = |name, program: &Path, arguments: &[&str]| {
        let arguments = arguments.iter().map(|it| it.to_string()).collect();
        Judge { name, program: program.to_owned(), arguments, folder: tree.root.clone(), baseline: Baseline::default() }
    };
    let mut judges = Vec::new();
    if stage == Stage::Check {
        let (_, abalab) = tree.build(&["build", "--release"])?.pop().context("no binary was built")?;
        let listing: serde_json::Value = output_of(Command::new(&abalab).args(["list", "--json"]))?.parse()?;
        for model in listing["models"].as_array().into_iter().flatten().filter_map(|model| model["name"].as_str()) {
            judges.push(judge(model.to_owned(), &abalab, &["check", model]));
        }
    } else {
        let programs = tree.build(&[&["test", "--no-run"][..], &TESTS].concat())?;
        // The binary, which some tests start, is not in `deps`.
        for (target, program) in
            programs.iter().filter(|(_, path)| path.parent().is_some_and(|it| it.ends_with("deps")))
        {
            let listing = output_of(Command::new(program).args(["--list", "--format=terse"]))?;
            for test in listing.lines().filter_map(|line| line.strip_suffix(": test")) {
                judges.push(judge(format!("{target}::{test}"), program, &["--exact", test]));
            }
        }
    }
    Ok(judges)
}

pub fn forget_baselines(tree: &Tree) -> Result<()> {
    save(&tree.root.with_extension("json"), &Baselines::default())
}

/// Gives each judge its baseline, and leaves out the tests that take longer than `slowest_test`.
/// Earlier baselines serve as long as they know every mutant that is `wanted`.
pub fn calibrate(
    mut judges: Vec<Judge>,
    tree: &Tree,
    slowest_test: Option<f64>,
    planted: &[&Mutant],
    wanted: &[&Mutant],
) -> Result<Vec<Judge>> {
    let (file, slowest) = (tree.root.with_extension("json"), slowest_test.unwrap_or(SLOWEST_MODEL));
    let planted: HashSet<_> = planted.iter().map(|mutant| mutant.id).collect();
    let mut known: Baselines = load(&file)?;
    known.planted.retain(|id| planted.contains(id));
    if !wanted.iter().all(|mutant| known.planted.contains(&mutant.id)) {
        known = Baselines { planted, judges: BTreeMap::new() };
    }
    for judge in &mut judges {
        judge.baseline = match known.judges.get(&judge.name).filter(|it| it.is_finished || it.seconds >= slowest) {
            Some(baseline) => baseline.clone(),
            None => {
                let baseline = judge.measure(slowest)?;
                known.judges.insert(judge.name.clone(), baseline.clone());
                save(&file, &known)?;
                baseline
            }
        };
        ensure!(judge.baseline.is_finished || slowest_test.is_some(), "model {} does not finish", judge.name);
    }
    judges.retain(|judge| judge.baseline.is_finished && judge.baseline.seconds <= slowest);
    Ok(judges)
}

//! `abalab replay`.

use std::path::{Path, PathBuf};

use abalab::check::{Model, Trace, Verdict};
use abalab::{models, sim, text};
use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::output::OutputFile;
use super::shared::{Exit, print, print_json};

const EXAMPLES: &str = "\
Example:
  abalab check --variant unsized-votes --trace-out votes.json
  abalab replay votes.json --svg votes.svg

A confirmed violation exits with 1, and a trace that does not replay with 2.";

/// Run a saved trace on the real actors, message by message, and confirm its violation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file that --trace-out saved
    file: PathBuf,
    /// Save the sequence diagram
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For specs/run: print the trace's journal, or those of RUNS random runs of its model
    #[arg(long, hide = true, require_equals = true, value_name = "RUNS", conflicts_with_all = ["svg", "json"])]
    journal: Option<Option<u16>>,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let text = text::read(&self.file, Trace::MAX_BYTES)?;
        if let Some(runs) = self.journal {
            return print_journals(&self.file, &text, runs);
        }
        if sim::Trace::is_kind_of(&text) {
            ensure!(self.svg.is_none(), "a simulation's trace is too long for a sequence diagram: drop --svg");
            return super::simulate::replay(&self.file, &text, self.json);
        }
        let diagram = self.svg.map(OutputFile::svg).transpose()?;
        let (model, trace) = parse(&self.file, &text)?;
        let counterexample = model.replay(&trace).with_context(|| self.file.display().to_string())?;
        if let Some(file) = diagram {
            file.write(&counterexample.svg())?;
        }
        if self.json {
            let (verdict, property, steps) = (Verdict::Violated, &trace.property, trace.steps());
            print_json(&json!({ "verdict": verdict, "property": property, "steps": steps }))?;
        } else {
            print(counterexample)?;
        }
        Ok(Exit::Violation)
    }
}

/// One on each line.
fn print_journals(path: &Path, text: &str, runs: Option<u16>) -> Result<Exit> {
    let journals = if sim::Trace::is_kind_of(text) && runs.is_none() {
        vec![sim::Trace::from_json(text)?.journal()?]
    } else {
        let (model, trace) = parse(path, text)?;
        match runs {
            Some(runs) => (0..runs).map(|seed| model.random_journal(seed.into())).collect::<Result<_, _>>()?,
            None => vec![model.journal(&trace)?],
        }
    };
    journals.iter().try_for_each(|journal| print(serde_json::to_string(journal)?))?;
    Ok(Exit::Success)
}

/// The trace in `text`, which came from `path`, and its model.
pub fn parse(path: &Path, text: &str) -> Result<(Model, Trace)> {
    let place = || path.display().to_string();
    let trace = Trace::from_json(text).with_context(place)?;
    Ok((models::of_trace(&trace).with_context(place)?, trace))
}

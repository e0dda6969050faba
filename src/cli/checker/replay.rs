//! `replay`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::json;

use super::catalogue::{Catalogue, Wants};
use crate::check::{Model, Trace, Verdict};
use crate::cli::output::OutputFile;
use crate::cli::shared::{Exit, print, print_json};
use crate::text;

/// Run a saved trace on the real actors, event by event, and confirm its violation
#[derive(clap::Args)]
pub struct Args {
    /// A file that --trace-out saved
    file: PathBuf,
    /// Save the sequence diagram
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Print every step of a long counterexample
    #[arg(long)]
    unfold: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For specs/run: print the trace's journal, or those of RUNS random runs of its model
    #[arg(long, hide = true, require_equals = true, value_name = "RUNS", conflicts_with_all = ["svg", "json"])]
    journal: Option<Option<u16>>,
}

impl Args {
    pub fn run(self, catalogue: &impl Catalogue) -> Result<Exit> {
        let text = text::read(&self.file, Trace::MAX_BYTES)?;
        let wants = Wants { json: self.json, diagram: self.svg.is_some(), journal: self.journal.is_some() };
        if self.journal.flatten().is_none()
            && let Some(outcome) = catalogue.replay_other(&self.file, &text, wants)
        {
            return outcome;
        }
        let diagram = self.svg.map(OutputFile::svg).transpose()?;
        let (model, trace) = parse(catalogue, &self.file, &text)?;
        if let Some(runs) = self.journal {
            return print_journals(&model, &trace, runs);
        }
        let counterexample = model.replay(&trace).with_context(|| self.file.display().to_string())?;
        if self.json {
            let (verdict, property, steps) = (Verdict::Violated, &trace.property, trace.steps());
            print_json(&json!({ "verdict": verdict, "property": property, "steps": steps }))?;
        } else {
            print(if self.unfold { format!("{counterexample:#}") } else { counterexample.to_string() })?;
        }
        Exit::Violation.despite(diagram.map_or(Ok(()), |file| file.write(&counterexample.svg())))
    }
}

/// One on each line.
fn print_journals(model: &Model, trace: &Trace, runs: Option<u16>) -> Result<Exit> {
    let journals = match runs {
        Some(runs) => (0..runs).map(|seed| model.random_journal(seed.into())).collect::<Result<_, _>>()?,
        None => vec![model.journal(trace)?],
    };
    journals.iter().try_for_each(|journal| print(serde_json::to_string(journal)?))?;
    Ok(Exit::Success)
}

/// The trace in `text`, which came from `path`, and its model.
pub fn parse(catalogue: &impl Catalogue, path: &Path, text: &str) -> Result<(Model, Trace)> {
    let place = || path.display().to_string();
    let trace = Trace::from_json(text).with_context(place)?;
    Ok((catalogue.model_of(&trace).with_context(place)?, trace))
}

//! `abalab sweep`: the paper's table, measured.

mod plot;
mod row;

use std::path::{PathBuf, absolute};

use crate::Params;
use crate::sim::{Adversary, Scenario};
use anyhow::{Result, ensure};
use clap::value_parser;

use self::row::Row;
use super::simulate::{Effort, exit, simulate};
use crate::cli::output::OutputFile;
use crate::cli::shared::{Exit, note, print};

/// The strongest adversaries.
const ADVERSARIES: [Adversary; 2] = [Adversary::SplitSecret, Adversary::Delay];

const EXAMPLES: &str = "\
Examples:
  abalab sweep --max-t 2     five sizes, in seconds
  abalab sweep               twenty sizes, up to n=21: about 15 minutes of CPU time

It stops at a violation, an undecided run, a timeout or Ctrl-C, and then writes no file.";

/// Measure rounds and time at n = 3t+δ under the strongest attacks, beside the paper's bounds
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The largest t; for each t, δ goes from 1 to t+1
    #[arg(long, value_name = "T", default_value_t = 5, value_parser = value_parser!(u8).range(1..=8))]
    max_t: u8,
    /// Runs for each size and adversary; confidence intervals need 30
    #[arg(long, default_value_t = 50, value_parser = value_parser!(u64).range(1..))]
    runs: u64,
    #[command(flatten)]
    effort: Effort,
    /// Where to write the table
    #[arg(long, value_name = "FILE", default_value = "sweep.csv")]
    csv: PathBuf,
    /// Where to write the plot
    #[arg(long, value_name = "FILE", default_value = "sweep.svg")]
    svg: PathBuf,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        ensure!(absolute(&self.csv)? != absolute(&self.svg)?, "the table and the plot need a file each");
        let csv = OutputFile::new(self.csv.clone(), "the table of a sweep", |text| text.starts_with(row::CSV_HEADER))?;
        let svg = OutputFile::new(self.svg.clone(), "the plot of a sweep", |text| text.contains(plot::TITLE))?;
        let campaign = self.effort.campaign(self.runs);
        let mut rows = Vec::new();
        for (n, t) in (1..=usize::from(self.max_t)).flat_map(|t| (3 * t + 1..=4 * t + 1).map(move |n| (n, t))) {
            for adversary in ADVERSARIES {
                let scenario = Scenario::new(Params::new(n, t)?, adversary);
                let summary = simulate(&campaign, &scenario, format_args!("n={n}, t={t}, {adversary}"))?;
                if exit(&summary) != Exit::Success {
                    print(format_args!("\n{summary}"))?;
                    note("The sweep stopped there, and wrote no file.");
                    return Ok(exit(&summary));
                }
                if rows.is_empty() {
                    print(row::heading(self.runs))?;
                }
                let row = Row(summary);
                print(&row)?;
                rows.push(row);
            }
        }
        csv.write(&row::csv(&rows))?;
        svg.write(&plot::svg(&rows))?;
        note(format_args!("Wrote {} and {}.", self.csv.display(), self.svg.display()));
        Ok(Exit::Success)
    }
}

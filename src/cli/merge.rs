//! `abalab merge`.

use std::path::PathBuf;

use abalab::{check, models, text};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::results::Results;
use super::shared::Exit;
use super::simulate;

const MAX_BYTES: u64 = 64 << 20;

const EXAMPLES: &str = "\
Example:
  parallel 'abalab check --shard {}/4 --json > shard-{}.json' ::: 1 2 3 4
  abalab merge shard-*.json";

/// Combine the results of `check --shard` or `simulate --shard`; "verified" needs every shard
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What each shard printed with `--json`
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let texts: Vec<String> = self.files.iter().map(|path| text::read(path, MAX_BYTES)).try_collect()?;
        let files = self.files.iter().zip(&texts);
        if simulate::is_results(&texts[0]) {
            return simulate::merge(files, self.json);
        }
        let read = |(path, text): (&PathBuf, &String)| {
            Results::from_json(text).with_context(|| {
                format!("{} does not hold results of `check --json` or `simulate --json`", path.display())
            })
        };
        let shards: Vec<Results> = files.map(read).try_collect()?;
        let same_release = shards.iter().map(|shard| &shard.abalab).all_equal();
        ensure!(same_release, "the shards come from different releases of abalab");
        let mut reports =
            check::merge(shards.into_iter().flat_map(|shard| shard.results.into_iter().chain(shard.sampled)))?;
        ensure!(!reports.is_empty(), "the files hold no results");
        for report in &mut reports {
            if let Some(trace) = &report.trace {
                report.counterexample = Some(models::of_trace(trace)?.replay(trace)?);
            }
        }
        let (sampled, reports) = reports.into_iter().partition(|report| models::is_sampled(&report.model));
        Results::new(reports, sampled).print(self.json)
    }
}

//! `merge`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::catalogue::Catalogue;
use super::results::Results;
use crate::cli::shared::Exit;
use crate::{check, text};

const MAX_BYTES: u64 = 64 << 20;

/// Combine the results of shards; "verified" needs every shard
#[derive(clap::Args)]
pub struct Args {
    /// What each shard printed with `--json`
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self, catalogue: &impl Catalogue) -> Result<Exit> {
        let texts: Vec<String> = self.files.iter().map(|path| text::read(path, MAX_BYTES)).try_collect()?;
        if let Some(outcome) = catalogue.merge_other(&self.files, &texts, self.json) {
            return outcome;
        }
        let files = self.files.iter().zip(&texts);
        let read = |(path, text): (&PathBuf, &String)| {
            Results::from_json(text).with_context(|| {
                format!("{} does not hold results of `check --json` or `simulate --json`", path.display())
            })
        };
        let shards: Vec<Results> = files.map(read).try_collect()?;
        let same_release = shards.iter().map(|shard| &shard.abalab).all_equal();
        ensure!(same_release, "the shards come from different releases of abalab");
        let (searched, sampled): (Vec<_>, Vec<_>) =
            shards.into_iter().map(|shard| (shard.results, shard.sampled)).unzip();
        let (mut searched, mut sampled) = (check::merge(searched.concat())?, check::merge(sampled.concat())?);
        ensure!(!searched.is_empty() || !sampled.is_empty(), "the files hold no results");
        for report in searched.iter_mut().chain(&mut sampled) {
            if let Some(trace) = &report.trace {
                report.counterexample = Some(catalogue.model_of(trace)?.replay(trace)?);
            }
        }
        Results::new(searched, sampled).print(self.json, false)
    }
}

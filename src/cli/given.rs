//! The commands, for a list of models.

use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use itertools::Itertools;

use super::checker::{Catalogue, Choice, Command, Entry, Listing};
use super::shared::{EXIT_CODES, execute};
use crate::Process;
use crate::check::{Model, Trace};

/// Runs `list`, `check`, `replay`, `explore` or `merge` on `models`, as the process's arguments say.
///
/// Models of one name may differ in their size and [variant](Model::variant), which `-n`, `-t` and
/// `--variant` pick from. Of each name the default is the first that is no variant, or else the first.
pub fn run(models: impl IntoIterator<Item = Model>) -> ExitCode {
    execute(|| Cli::parse().command.run(&Given(models.into_iter().collect())))
}

/// Check models of a distributed protocol.
#[derive(Parser)]
#[command(after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command<Selection>,
}

#[derive(clap::Args)]
#[group(id = "choice")]
struct Selection {
    /// The model; `list` names them [default: all]
    model: Option<String>,
    /// Number of processes [default: that of the first model listed]
    #[arg(short)]
    n: Option<usize>,
    /// Most processes that may be faulty
    #[arg(short)]
    t: Option<usize>,
    /// Run this variant of the protocol
    #[arg(long, value_name = "NAME")]
    variant: Option<String>,
    /// The faulty processes, by number [default: those of the model's cases]
    #[arg(long, value_name = "I,J,…", value_delimiter = ',', value_parser = process)]
    faulty: Option<Vec<Process>>,
    /// Check only this property of the model
    #[arg(long, value_name = "NAME")]
    property: Option<String>,
}

fn process(text: &str) -> Result<Process, &'static str> {
    let number = text.trim().trim_start_matches(['P', 'p']).parse::<u8>();
    Process::try_from(number.unwrap_or(0))
}

impl Choice for Selection {
    fn property(&self) -> Option<String> {
        self.property.clone()
    }

    fn may_be_violated(&self) -> bool {
        true
    }
}

struct Given(Vec<Model>);

impl Given {
    fn on_offer(&self) -> String {
        self.0.iter().filter_map(|model| model.subject().ok()).map(|subject| format!("\n  {subject}")).collect()
    }
}

impl Catalogue for Given {
    type Choice = Selection;

    fn listing(&self) -> Result<Listing> {
        let mut listing = Listing::default();
        for model in self.0.iter().unique_by(|model| model.name()) {
            listing.models.push(Entry::new(model.name(), model.summary(), None));
        }
        for model in self.0.iter().unique_by(|model| model.names()) {
            let (name, variant) = model.names();
            listing.variants.extend(variant.map(|variant| Entry::new(variant, model.summary(), Some(name))));
        }
        Ok(listing)
    }

    fn models(&self, Selection { model, n, t, variant, faulty, .. }: &Selection) -> Result<Vec<Model>> {
        let mut fitting = Vec::new();
        for candidate in &self.0 {
            let (name, own_variant) = candidate.names();
            let fits_variant = variant.as_deref().is_none_or(|wanted| Some(wanted) == own_variant);
            // A malformed model must not keep the others from being checked.
            if fits_variant
                && model.as_deref().is_none_or(|wanted| wanted == name)
                && let size = candidate.validate()?
                && n.is_none_or(|n| n == size.n())
                && t.is_none_or(|t| t == size.t())
            {
                fitting.push(candidate.clone());
            }
        }
        if fitting.is_empty() {
            bail!("no model fits these options. There are:{}", self.on_offer());
        }
        fitting.sort_by_key(|model| model.names().1.is_some());
        let chosen = fitting.into_iter().unique_by(|model| model.name().to_owned());
        let Some(faulty) = faulty else { return Ok(chosen.collect()) };
        let with_faulty = |model: Model| {
            let n = model.validate()?.n();
            if let Some(stranger) = faulty.iter().find(|process| process.index() >= n) {
                bail!("--faulty names {stranger}, but n is {n}");
            }
            ensure!(faulty.iter().unique().count() < n, "--faulty leaves no correct process");
            Ok(model.only_faulty(faulty.iter().copied().collect()))
        };
        chosen.map(with_faulty).collect()
    }

    fn model_of(&self, trace: &Trace) -> Result<Model> {
        let is_its = |model: &&Model| {
            model.names() == (&trace.model, trace.variant.as_deref())
                && model.validate().is_ok_and(|it| (it.n(), it.t()) == (trace.n, trace.t))
        };
        self.0
            .iter()
            .find(is_its)
            .cloned()
            .with_context(|| format!("the trace is of none of these models:{}", self.on_offer()))
    }
}

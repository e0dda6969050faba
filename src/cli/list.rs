//! `abalab list`.

use abalab::protocol::{Mutant, Rules, Variant};
use abalab::sim::Adversary;
use abalab::{Params, models};
use anyhow::Result;
use serde::Serialize;

use super::shared::{Exit, print, print_json};

const EXAMPLES: &str = "\
Examples:
  abalab list
  abalab list --json | jq -r '.variants[].name'";

/// Name the models, the variants and the adversaries
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Name the seeded bugs instead
    #[arg(long)]
    mutants: bool,
    /// Print JSON, which has all four lists
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Catalogue {
    models: Vec<Entry>,
    variants: Vec<Entry>,
    adversaries: Vec<Entry>,
    mutants: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    name: &'static str,
    summary: String,
    /// The model that shows a variant or a mutant.
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<&'static str>,
}

impl Entry {
    fn new(name: &'static str, summary: &str, rules: Rules) -> Self {
        Self { name, summary: summary.to_owned(), model: models::showing(rules) }
    }
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let catalogue = catalogue()?;
        if self.json {
            print_json(&catalogue)?;
        } else if self.mutants {
            print(table("Mutants (check --mutant NAME)", &catalogue.mutants))?;
        } else {
            let tables = [
                table("Models (check MODEL)", &catalogue.models),
                table("Variants: the paper as printed (check --variant NAME)", &catalogue.variants),
                table("Adversaries (simulate --adversary NAME)", &catalogue.adversaries),
            ];
            print(tables.join("\n\n"))?;
        }
        Ok(Exit::Success)
    }
}

fn catalogue() -> Result<Catalogue> {
    let (params, repaired) = (Params::most_resilient(4)?, Rules::Repaired);
    let model = |name| Ok(Entry::new(name, models::build(name, params, repaired)?.summary(), repaired));
    let variant = |&it: &Variant| Entry::new(it.name(), it.summary(), Rules::Variant(it));
    let mutant = |&it: &Mutant| Entry::new(it.name(), it.summary(), Rules::Mutant(it));
    Ok(Catalogue {
        models: models::all_names().map(model).collect::<Result<_>>()?,
        variants: Variant::ALL.iter().map(variant).collect(),
        adversaries: Adversary::ALL.iter().map(|it| Entry::new(it.name(), it.summary(), repaired)).collect(),
        mutants: Mutant::ALL.iter().map(mutant).collect(),
    })
}

fn table(heading: &str, entries: &[Entry]) -> String {
    let width = entries.iter().map(|entry| entry.name.len()).max().unwrap_or(0);
    let rows = entries.iter().map(|Entry { name, summary, model }| {
        let model = model.map(|model| format!(" [{model}]")).unwrap_or_default();
        format!("\n  {name:width$}  {summary}{model}")
    });
    heading.to_owned() + &rows.collect::<String>()
}

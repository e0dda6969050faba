//! `abalab coin`.

use std::time::Instant;

use crate::ProcessSet;
use crate::check::Odds;
use crate::models::{coin_odds, coin_odds_with_faulty};
use crate::protocol::{Mutant, Rules, Variant};
use anyhow::Result;
use itertools::Itertools;
use serde_json::json;

use super::faulty::processes;
use super::size::Size;
use super::stack::variant_parser;
use crate::cli::shared::{Exit, print, print_json};

const EXAMPLES: &str = "\
Examples:
  abalab coin                            the repaired coin
  abalab coin --variant unchecked-core   what an erratum does to it

Exits 1 if either outcome is less likely than the 1/4 that the paper claims.";

const CLAIM: Odds = Odds::new_raw(1, 4);

/// Compute the common coin's exact odds against the best adversary
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    size: Size,
    /// Run one step as the paper prints it
    #[arg(long, value_name = "NAME", value_parser = variant_parser())]
    variant: Option<Variant>,
    /// Seed one bug; `abalab list --mutants` names them
    #[arg(long, value_name = "NAME", conflicts_with = "variant")]
    mutant: Option<Mutant>,
    /// Solve only for this faulty process [default: the worst of all]
    #[arg(long, value_name = "PROCESS", value_parser = processes)]
    faulty: Option<ProcessSet>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let (params, started) = (self.size.params()?, Instant::now());
        let rules = self.variant.map(Rules::Variant).or(self.mutant.map(Rules::Mutant)).unwrap_or_default();
        let change = self.variant.map(Variant::name).or(self.mutant.map(Mutant::name));
        let odds = match self.faulty {
            Some(faulty) => coin_odds_with_faulty(params, rules, faulty)?,
            None => coin_odds(params, rules)?,
        };
        let (seconds, scope) = (started.elapsed().as_secs_f64(), &odds.scope);
        let [all_zero, all_one] = [odds.all_zero, odds.all_one];
        let fraction = |odds: Odds| format!("{}/{}", odds.numer(), odds.denom());
        let holds = all_zero.min(all_one) >= CLAIM;
        if self.json {
            print_json(&json!({
                "n": params.n(), "t": params.t(), "variant": change,
                "all_zero": fraction(all_zero), "all_one": fraction(all_one), "claim_holds": holds,
                "steered": odds.steered.iter().map(ToString::to_string).collect_vec(),
                "states": odds.states, "seconds": seconds, "scope": scope,
            }))?;
        } else {
            let variant = change.map(|variant| format!(", variant {variant}")).unwrap_or_default();
            print(format_args!(
                "coin, n={}, t={}{variant}: {} states in {seconds:.1} s",
                params.n(),
                params.t(),
                odds.states
            ))?;
            for (bit, odds) in [all_zero, all_one].into_iter().enumerate() {
                let decimal = *odds.numer() as f64 / *odds.denom() as f64;
                let verdict = if odds >= CLAIM { "meets" } else { "BELOW" };
                print(format_args!(
                    "  all output {bit}: {:<6} = {decimal:.4} at worst; {verdict} the paper's {CLAIM}",
                    fraction(odds)
                ))?;
            }
            if !odds.steered.is_empty() {
                print(format_args!("  the adversary chooses the value of {}", odds.steered.iter().format(", ")))?;
            }
            print(format_args!(
                "  real: {}\n  ideal: {}\n  adversary: {}\n  bounds: {}",
                scope.real, scope.ideal, scope.adversary, scope.bounds
            ))?;
        }
        Ok(if holds { Exit::Success } else { Exit::Violation })
    }
}

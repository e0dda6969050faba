//! The simulator: a quick, seeded share of its attacks, and its commands and files.

mod attacks;
mod campaigns;
mod commands;
mod hosting;
mod orders;
mod subset;
mod teeth;
mod traces;

use abalab::Params;
use abalab::protocol::Rules;
use abalab::sim::{Adversary, Campaign, Scenario, Summary};

fn scenario(n: usize, adversary: Adversary) -> Scenario {
    Scenario::new(Params::most_resilient(n).unwrap(), adversary)
}

/// At n=4, under the variant or mutant of this name.
fn broken(name: &str, adversary: Adversary) -> Scenario {
    let mut scenario = scenario(4, adversary);
    scenario.rules = name.parse().map(Rules::Variant).or(name.parse().map(Rules::Mutant)).unwrap();
    scenario
}

fn run(scenario: &Scenario, runs: u64) -> Summary {
    Campaign::new(0, runs).run(scenario, |_| {}).unwrap()
}

/// Runs that must all decide, and break nothing.
#[track_caller]
fn survive(scenario: &Scenario, runs: u64) -> Summary {
    let summary = run(scenario, runs);
    assert_eq!(summary.decisions.iter().sum::<u64>(), runs, "{summary}");
    summary
}

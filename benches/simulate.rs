//! The simulator's speed against its targets, as the table of docs/simulation.md.
//!
//! Run `cargo bench --bench simulate` on a quiet machine. It fails if a target is missed.

use std::process::ExitCode;
use std::time::Instant;

use abalab::Params;
use abalab::sim::{Adversary, Campaign, Scenario, Summary};

/// The seconds for one run, and the result.
fn measure(n: usize, adversary: Adversary, runs: u64, threads: usize) -> (f64, Summary) {
    let scenario = Scenario::new(Params::most_resilient(n).unwrap(), adversary);
    let mut campaign = Campaign::new(0, runs);
    campaign.threads = threads;
    let start = Instant::now();
    let summary = campaign.run(&scenario, |_| {}).unwrap();
    let seconds = start.elapsed().as_secs_f64() / runs as f64;
    assert_eq!(summary.decisions.iter().sum::<u64>(), runs, "{summary}");
    (seconds, summary)
}

fn main() -> ExitCode {
    let mut missed = Vec::new();
    println!("| n | Runs | All correct: ms a run | messages | t silent: ms a run | messages | Target, ms |");
    println!("|---|---|---|---|---|---|---|");
    for (n, runs, target) in [(4, 2000, Some(2.0)), (7, 300, None), (16, 20, Some(300.0)), (31, 4, None), (64, 1, None)]
    {
        let cells = [Adversary::None, Adversary::Silent].map(|adversary| {
            let (seconds, summary) = measure(n, adversary, runs, 1);
            if target.is_some_and(|target| 1000.0 * seconds > target) {
                missed.push(format!("n={n} with adversary {adversary}"));
            }
            format!("{:.1} | {:.0}", 1000.0 * seconds, summary.mean_messages())
        });
        let target = target.map(|target: f64| target.to_string()).unwrap_or_default();
        println!("| {n} | {runs} | {} | {target} |", cells.join(" | "));
    }
    let [(alone, first), (together, second)] = [1, 2].map(|threads| measure(4, Adversary::Mixed, 1500, threads));
    assert_eq!(first, second, "the number of threads changed the result");
    println!("\nTwo threads are {:.2} times as fast as one, with the same result.", alone / together);
    if alone / together < 1.6 {
        missed.push("two threads 1.6 times as fast as one".to_owned());
    }
    missed.iter().for_each(|target| eprintln!("missed: {target}"));
    ExitCode::from(u8::from(!missed.is_empty()))
}

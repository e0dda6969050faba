//! What `abalab check` finds of the repaired protocol.

use abalab::check::{Options, Verdict};
use abalab::protocol::Rules;
use abalab::{Params, models};
use itertools::Itertools;

#[test]
fn every_model_is_verified_with_its_known_outcomes() {
    for name in models::all_names().filter(|name| !models::is_sampled(name)) {
        let model = models::build(name, Params::most_resilient(4).unwrap(), Rules::Repaired).unwrap();
        let report = model.check(&Options::default()).unwrap();
        assert_eq!(report.verdict, Verdict::Verified, "{report}");
        let outcomes = report.outcomes.iter().map(|outputs| outputs.concat()).collect_vec();
        match name {
            "acast" | "aba" => assert_eq!(outcomes, ["000", "111"]),
            "coin" => assert_eq!(outcomes, ["000", "001", "011", "111"]),
            "ivss" => assert!(outcomes.iter().any(|outputs| outputs.contains("wrong"))),
            "vote" => assert!(outcomes.contains(&"(0,1)(0,1)(0,2)".to_owned())),
            _ => {}
        }
        eprintln!("OUTCOMES {name} {} {outcomes:?}", outcomes.len());
        {}
    }
}

#[test]
fn no_sampled_run_of_whole_nodes_breaks_a_property() {
    let model = models::build("node", Params::most_resilient(4).unwrap(), Rules::Repaired).unwrap();
    let report = model.check(&Options { runs: Some(models::SAMPLED_RUNS), ..Options::default() }).unwrap();
    assert!(report.is_sampled() && report.verdict == Verdict::Incomplete, "{report}");
    let vacuous = report.properties.iter().filter(|property| !property.witnessed).collect_vec();
    assert!(vacuous.is_empty(), "{vacuous:?}");
}

//! What `abalab check` finds of the repaired protocol.

use abalab::check::{Options, Verdict};
use abalab::protocol::Rules;
use abalab::{Params, models};
use itertools::{Itertools, iproduct};

#[test]
fn every_model_is_verified_with_its_known_outcomes() {
    for name in models::all_names().filter(|name| !models::is_sampled(name)) {
        let model = models::build(name, Params::most_resilient(4).unwrap(), Rules::Repaired).unwrap();
        let report = model.check(&Options::default()).unwrap();
        assert_eq!(report.verdict, Verdict::Verified, "{report}");
        let outcomes = report.outcomes.iter().map(|outputs| outputs.concat()).collect_vec();
        assert_eq!(outcomes, known_outcomes(name), "{name}");
    }
}

fn known_outcomes(model: &str) -> Vec<String> {
    let mixes =
        |one: &str, other: &str| (0..=3).map(|count| one.repeat(3 - count) + &other.repeat(count)).collect_vec();
    let outcomes = match model {
        "acast" | "batch" | "aba" => vec!["000".to_owned(), "111".to_owned()],
        "ivss" | "certification" => mixes("right", "wrong"),
        "secrecy" => vec!["its row".repeat(3)],
        "coin" => mixes("0", "1"),
        // Grades differ by at most one, and no two outputs have different bits.
        "vote" => [("(0,1)", "(0,2)"), ("(0,1)", "(⊥,0)"), ("(1,1)", "(1,2)"), ("(1,1)", "(⊥,0)")]
            .into_iter()
            .flat_map(|(one, other)| mixes(one, other))
            .collect(),
        "halting" => vec!["111".to_owned()],
        // Any three or four proposers, of which one may be faulty and have proposed x or y.
        "subset" => iproduct!((3..=4).flat_map(|size| (1..=4).combinations(size)), 1..=4, ['x', 'y'])
            .map(|(chosen, faulty, lie)| {
                let value = |it: u8| if it == faulty { lie } else { char::from(b'a' + it - 1) };
                format!("{{{}}}", chosen.into_iter().map(|it| format!("P{it}:{}", value(it))).join(",")).repeat(3)
            })
            .collect(),
        "wiring" | "dealing" => Vec::new(),
        _ => panic!("{model} has no known outcomes"),
    };
    outcomes.into_iter().sorted().dedup().collect()
}

#[test]
fn no_sampled_run_of_whole_nodes_breaks_a_property() {
    let model = models::build("node", Params::most_resilient(4).unwrap(), Rules::Repaired).unwrap();
    let report = model.check(&Options { runs: Some(models::SAMPLED_RUNS), ..Options::default() }).unwrap();
    assert!(report.is_sampled() && report.verdict == Verdict::Incomplete, "{report}");
    let vacuous = report.properties.iter().filter(|property| !property.witnessed).collect_vec();
    assert!(vacuous.is_empty(), "{vacuous:?}");
}

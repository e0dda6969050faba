//! The known results of the models.

use abalab::Params;
use abalab::check::{Odds, Options, Verdict, check_all};
use abalab::models::{self, coin_odds};
use abalab::protocol::{Rules, Variant};
use itertools::Itertools;

use crate::compare;

fn size(n: usize) -> Params {
    Params::most_resilient(n).unwrap()
}

#[test]
fn every_model_is_verified_with_its_known_outcomes() {
    let built = models::names().map(|name| models::build(name, size(4), Rules::Repaired).unwrap()).collect_vec();
    let reports = check_all(&built, &Options::default(), |_| {}).unwrap();
    for report in &reports {
        assert_eq!(report.verdict, Verdict::Verified, "{report}");
    }
    let outcomes = |name| {
        let report = reports.iter().find(|report| report.model == name).unwrap();
        report.outcomes.iter().map(|outputs| outputs.concat()).collect_vec()
    };
    assert_eq!(outcomes("acast"), ["000", "111"]);
    assert_eq!(outcomes("coin"), ["000", "001", "011", "111"]);
    assert_eq!(outcomes("aba"), ["000", "111"]);
    assert!(outcomes("ivss").iter().any(|outputs| outputs.contains("wrong")));
    assert!(outcomes("vote").contains(&"(0,1)(0,1)(0,2)".to_owned()));
}

#[test]
fn whole_models_agree_with_the_unreduced_search() {
    for (name, n) in [("acast", 1), ("acast", 2), ("acast", 3), ("batch", 4), ("vote", 2), ("aba", 1)] {
        let model = models::build(name, size(n), Rules::Repaired).unwrap();
        assert_eq!(compare(&model, &Options::default()).verdict, Verdict::Verified, "{name}, n={n}");
    }
}

#[test]
fn ties_in_vote_and_a_fifth_process_in_acast_break_nothing() {
    for (name, shard) in [("acast", "1/1"), ("vote", "4/16")] {
        let options = Options { shard: shard.parse().ok(), ..Options::default() };
        let report = models::build(name, size(5), Rules::Repaired).unwrap().check(&options).unwrap();
        assert!(report.cases_finished > 0 && report.stopped.is_none() && report.trace.is_none(), "{report}");
    }
}

fn odds(rules: Rules) -> (Odds, Odds, usize) {
    let odds = coin_odds(size(4), rules).unwrap();
    (odds.all_zero, odds.all_one, odds.steered.len())
}

#[test]
fn the_repaired_coin_beats_a_quarter() {
    // Some value among three is 0, and none among four is.
    let other = Odds::new(3, 4);
    assert_eq!(odds(Rules::Repaired), (Odds::ONE - other.pow(3), other.pow(4), 0));
}

#[test]
fn each_erratum_of_the_coin_lets_the_adversary_rule_out_a_bit() {
    assert_eq!(odds(Rules::Variant(Variant::UnsizedAttach)), (Odds::new(19, 64), Odds::ZERO, 1));
    assert_eq!(odds(Rules::Variant(Variant::UncheckedCore)), (Odds::ZERO, Odds::new(81, 256), 0));
    assert_eq!(odds(Rules::Variant(Variant::RevealOnRequest)), (Odds::ZERO, Odds::ZERO, 4));
}

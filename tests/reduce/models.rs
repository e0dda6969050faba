//! The known results of the models.

use abalab::check::{Odds, Options, Search, Verdict};
use abalab::models::{self, OddsError, coin_odds_with_faulty};
use abalab::protocol::{Rules, Variant};
use abalab::{Params, Process, ProcessSet};

use crate::compare;

fn size(n: usize) -> Params {
    Params::most_resilient(n).unwrap()
}

#[test]
fn whole_models_agree_with_the_unreduced_search() {
    for (name, n) in [("acast", 1), ("acast", 2), ("acast", 3), ("batch", 4), ("vote", 2), ("aba", 1)] {
        let model = models::build_with_faulty(name, size(n), Rules::Repaired, ProcessSet::first(size(n).t())).unwrap();
        assert_eq!(compare(&model, &Options::default()).verdict, Verdict::Verified, "{name}, n={n}");
    }
}

/// A reduction that stops applying changes no verdict. Whoever means to change one puts the new counts here.
#[test]
fn the_reductions_leave_as_many_states_of_the_models_as_before() {
    let states = |(name, n, shard, search): (_, _, &str, _)| {
        let options = Options { shard: shard.parse().ok(), search: Some(search), threads: 1, ..Options::default() };
        models::build(name, size(n), Rules::Repaired).unwrap().check(&options).unwrap().states
    };
    let (tabulated, on_demand) = (Search::Tabulated, Search::OnDemand);
    let cases = [
        ("acast", 5, "1/15", tabulated),
        ("acast", 4, "3/12", tabulated),
        ("coin", 4, "3/64", tabulated),
        ("vote", 4, "2/32", tabulated),
        ("aba", 4, "7/38", tabulated),
        ("acast", 4, "3/12", on_demand),
    ];
    assert_eq!(cases.map(states), [2547, 1904, 2398, 5097, 1414, 2146]);
}

#[test]
fn vote_is_sampled_at_t_2_which_finds_an_erratum() {
    let check = |rules| {
        models::build("vote", size(7), rules).unwrap().check(&Options { runs: Some(100), ..Options::default() })
    };
    let (repaired, seeded) = (check(Rules::Repaired).unwrap(), check(Rules::Variant(Variant::UnsizedVotes)).unwrap());
    assert_eq!((repaired.verdict, repaired.runs, seeded.verdict), (Verdict::Incomplete, 100, Verdict::Violated));
}

#[test]
fn a_counterexample_among_sorted_processes_is_turned_back_into_a_run() {
    let (rules, faulty) = (Rules::Mutant("echoes-low".parse().unwrap()), Process::try_from(5).unwrap());
    let model = models::build_with_faulty("acast", size(5), rules, faulty.into()).unwrap();
    let report = model.check(&Options { property: Some("agreement".into()), threads: 1, ..Options::default() });
    assert!(report.unwrap().trace.is_some());
}

#[test]
fn ties_in_vote_and_a_fifth_process_in_acast_break_nothing() {
    for (name, shard) in [("acast", "1/1"), ("vote", "4/80")] {
        let options = Options { shard: shard.parse().ok(), ..Options::default() };
        let report = models::build(name, size(5), Rules::Repaired).unwrap().check(&options).unwrap();
        assert!(report.cases_finished > 0 && report.stopped.is_none() && report.trace.is_none(), "{report}");
    }
}

fn odds(rules: Rules) -> (Odds, Odds, usize) {
    odds_against(4, rules)
}

fn odds_against(faulty: u8, rules: Rules) -> (Odds, Odds, usize) {
    let odds = coin_odds_with_faulty(size(4), rules, Process::try_from(faulty).unwrap().into()).unwrap();
    (odds.all_zero, odds.all_one, odds.steered.len())
}

#[test]
fn the_repaired_coin_beats_a_quarter() {
    // Some value among three is 0, and none among four is.
    let other = Odds::new(3, 4);
    assert_eq!(odds_against(1, Rules::Repaired), (Odds::ONE - other.pow(3), other.pow(4), 0));
}

#[test]
fn each_erratum_of_the_coin_lets_the_adversary_rule_out_a_bit() {
    assert_eq!(odds(Rules::Variant(Variant::UnsizedAttach)), (Odds::new(19, 64), Odds::ZERO, 1));
    assert_eq!(odds(Rules::Variant(Variant::UncheckedCore)), (Odds::ZERO, Odds::new(81, 256), 0));
    assert_eq!(odds(Rules::Variant(Variant::RevealOnRequest)), (Odds::ZERO, Odds::ZERO, 4));
}

#[test]
fn the_odds_follow_from_what_a_node_draws() {
    let mutant = |name: &str| Rules::Mutant(name.parse().unwrap());
    // A secret is then 0 mod u with probability 2/5, and so can each value be.
    let (fewest, most) = (Odds::new(1, 5), Odds::new(2, 5));
    let bent = (Odds::ONE - (Odds::ONE - fewest).pow(3), (Odds::ONE - most).pow(4), 0);
    assert_eq!(odds(mutant("secrets-up-to-u")), bent);
    assert_eq!(odds(mutant("one-coefficient")), (Odds::ZERO, Odds::ZERO, 4));
    let dependent = coin_odds_with_faulty(size(4), mutant("one-polynomial"), ProcessSet::first(1));
    assert_eq!(dependent, Err(OddsError::Dependent(Process::FIRST)));
}

#[test]
fn a_bug_that_spares_the_last_process_is_found_with_another() {
    let verdict = |faulty: u8| {
        let (rules, faulty) = (Rules::Mutant("lowest-rows".parse().unwrap()), Process::try_from(faulty).unwrap());
        let options = Options { shard: "2/1000".parse().ok(), ..Options::default() };
        models::build_with_faulty("ivss", size(5), rules, faulty.into()).unwrap().check(&options).unwrap().verdict
    };
    assert_eq!([verdict(5), verdict(1)], [Verdict::Incomplete, Verdict::Violated]);
}

#[test]
fn the_faulty_set_must_be_t_of_the_processes() {
    for faulty in [ProcessSet::EMPTY, ProcessSet::first(2), ProcessSet::first(5) - ProcessSet::first(4)] {
        let refusal = models::build_with_faulty("vote", size(4), Rules::Repaired, faulty).err().unwrap();
        assert!(refusal.to_string().contains("exactly t=1 of P1 to P4"), "{refusal}");
    }
}

//! The attacks and the invariants do catch a broken protocol.

use abalab::Params;
use abalab::sim::{Adversary, Campaign, Invariant, Trace};

use crate::{broken, run};

#[test]
fn a_coin_that_can_be_fixed_never_lets_the_protocol_decide() {
    for (variant, n) in [("reveal-on-request", 4), ("reveal-on-request", 7), ("unsized-attach", 4)] {
        for adversary in [Adversary::Delay, Adversary::SplitSecret] {
            let mut scenario = broken(variant, adversary);
            (scenario.params, scenario.round_limit) = (Params::most_resilient(n).unwrap(), 30);
            let summary = run(&scenario, if n == 4 { 4 } else { 1 });
            assert_eq!((summary.undecided, summary.rounds().mean), (summary.runs, 30.0), "{summary}");
        }
    }
}

/// `wake-up` guards the node's wiring, which has no mutant; its witness is a unit test there.
#[test]
fn each_invariant_catches_a_bug_whose_shrunk_trace_replays() {
    let catches = [
        (Invariant::Agreement, "complete-with-input", Adversary::Mutate, "split"),
        (Invariant::Validity, "completions-low", Adversary::Mutate, "1,1,1,0"),
        (Invariant::Termination, "echoes-high", Adversary::Silent, "split"),
        (Invariant::ACast, "readies-to-join-low", Adversary::Equivocate, "split"),
        (Invariant::VoteUnanimity, "unsized-votes", Adversary::Mutate, "1,1,1,0"),
        (Invariant::VoteConsistency, "votes-low", Adversary::None, "split"),
        (Invariant::Sharing, "equal-unchecked", Adversary::BadDealer, "split"),
        (Invariant::Secrecy, "rows-early", Adversary::None, "split"),
        (Invariant::Reconstruction, "outsider-rows", Adversary::SplitSecret, "split"),
        (Invariant::Exclusion, "checked-despite-pair", Adversary::SplitSecret, "split"),
        (Invariant::CommonCore, "unchecked-core", Adversary::Mutate, "split"),
        (Invariant::NoBlame, "infer-any-pair", Adversary::None, "split"),
        (Invariant::CoinOrder, "coin-with-vote", Adversary::None, "split"),
    ];
    assert!(catches.iter().map(|row| &row.0).eq(Invariant::ALL.iter().filter(|&&it| it != Invariant::WakeUp)));
    for (invariant, bug, adversary, inputs) in catches {
        let mut scenario = broken(bug, adversary);
        scenario.inputs = inputs.parse().unwrap();
        let mut failures = (0..2000).filter_map(|seed| Campaign::new(seed, 1).run(&scenario, |_| {}).unwrap().failure);
        let failure = failures.find(|failure| failure.violation.property == invariant).expect(bug);
        // A few dozen attempts at shrinking keep the test quick.
        let attempts = std::cell::Cell::new(0);
        let trace = Trace::record(&scenario, failure.seed, &|| attempts.replace(attempts.get() + 1) > 30).unwrap();
        let replay = Trace::from_json(&trace.to_json()).unwrap().replay().unwrap();
        assert_eq!(replay.violation.map(|violation| violation.property), Some(invariant), "{bug}");
    }
}

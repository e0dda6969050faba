//! The common subset under attack.

use abalab::protocol::Order;
use abalab::sim::{Adversary, Campaign, Invariant, Scenario, Scheduler, Trace};

use crate::{broken, run, scenario, survive};

fn on_data(mut scenario: Scenario, order: Order) -> Scenario {
    (scenario.subset, scenario.order, scenario.scheduler) = (true, order, Scheduler::Mixed);
    scenario
}

#[test]
fn every_attack_fails_in_every_order() {
    for (&order, &adversary) in itertools::iproduct!(Order::ALL, Adversary::STANDALONE) {
        survive(&on_data(scenario(4, adversary), order), if order == Order::Early { 12 } else { 3 });
    }
    survive(&on_data(scenario(7, Adversary::Mixed), Order::Early), 3);
    (1..=3).for_each(|n| drop(survive(&on_data(scenario(n, Adversary::None), Order::Early), 3)));
}

#[test]
fn the_runs_leave_proposals_out_take_all_and_need_coins() {
    let summary = survive(&on_data(scenario(4, Adversary::Mixed), Order::Early), 100);
    assert!(summary.decisions.iter().all(|&count| count > 0) && summary.rounds().max > 1, "{summary}");
}

#[test]
fn each_promise_catches_a_bug_and_so_does_each_instances_monitor() {
    for (bug, adversary, invariant, detail) in [
        ("output-on-quorum", Adversary::None, Invariant::Agreement, "the proposals of"),
        ("ones-low", Adversary::Withhold, Invariant::Validity, "only the proposals"),
        ("proposals-in-turn", Adversary::None, Invariant::Validity, "did not propose"),
        ("ones-high", Adversary::Silent, Invariant::Termination, "has no output"),
        ("coin-with-vote", Adversary::None, Invariant::CoinOrder, "in the ABA on"),
    ] {
        let scenario = on_data(broken(bug, adversary), Order::Early);
        let mut failures = (0..2000).filter_map(|seed| Campaign::new(seed, 1).run(&scenario, |_| {}).unwrap().failure);
        assert!(failures.any(|it| it.violation.property == invariant && it.violation.detail.contains(detail)), "{bug}");
    }
}

#[test]
fn what_a_subset_cannot_have_is_refused() {
    let refusal = |scenario| Campaign::new(0, 1).run(&scenario, |_| {}).unwrap_err().to_string();
    assert!(refusal(on_data(scenario(4, Adversary::Delay), Order::Early)).contains("does not attack a common subset"));
    let mut given = on_data(scenario(4, Adversary::None), Order::Early);
    assert!(Trace::record(&given, 0, &|| false).unwrap_err().to_string().contains("has no trace"));
    assert!(run(&given, 1).to_string().starts_with("simulate -n 4 -t 1 --subset --order early "));
    given.inputs = "1,1,1,1".parse().unwrap();
    assert!(refusal(given).contains("take no inputs"));
}

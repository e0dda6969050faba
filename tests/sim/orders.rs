//! The early order, alone and beside the paper's.

use abalab::protocol::Order;
use abalab::sim::{Adversary, Invariant, Scheduler, Trace};

use crate::{broken, run, scenario, survive};

#[test]
fn every_attack_fails_in_every_order() {
    for (order, &adversary) in itertools::iproduct!([Order::Early, Order::Mixed], Adversary::ALL) {
        for (n, runs) in [(4, 12), (7, 1)] {
            let mut scenario = scenario(n, adversary);
            (scenario.order, scenario.scheduler) = (order, Scheduler::Mixed);
            survive(&scenario, runs);
        }
    }
}

#[test]
fn unanimous_inputs_take_one_round_and_a_fraction_of_the_time() {
    let [paper, early] = [Order::Paper, Order::Early].map(|order| {
        let mut scenario = scenario(4, Adversary::None);
        (scenario.order, scenario.inputs) = (order, "1,1,1,1".parse().unwrap());
        survive(&scenario, 10)
    });
    assert_eq!((early.rounds().mean, early.decisions), (1.0, [0, 10]));
    assert!(2.0 * early.mean_messages() < paper.mean_messages(), "{early}\n{paper}");
}

#[test]
fn a_node_that_waits_for_too_many_dealers_strands_those_of_the_papers_order() {
    let mut scenario = broken("dealings-high", Adversary::Silent);
    (scenario.order, scenario.faults) = (Order::Mixed, Some(abalab::ProcessSet::first(1).into()));
    assert_eq!(run(&scenario, 1).failure.unwrap().violation.property, Invariant::Termination);
}

#[test]
fn a_trace_replays_in_the_order_that_it_was_made_in() {
    let text = include_str!("../fixtures/simulation-early-v1.json");
    assert!(Trace::from_json(text).unwrap().replay().unwrap().decision.is_some());
    let in_papers_order = Trace::from_json(&text.replace("\"order\":\"early\",", "")).unwrap();
    assert!(in_papers_order.replay().is_err());
}

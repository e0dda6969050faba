//! The paper's order and the early one.

use crate::cluster::decide;
use crate::deployment::Deployment;

#[test]
fn unanimous_nodes_skip_the_coin_unless_they_follow_the_paper() {
    let messages = |flags| decide(&format!("--inputs 1,1,1,0 --faulty 1 {flags}"), 3)["messages"].as_u64().unwrap();
    // Three nodes A-Cast four batches each. Each takes 3 + 2·9 messages, and "decided" takes 9.
    assert_eq!(messages(""), 12 * 21 + 9);
    assert!(messages("--order paper") > 2 * messages("--order early"));
}

/// With t absent each node is needed, for the coin or for the announcements.
#[test]
fn nodes_of_both_orders_agree_whichever_are_more() {
    let tasks: [fn(usize) -> String; 2] = [
        |id| format!("--input {} --order {}", id % 2, if id == 2 { "early" } else { "paper" }),
        |id| format!("--input {} --order {}", id % 2, if id == 2 { "paper" } else { "early" }),
    ];
    for task in tasks {
        let mut nodes = Deployment::new(4);
        nodes.task = task;
        nodes.start(1..=3);
        nodes.assert_agreement(1..=3);
    }
}

#[test]
fn a_state_goes_on_in_the_order_that_it_began_in() {
    for (first, then) in [("early", "paper"), ("paper", "early")] {
        let mut nodes = Deployment::new(4);
        nodes.task = |id| format!("--input {} --state state-{id}", id % 2);
        (1..=3).for_each(|id| nodes.start_with(id, &format!("--order {first}")));
        nodes.assert_agreement(1..=3);
        nodes.kill(2);
        nodes.start_with(2, &format!("--order {then}"));
        nodes.assert_agreement(1..=3);
        assert!(nodes.log(2).contains(&format!("the order that its state began in: {first}")), "{}", nodes.log(2));
    }
}

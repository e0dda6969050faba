//! A faulty node as a plain stateright actor.

use abalab::sim::{Adversary, FaultyNode};
use abalab::{Bit, Params};
use stateright::actor::{Actor, Id, Out};

#[test]
fn only_attacks_without_a_schedule_can_be_hosted_and_only_silent_sends_nothing() {
    for &adversary in Adversary::ALL {
        let node = FaultyNode::new(Params::most_resilient(4).unwrap(), adversary, Bit::One, 1);
        assert_eq!(node.is_ok(), Adversary::STANDALONE.contains(&adversary));
        if let Ok(node) = node {
            let mut out = Out::new();
            let state = node.on_start(Id::from(3), &None, &mut out);
            assert_eq!([out.is_empty(), state.halted()], [adversary == Adversary::Silent; 2], "{adversary}");
        }
    }
}

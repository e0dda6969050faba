use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::Arc;

use rand::{RngCore, SeedableRng};
use stateright::actor::{Actor, Out};

use super::*;
use crate::algebra::Graph;
use crate::protocol::acast::ACastMsg;
use crate::protocol::certification::{Certification, CertificationMsg};
use crate::protocol::ivss::sharing::{Sharing, SharingMsg};
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{Entropy, Lane, MAX_BATCH_BYTES, Node, NodeMsg, NodeState};
use crate::{Bit, Round};

struct Seeded;

impl Entropy for Seeded {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        Box::new(rand_chacha::ChaCha8Rng::seed_from_u64(round.0.into()))
    }
}

/// P1 of four.
struct Hosted {
    node: Node,
    state: NodeState,
}

impl Hosted {
    fn new() -> Self {
        let node = Node::new(setup(4).params, Bit::One, Arc::new(Seeded));
        Self { state: node.on_start(ME.into(), &None, &mut Out::new()), node }
    }

    /// Says whether the message has any effect.
    fn give(&mut self, from: u8, wire: Wire) -> bool {
        let (mut state, mut out) = (Cow::Owned(self.state.clone()), Out::new());
        self.node.on_msg(ME.into(), &mut state, p(from).into(), NodeMsg(wire), &mut out);
        std::mem::replace(&mut self.state, state.into_owned()) != self.state || !out.is_empty()
    }

    fn deliver(&mut self, origin: u8, number: u32, statements: &[Statement]) {
        for from in 2..=4 {
            self.give(from, cast(origin, number, ACastMsg::Ready(Batch::encode(statements))));
        }
    }
}

fn cast(origin: u8, number: u32, step: ACastMsg<Batch>) -> Wire {
    Wire::Cast { origin: p(origin), number, step }
}

fn echo(origin: u8, number: u32, length: usize) -> Wire {
    cast(origin, number, ACastMsg::Echo(vec![0; length].into()))
}

fn points(round: u32, dealer: u8, count: usize) -> Wire {
    Wire::Private { round: Round(round), dealer: p(dealer), msg: SharingMsg::Points(vec![Element(0); count].into()) }
}

fn input(round: u32) -> Statement {
    Statement::Vote(Round(round), VoteMsg::Input(Bit::One))
}

#[test]
fn what_no_correct_process_sends_is_blamed() {
    for (wire, is_blamed) in [
        (echo(3, 0, MAX_BATCH_BYTES), false),
        (echo(3, 0, MAX_BATCH_BYTES + 1), true),
        (echo(3, 0, MAX_BATCH_BYTES + 2), true),
        (cast(3, 0, ACastMsg::Msg(vec![].into())), true),
        (points(1, 3, 4), false),
        (points(0, 3, 4), true),
        (points(1, 5, 4), true),
        (points(1, 3, 3), true),
    ] {
        let mut node = Hosted::new();
        assert!(node.give(2, wire.clone()));
        assert_eq!(node.state.faults(), set(if is_blamed { &[2] } else { &[] }), "{wire}");
    }
    let mut node = Hosted::new();
    node.deliver(3, 0, &[]);
    node.deliver(2, 0, &[Statement::Vote(Round::FIRST, VoteMsg::Vote(set(&[1])))]);
    assert_eq!(node.state.faults(), set(&[2, 3]));
}

#[test]
fn a_node_stores_nothing_outside_its_windows_and_nothing_twice() {
    let mut node = Hosted::new();
    node.deliver(2, 0, &[input(1)]);
    node.deliver(3, 0, &[]);
    for (from, wire, is_stored) in [
        (4, echo(2, 0, 1), false),
        (4, echo(2, 8, 1), true),
        (4, echo(2, 9, 1), false),
        (4, echo(3, 1, 1), false),
        (4, echo(5, 0, 1), false),
        (5, echo(2, 1, 1), false),
        (4, points(3, 2, 4), true),
        (4, points(3, 2, 4), false),
        (4, points(4, 2, 4), false),
    ] {
        assert_eq!(node.give(from, wire.clone()), is_stored, "{wire}");
    }
    (2..=4).for_each(|from| assert!(node.give(from, Wire::Decided(Bit::One))));
    assert!(node.state.halted() && !node.give(4, echo(2, 1, 1)));
}

#[test]
fn a_batch_that_speaks_of_a_far_round_is_held_back() {
    for (round, horizon) in [(3, 9), (4, 8), (5, 8)] {
        let mut node = Hosted::new();
        node.deliver(2, 0, &[input(round)]);
        assert_eq!(node.state.horizon(Lane::Batches(p(2))), horizon);
    }
}

/// An inference matters to that search only past its limit, which needs a large n. So the node is instead
/// given enough "equal" behind its back, and announces M whenever it next looks.
#[test]
fn a_dealer_looks_for_m_again_when_it_infers_a_pair() {
    for is_conflict in [false, true] {
        let (mut node, round, members) = (Hosted::new(), Round::FIRST, set(&[2, 3, 4]));
        let mut tell = |from, msg| {
            Certification(node.node.setup).read(
                &mut node.state.layers.certification,
                from,
                &msg,
                &mut Outbox::default(),
            )
        };
        let rows = |constant| CertificationMsg::Rows { round, dealer: p(2), rows: vec![(ME, row(&[constant, 0]))] };
        let shared = CertificationMsg::Shared { round, dealer: p(2), members, rows: [].into() };
        let readings = [tell(Address::Host, shared), tell(peer(2), rows(0)), tell(peer(3), rows(is_conflict.into()))];
        assert_eq!(readings, [Reading::Done; 3]);
        let mut own = Sharing { setup: node.node.setup, dealer: ME, secrets: 4 }.start();
        own.equal = Graph::from_fn(4, |_| members);
        Arc::make_mut(node.state.layers.rounds.get_mut(&round).unwrap()).sharings = vec![own];

        let list = CertificationMsg::List { round, instances: vec![(p(2), ME.into())] };
        node.deliver(4, 0, &[Statement::Certification(list)]);
        assert_eq!(node.state.layers.rounds.get(&round).unwrap().sharings[0].members, is_conflict.then_some(members));
    }
}

#[test]
fn a_batch_compares_hashes_and_is_stored_as_its_bytes() {
    let [low, copy, high] = [b"a", b"a", b"b"].map(|bytes| Batch::from(bytes.to_vec()));
    assert!(low == copy && low != high && low < high && low.as_ref() == b"a");
    let hash = |batch| rustc_hash::FxBuildHasher.hash_one(batch);
    assert!(hash(&low) == hash(&copy) && hash(&low) != hash(&high));
    assert_eq!(serde_json::from_str::<Batch>("[97]").unwrap(), low);
    assert!(serde_json::from_str::<Batch>("7").unwrap_err().to_string().contains("expected byte array"));
}

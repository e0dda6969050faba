//! Nodes of a common subset without sockets: what a faulty peer can make them store.

use std::sync::Arc;
use std::time::Duration;

use itertools::{Itertools, iproduct};
use ring::digest::{SHA256, digest};

use super::entropy::SeededEntropy;
use super::guest::NodeGuest;
use crate::net::guest::Message;
use crate::net::host::rig::Rig;
use crate::net::wire::{Decoder, Item, MAX_ITEM_BYTES, WireError};
use crate::protocol::acast::ACastMsg;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::statement::Statement;
use crate::protocol::subset::message::SubsetWire;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{MAX_PROPOSAL_BYTES, SubsetMsg, SubsetNode};
use crate::{Bit, Params, Process, ProcessSet, Round};

type Nodes = Rig<NodeGuest<SubsetNode>>;
type Step = fn(Batch) -> ACastMsg<Batch>;

const STEPS: [Step; 4] = [ACastMsg::Msg, ACastMsg::Echo, ACastMsg::Ready, ACastMsg::Delivered];

/// The last process is the faulty one, whose items the tests write.
fn nodes() -> (Nodes, [Process; 4]) {
    let params = Params::new(4, 1).unwrap();
    let nodes = Rig::new(params, ProcessSet::EMPTY, move |me| {
        let node = SubsetNode::new(params, [me.number()].into(), Arc::new(SeededEntropy([me.number(); 32])));
        NodeGuest::new(params, me, node.unwrap(), None)
    });
    (nodes, params.everyone().iter().collect_array().unwrap())
}

fn encode(item: Item<SubsetWire>) -> Vec<u8> {
    item.encode_within(SubsetMsg::LONGEST_ITEM).unwrap().into()
}

fn whole(origin: Process, step: Step, bytes: &[u8]) -> Vec<u8> {
    encode(Item::Message(SubsetWire::Proposal(origin, step(bytes.to_vec().into()))))
}

fn short(origin: Process, step: Step, bytes: &[u8]) -> Vec<u8> {
    encode(Item::Short(SubsetWire::Proposal(origin, step(digest(&SHA256, bytes).as_ref().to_vec().into()))))
}

fn is_asked(nodes: &mut Nodes, me: Process, peer: Process) -> bool {
    nodes.now += Duration::from_secs(10);
    nodes.commit(me);
    let mut decoder = Decoder::default();
    decoder.feed(&nodes.drain(me, peer));
    std::iter::from_fn(|| decoder.next::<SubsetMsg>().unwrap()).any(|item| matches!(item, Item::Ask(_)))
}

#[test]
fn a_faulty_peer_gets_nothing_stored_but_its_own_first_values() {
    let (mut nodes, everyone @ [me, .., faulty]) = nodes();
    // Each is a batch of 101 bytes.
    let input = |round| Statement::Vote(Round(round), VoteMsg::Input(Bit::One));
    let mut fresh = (1 << 7..).map(|round| Batch::encode(&vec![input(round); 20]).0.to_vec());
    for (origin, step, _) in iproduct!(everyone, STEPS, 0..2) {
        let bytes = fresh.next().unwrap();
        nodes.feed(faulty, me, &[short(origin, step, &bytes), whole(origin, step, &bytes)].concat()).unwrap();
        for (instance, number) in iproduct!(everyone, 0..20) {
            let cast = Wire::Cast { origin, number, step: step(fresh.next().unwrap().into()) };
            nodes.feed(faulty, me, &encode(Item::Message(SubsetWire::Instance(instance, cast)))).unwrap();
        }
    }
    assert!(!is_asked(&mut nodes, me, faulty));
    // Its proposal, and a window of batches in each instance.
    assert_eq!(nodes.stored(me), (1 + 4 * 8) * 101);
}

#[test]
fn a_relay_is_asked_only_with_enough_backing_and_must_bring_what_it_named() {
    for (step, backers) in [(ACastMsg::Ready as Step, 2), (ACastMsg::Echo, 3)] {
        let ((mut nodes, [me, second, third, faulty]), bytes) = (nodes(), [7; 100]);
        for backer in [faulty, second, third].into_iter().take(backers) {
            assert!(!is_asked(&mut nodes, me, faulty));
            nodes.feed(backer, me, &short(faulty, step, &bytes)).unwrap();
        }
        assert!(is_asked(&mut nodes, me, faulty));
        nodes.feed(faulty, me, &whole(faulty, step, &[8; 100])).unwrap();
        nodes.feed(second, me, &whole(faulty, step, &bytes)).unwrap();
        assert_eq!(nodes.stored(me), 0);
        assert!(is_asked(&mut nodes, me, second));
        nodes.feed(second, me, &whole(faulty, step, &bytes)).unwrap();
        assert_eq!(nodes.stored(me), 100);
    }
}

#[test]
fn a_chosen_proposal_reaches_the_node_that_its_proposer_left_out() {
    let ((mut nodes, [first, second, victim, faulty]), bytes) = (nodes(), vec![7; 100_000]);
    for to in [first, second] {
        let steps = [whole(faulty, ACastMsg::Msg, &bytes), short(faulty, ACastMsg::Echo, &bytes)];
        nodes.feed(faulty, to, &[&steps.concat()[..], &short(faulty, ACastMsg::Ready, &bytes)].concat()).unwrap();
    }
    while nodes.exchange(ProcessSet::first(2)) {}
    for _ in 0..3 {
        while nodes.exchange(ProcessSet::first(3)) {}
        nodes.now += Duration::from_secs(10);
    }
    nodes.restart(victim);
    let subset = nodes.host(victim).guest().unwrap().result.clone().unwrap();
    assert!(subset.proposals.len() == 4 && *subset.proposals[&faulty] == *bytes);
}

#[test]
fn only_a_proposal_may_be_long_and_nothing_outside_the_cluster_is_taken() {
    let (nodes, [me, .., faulty]) = nodes();
    let cast = Wire::Cast { origin: faulty, number: 0, step: ACastMsg::Msg(vec![0; MAX_ITEM_BYTES].into()) };
    let long_batch = encode(Item::Message(SubsetWire::Instance(me, cast)));
    assert_eq!(nodes.feed(faulty, me, &long_batch[..5]), Err(WireError::Oversized(MAX_ITEM_BYTES)));
    assert_eq!(nodes.feed(faulty, me, &[0x80, 0x80, 0x80, 0x03]), Err(WireError::Oversized(SubsetMsg::LONGEST_ITEM)));
    let stranger = Process::try_from(64).unwrap();
    nodes.feed(faulty, me, &whole(stranger, ACastMsg::Msg, &[0; 100])).unwrap();
    nodes.feed(faulty, me, &encode(Item::Message(SubsetWire::Instance(stranger, Wire::Decided(Bit::One))))).unwrap();
    nodes.feed(faulty, me, &whole(faulty, ACastMsg::Msg, &vec![0; MAX_PROPOSAL_BYTES])).unwrap();
    assert_eq!(nodes.stored(me), MAX_PROPOSAL_BYTES);
}

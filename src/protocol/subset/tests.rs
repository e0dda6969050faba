use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use itertools::{Itertools, iproduct};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::message::{SubsetMsg, SubsetWire};
use super::{MAX_PROPOSAL_BYTES, SubsetNode, SubsetSends, SubsetState};
use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::message::Wire;
use crate::protocol::{Entropy, Lane, Order};
use crate::{Bit, Params, Process, ProcessSet, Round};

/// Notes the rounds that it is asked for.
struct Noting(u8, Mutex<Vec<Round>>);

impl Entropy for Noting {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        self.1.lock().unwrap().push(round);
        Box::new(ChaCha8Rng::seed_from_u64(u64::from(self.0) << 32 | u64::from(round.0)))
    }
}

fn node(params: Params, me: Process) -> SubsetNode {
    SubsetNode::new(params, [me.number()].into(), Arc::new(Noting(me.number(), Mutex::default()))).unwrap()
}

/// Runs the first three of four nodes, oldest message first, and gives all that they sent.
fn run(order: Order) -> (Vec<SubsetState>, Vec<SubsetWire>) {
    let (params, present) = (Params::new(4, 1).unwrap(), ProcessSet::first(3));
    let nodes = present.iter().map(|me| node(params, me).with_order(order)).collect_vec();
    let (mut queue, mut log) = (VecDeque::new(), Vec::new());
    let mut post = |queue: &mut VecDeque<_>, from, sends: SubsetSends| {
        for (recipients, wire) in sends {
            queue.extend((recipients & present).iter().map(|to| (from, to, wire.clone())));
            log.push(wire);
        }
    };
    let mut states = Vec::new();
    for (me, node) in present.iter().zip(&nodes) {
        let mut sends = Vec::new();
        states.push(node.start(me, &mut (), &mut sends));
        post(&mut queue, me, sends);
    }
    while let Some((from, to, wire)) = queue.pop_front() {
        let (state, mut sends) = (&mut states[to.index()], Vec::new());
        nodes[to.index()].receive(to, state, (from, wire), &mut (), &mut sends);
        assert!(!state.halted() || (state.output().is_some() && state.instances.iter().all(|it| it.halted())));
        post(&mut queue, to, sends);
    }
    let expected = present.iter().map(|me| (me, [me.number()].into())).collect_vec();
    assert!(states.iter().all(|state| state.output() == Some(&expected) && state.halted()));
    assert!(states.iter().all(|state| state.faults().is_empty()));
    (states, log)
}

fn rows(log: Vec<SubsetWire>) -> Vec<SharingMsg> {
    let rows = |wire| match wire {
        SubsetWire::Instance(_, Wire::Private { msg: msg @ SharingMsg::Rows(_), .. }) => Some(msg),
        _ => None,
    };
    log.into_iter().filter_map(rows).collect()
}

#[test]
fn with_t_silent_the_early_order_deals_nothing() {
    assert_eq!(rows(run(Order::Early).1), []);
}

#[test]
fn no_two_instances_deal_the_same_rows() {
    let rows = rows(run(Order::Paper).1);
    assert!(rows.len() >= 4 * 3 * 3 && rows.iter().all_unique(), "{rows:?}");
}

#[test]
fn each_round_of_each_instance_has_a_generator_of_its_own() {
    let (params, entropy) = (Params::new(64, 0).unwrap(), Arc::new(Noting(0, Mutex::default())));
    let node = SubsetNode::new(params, [].into(), entropy.clone()).unwrap();
    iproduct!(1..=3, &node.instances).for_each(|(round, instance)| drop(instance.draw(Round(round))));
    assert_eq!(*entropy.1.lock().unwrap(), (1..=3 * 64).map(Round).collect_vec());
}

#[test]
fn a_proposal_past_the_limit_is_refused_from_a_user_and_from_a_peer() {
    let (params, me) = (Params::new(4, 1).unwrap(), Process::FIRST);
    let peer = Process::try_from(2).unwrap();
    for (length, fits) in [(MAX_PROPOSAL_BYTES, true), (MAX_PROPOSAL_BYTES + 1, false)] {
        let bytes = vec![7; length];
        let own = SubsetNode::new(params, bytes[..].into(), Arc::new(Noting(0, Mutex::default())));
        assert_eq!(own.is_ok(), fits);
        let (node, mut sends) = (node(params, me), Vec::new());
        let mut state = node.start(me, &mut (), &mut Vec::new());
        let wire = SubsetWire::Proposal(peer, ACastMsg::Msg(bytes.into()));
        node.receive(me, &mut state, (peer, wire), &mut (), &mut sends);
        assert_eq!((sends.len(), state.faults().contains(peer)), (usize::from(fits), !fits));
    }
}

#[test]
fn what_no_correct_process_sends_is_blamed_and_a_stranger_is_ignored() {
    let (params, me) = (Params::new(4, 1).unwrap(), Process::FIRST);
    let [peer, other, stranger] = [2, 3, 5].map(|number| Process::try_from(number).unwrap());
    let proposal = |origin| SubsetWire::Proposal(origin, ACastMsg::Msg(vec![1].into()));
    let misrouted = Wire::Private { round: Round::FIRST, dealer: peer, msg: SharingMsg::Equal(me.into()) };
    for (from, wire, is_blamed) in [
        (peer, proposal(stranger), true),
        (peer, proposal(other), true),
        (peer, SubsetWire::Instance(stranger, Wire::Decided(Bit::One)), true),
        (peer, SubsetWire::Instance(other, misrouted), true),
        (stranger, proposal(stranger), false),
    ] {
        let (node, mut sends) = (node(params, me), Vec::new());
        let mut state = node.start(me, &mut (), &mut Vec::new());
        node.receive(me, &mut state, (from, wire.clone()), &mut (), &mut sends);
        assert_eq!((sends.len(), state.faults().contains(from)), (0, is_blamed), "{wire:?}");
    }
}

#[test]
fn each_instance_has_lanes_of_its_own() {
    let (params, me) = (Params::new(4, 1).unwrap(), Process::FIRST);
    let [other, stranger] = [3, 5].map(|number| Process::try_from(number).unwrap());
    let cast = Wire::Cast { origin: me, number: 9, step: ACastMsg::Msg(vec![].into()) };
    assert_eq!(SubsetMsg(SubsetWire::Instance(other, cast)).position(), Some(((other, Lane::Batches(me)), 9)));
    let state = node(params, me).start(me, &mut (), &mut Vec::new());
    assert_eq!([other, stranger].map(|instance| state.horizon((instance, Lane::Rounds))), [4, 0]);
}

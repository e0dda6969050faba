//! Real nodes without sockets: credits, short forms and restarts.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;
use rand::seq::IteratorRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ring::digest::{SHA256, digest};

use super::entropy::SeededEntropy;
use super::guest::NodeGuest;
use crate::algebra::Element;
use crate::net::guest::Message;
use crate::net::host::rig::Rig;
use crate::net::state::Birth;
use crate::net::wire::{Decoder, Item};
use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::BATCH_WINDOW;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{Entropy, Lane, Node, NodeMsg, NodeState};
use crate::{Bit, Params, Process, ProcessSet, Round};

type Nodes = Rig<NodeGuest<Node>>;

fn nodes(params: Params, old: ProcessSet) -> Nodes {
    Rig::new(params, old, move |me| {
        let entropy = Arc::new(SeededEntropy([me.number(); 32]));
        NodeGuest::new(params, me, Node::new(params, Bit::from(me.index() % 2 == 1), entropy), None)
    })
}

fn state(nodes: &Nodes, process: Process) -> NodeState {
    nodes.host(process).guest().unwrap().state.clone().into_owned()
}

fn run_to_agreement(nodes: &mut Nodes, group: ProcessSet) {
    while nodes.exchange(group) {}
    let decision = group.iter().map(|process| state(nodes, process).decision()).all_equal_value();
    assert!(matches!(decision, Ok(Some(_))), "{decision:?}");
    assert!(group.iter().all(|process| state(nodes, process).faults().is_empty()));
    assert!(group.iter().all(|process| nodes.host(process).offenders().is_empty()));
}

/// Without credits P4 would get, and drop, batches beyond its window; then nobody could decide.
#[test]
fn a_node_that_is_more_than_a_window_behind_catches_up_when_it_is_needed() {
    let params = Params::new(4, 1).unwrap();
    let (mut nodes, everyone) = (nodes(params, ProcessSet::EMPTY), params.everyone());
    let [first, _, dying, slow] = everyone.iter().collect_array().unwrap();
    while state(&nodes, first).horizon(Lane::Batches(first)) <= 2 * BATCH_WINDOW {
        assert!(nodes.exchange(everyone.without(slow)));
    }
    assert!(everyone.iter().all(|process| state(&nodes, process).decision().is_none()));
    run_to_agreement(&mut nodes, everyone.without(dying));
}

#[test]
fn short_forms_save_bytes_also_beside_nodes_of_version_1() {
    let params = Params::new(13, 4).unwrap();
    let [short, mixed, whole] = [0, 4, 13].map(|old| {
        let mut nodes = nodes(params, ProcessSet::first(old));
        run_to_agreement(&mut nodes, ProcessSet::first(params.quorum()));
        nodes.bytes
    });
    assert!(short < mixed && mixed < whole, "{short} {mixed} {whole}");
}

#[test]
fn what_no_correct_peer_sends_is_blamed_and_never_stored() {
    let params = Params::new(4, 1).unwrap();
    let [me, other, _, faulty] = params.everyone().iter().collect_array().unwrap();
    let batch = Batch::encode(&[Statement::Vote(Round::FIRST, VoteMsg::Input(Bit::One))]);
    let cast = |origin, step| Wire::Cast { origin, number: 0, step };
    let private = |round, dealer, msg| Wire::Private { round: Round(round), dealer, msg };
    let points = |count| SharingMsg::Points(vec![Element(0); count].into());
    for (wire, is_refused) in [
        (cast(faulty, ACastMsg::Msg(batch.clone())), false),
        (cast(faulty, ACastMsg::Msg([&batch.0[..], &[0]].concat().into())), true),
        (cast(faulty, ACastMsg::Delivered(batch.clone())), true),
        (cast(other, ACastMsg::Msg(batch.clone())), true),
        (private(1, other, points(4)), false),
        (private(0, other, points(4)), true),
        (private(1, other, points(60_000)), true),
        (private(1, Process::try_from(5).unwrap(), points(4)), true),
        (private(1, other, SharingMsg::Equal(me.into())), true),
    ] {
        let mut nodes = nodes(params, ProcessSet::EMPTY);
        nodes.commit(me);
        let stored = nodes.disks[&me].clone();
        nodes.feed(faulty, me, &Item::Message(&wire).encode().unwrap()).unwrap();
        nodes.commit(me);
        assert_eq!(
            (nodes.disks[&me] == stored, nodes.host(me).offenders().contains(faulty)),
            (is_refused, is_refused),
            "{wire}"
        );
    }
}

/// Such a peer sends nothing twice, so its relay must outlast its connection.
#[test]
fn a_whole_relay_of_version_1_counts_once_it_is_backed() {
    let params = Params::new(4, 1).unwrap();
    let [me, old, new, faulty] = params.everyone().iter().collect_array().unwrap();
    let mut nodes = nodes(params, old.into());
    let ready = |bytes: &[u8]| Wire::Cast { origin: faulty, number: 0, step: ACastMsg::Ready(bytes.to_vec().into()) };
    (0..2).for_each(|_| nodes.feed(old, me, &Item::Message(ready(&[7; 100])).encode().unwrap()).unwrap());
    nodes.connect(me, old);
    assert_eq!(nodes.stored(me), 0);
    nodes.feed(new, me, &Item::Short(ready(digest(&SHA256, &[7; 100]).as_ref())).encode().unwrap()).unwrap();
    nodes.commit(me);
    assert_eq!(state(&nodes, me).horizon(Lane::Batches(faulty)), 1 + BATCH_WINDOW);
}

/// Samples schedules. t are absent, so that each of the rest is needed.
#[test]
fn a_node_that_restarts_at_any_moment_contradicts_nothing_and_all_decide() {
    let params = Params::new(4, 1).unwrap();
    let present = ProcessSet::first(params.quorum());
    for seed in 0..20 {
        let (mut nodes, mut rng) = (nodes(params, ProcessSet::EMPTY), ChaCha8Rng::seed_from_u64(seed));
        let (mut said, mut repeats) = (HashMap::new(), 0);
        for _ in 0..rng.random_range(300..1500) {
            let mut pair = present.iter().choose_multiple(&mut rng, 2);
            pair.rotate_left(rng.random_range(0..2));
            let (from, to) = (pair[0], pair[1]);
            match rng.random_range(0..40) {
                0 => nodes.restart(from),
                1 => nodes.connect(from, to),
                2..18 => nodes.commit(from),
                _ => {
                    let (bytes, mut decoder) = (nodes.drain(from, to), Decoder::default());
                    decoder.feed(&bytes);
                    while let Some(item) = decoder.next::<NodeMsg>().unwrap() {
                        let (Item::Message(msg) | Item::Short(msg)) = &item else { continue };
                        let slot = msg.slot(params).unwrap();
                        let key = (from, to, slot.position, slot.kind, matches!(item, Item::Short(_)));
                        if let Some(earlier) = said.insert(key, msg.clone()) {
                            assert_eq!(earlier, *msg, "seed {seed}");
                            repeats += 1;
                        }
                    }
                    nodes.feed(from, to, &bytes).unwrap();
                }
            }
        }
        assert!(repeats > 0);
        run_to_agreement(&mut nodes, present);
        let before = state(&nodes, Process::FIRST);
        nodes.restart(Process::FIRST);
        assert!(state(&nodes, Process::FIRST) == before);
    }
}

#[test]
fn each_session_and_round_has_randomness_of_its_own() {
    let words = |(seed, round)| SeededEntropy(seed).rng(Round(round)).random::<[u64; 4]>();
    let seeds = [(); 3].map(|()| Birth::draw().seed);
    assert!(seeds.into_iter().cartesian_product(1..=3).flat_map(words).all_unique());
    assert_eq!(words((seeds[0], 2)), words((seeds[0], 2)), "a restart must draw the same again");
}

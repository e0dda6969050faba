//! Feeds a stream to the decoder, and what comes out to a cluster, as one faulty node's messages.
#![no_main]

#[path = "../src/net/wire.rs"]
#[allow(dead_code)]
mod wire;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;

use abalab::protocol::{Entropy, Node, NodeMsg, NodeState};
use abalab::{Bit, Params, Round};
use rand::{RngCore, SeedableRng};
use stateright::actor::{Actor, Command, Id, Out};
use wire::{Decoder, Item};

const N: usize = 4;

/// The stream is P2's, as are the items of the fixture.
const FAULTY: usize = 1;

struct Seeded(u64);

impl Entropy for Seeded {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        Box::new(rand_chacha::ChaCha8Rng::seed_from_u64(self.0 << 32 | u64::from(round.0)))
    }
}

/// The messages before the first error. Each must survive another trip through the encoding.
fn decode(stream: &[u8], piece: usize) -> Vec<NodeMsg> {
    let (mut decoder, mut messages) = (Decoder::default(), Vec::new());
    for piece in stream.chunks(piece) {
        decoder.feed(piece);
        while let Some(item) = decoder.next().transpose() {
            let Ok(item) = item else { return messages };
            let mut again = Decoder::default();
            again.feed(&Item::<NodeMsg>::encode(&item).unwrap());
            assert_eq!(again.next(), Ok(Some(item.clone())));
            if let Item::Message(msg) = item {
                messages.push(msg);
            }
        }
    }
    messages
}

/// Runs three correct nodes, which all hear `forged` from the fourth, and checks that they agree.
fn run(forged: Vec<NodeMsg>) {
    let params = Params::new(N, 1).unwrap();
    let nodes: Vec<_> = (0..N).map(|i| Node::new(params, Bit::from(i == 0), Arc::new(Seeded(i as u64)))).collect();
    let correct = || (0..N).filter(|&i| i != FAULTY);
    let mut flight: VecDeque<_> = forged.iter().flat_map(|msg| correct().map(|to| (FAULTY, to, msg.clone()))).collect();
    let post = |from, out: Out<Node>| {
        out.into_iter().filter_map(move |command| match command {
            Command::Send(to, msg) if from != FAULTY && to != Id::from(FAULTY) => Some((from, to.into(), msg)),
            _ => None,
        })
    };
    let mut states: Vec<Cow<NodeState>> = Vec::new();
    for (i, node) in nodes.iter().enumerate() {
        let mut out = Out::new();
        states.push(Cow::Owned(node.on_start(i.into(), &None, &mut out)));
        flight.extend(post(i, out));
    }
    let mut held = 0;
    while held < flight.len() {
        let (from, to, msg) = flight.pop_front().unwrap();
        if msg.position().is_some_and(|(lane, number)| number >= states[to].horizon(lane)) {
            flight.push_back((from, to, msg));
            held += 1;
            continue;
        }
        let mut out = Out::new();
        nodes[to].on_msg(to.into(), &mut states[to], from.into(), msg, &mut out);
        flight.extend(post(to, out));
        held = 0;
    }
    for i in correct() {
        assert!(states[i].decision().is_some() && states[i].decision() == states[0].decision());
        assert!(states[i].faults().iter().all(|blamed| blamed.index() == FAULTY));
    }
}

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let messages = decode(stream, usize::MAX);
    assert_eq!(messages, decode(stream, 5));
    if !messages.is_empty() {
        run(messages);
    }
});

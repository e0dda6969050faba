//! The full node through its public interface, under a plain random schedule.

use std::borrow::Cow;
use std::sync::Arc;

use abalab::protocol::{Entropy, Node, NodeMsg, NodeState};
use abalab::{Bit, Params, Round};
use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stateright::actor::{Actor, Command, Id, Out};

struct Seeded(u64);

impl Entropy for Seeded {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        Box::new(ChaCha8Rng::seed_from_u64(self.0 << 16 | u64::from(round.0)))
    }
}

fn run(params: Params, present: usize, seed: u64) -> Vec<NodeState> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let node = |i: usize| Node::new(params, Bit::from(i % 2 == 1), Arc::new(Seeded(seed << 8 | i as u64)));
    let nodes: Vec<_> = (0..present).map(node).collect();
    let mut flight: Vec<(usize, usize, NodeMsg)> = Vec::new();
    let post = |from: usize, out: Out<Node>, flight: &mut Vec<_>| {
        for command in out {
            let Command::Send(to, msg) = command else { panic!("a node only sends") };
            flight.extend((usize::from(to) < present).then_some((from, to.into(), msg)));
        }
    };
    let mut states = Vec::new();
    for (i, node) in nodes.iter().enumerate() {
        let mut out = Out::new();
        states.push(Cow::<NodeState>::Owned(node.on_start(Id::from(i), &None, &mut out)));
        post(i, out, &mut flight);
    }
    for _ in 0..5_000_000 {
        if flight.is_empty() {
            break;
        }
        let (from, to, msg) = flight.swap_remove(rng.random_range(0..flight.len()));
        if !states[to].halted() && msg.position().is_some_and(|(lane, at)| at >= states[to].horizon(lane)) {
            flight.push((from, to, msg));
            continue;
        }
        let mut out = Out::new();
        nodes[to].on_msg(Id::from(to), &mut states[to], Id::from(from), msg, &mut out);
        post(to, out, &mut flight);
    }
    states.into_iter().map(Cow::into_owned).collect()
}

#[test]
fn every_size_decides_one_bit_and_halts_with_or_without_t_nodes() {
    for n in 1..=8 {
        let params = Params::most_resilient(n).unwrap();
        for (present, seed) in
            [n, params.quorum()].into_iter().flat_map(|present| (0..6).map(move |seed| (present, seed)))
        {
            let states = run(params, present, seed);
            for state in &states {
                assert!(state.halted() && state.faults().is_empty(), "n={n}, {present} present, seed {seed}");
                assert!(state.decision().is_some() && state.decision() == states[0].decision());
            }
        }
    }
}

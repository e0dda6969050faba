//! What a live faulty member can make P1 keep, against the bounds of docs/network-costs.md.
//!
//! The member is Pn. It fills each slot of three rounds with a batch of its own. While those are delivered, it
//! gives P1 other batches of the largest size, relays yet others, and sends private messages for nobody. The test also
//! plays 2t−1 correct peers, which only say "ready" for what is delivered.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::atomic::Ordering;

use abalab::net::{self, Member};
use abalab::protocol::{MAX_BATCH_BYTES, MAX_PROPOSAL_BYTES};
use abalab::{Params, Process};
use bytes::Bytes;
use itertools::iproduct;
use quinn::RecvStream;
use serde::Serialize;

use crate::actors::{broadcaster, options};
use crate::deployment::{Deployment, PATIENCE};
use crate::rogue::{Rogue, item, key_of};

/// So many batches of each instance come with junk, which is several times the budget.
const JUNK: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Guest {
    Bit,
    Subset,
    Actor,
}

fn encode(value: impl Serialize) -> Bytes {
    postcard::to_stdvec(&value).unwrap().into()
}

/// "equal", "ready to complete", a row and "checked", each n² times a round.
fn batches(params: Params) -> Vec<Bytes> {
    let n = params.n() as u8;
    let statements = |(round, dealer, target): (u8, u8, u8)| {
        let set = 1u64 << (target - 1);
        [
            encode(vec![(1u8, round, dealer, 2u8, set)]),
            encode(vec![(3u8, 1u8, round, dealer, set)]),
            encode(vec![(3u8, 0u8, round, dealer, vec![(target, vec![0u8; params.one_correct()])])]),
            encode(vec![(3u8, 3u8, round, set, 1u64 << (dealer - 1), 0u8)]),
        ]
    };
    iproduct!(1..=3, 1..=n, 1..=n).flat_map(statements).collect()
}

/// What the node says, as far as it is credit.
struct Credits {
    stream: RecvStream,
    unread: Vec<u8>,
    by_lane: HashMap<u16, usize>,
}

impl Credits {
    async fn await_beyond(&mut self, lane: u16, number: usize) {
        while self.by_lane.get(&lane).is_none_or(|&credit| credit <= number) {
            self.unread.extend(self.stream.read_chunk(usize::MAX, true).await.unwrap().unwrap().bytes);
            while let Ok((body, rest)) = postcard::take_from_bytes::<&[u8]>(&self.unread) {
                if let Ok((1u8, lane, credit)) = postcard::from_bytes(body) {
                    self.by_lane.insert(lane, credit);
                }
                self.unread = rest.to_vec();
            }
        }
    }
}

/// Returns once the node has stored the delivery of every batch.
async fn besiege(dir: &Path, node: SocketAddr, params: Params, (guest, version): (Guest, u8)) {
    let (n, dialect) = (params.n() as u8, if guest == Guest::Subset { "\0subset" } else { "" });
    let call = async |id: usize| {
        let key = key_of(dir, id);
        Rogue::speaking((version, dialect), dir, &key, &key).call(node).await.unwrap()
    };
    let (_connection, mut faulty, stream) = call(params.n()).await;
    // A node says no more than its greeting until it has heard something.
    faulty.write_all(&item(&(1u8, 0u16, 0u32))).await.unwrap();
    let (mut credits, mut peers) = (Credits { stream, unread: Vec::new(), by_lane: HashMap::new() }, Vec::new());
    for id in 2..=2 * params.t() {
        peers.push(call(id).await);
    }
    let cast = |instance: u8, number: usize, step: u8, batch: &Bytes| match guest {
        Guest::Bit => item(&(0u8, 0u8, n, number, step, batch)),
        Guest::Subset => item(&(0u8, 1u8, instance, 0u8, n, number, step, batch)),
        Guest::Actor => item(&(0u8, 1u8, n, number, step, batch)),
    };
    let points = |instance: u8, number: usize| {
        let wire = (1u8, number % 4, 1 + number / 4, 1u8, Bytes::from(vec![0; 60_000]));
        match guest {
            Guest::Bit => item(&(0u8, wire)),
            Guest::Subset => item(&(0u8, 1u8, instance, wire)),
            Guest::Actor => Vec::new(),
        }
    };
    let instances = 1..=if guest == Guest::Subset { n } else { 1 };
    let lane = |instance: u8| u16::from(instance - 1) * u16::from(n + 1) + u16::from(n - 1);
    let (batches, [large, other]) =
        (batches(params), [0u8, 1].map(|bit| encode(vec![(0u8, 1u8, 0u8, bit); MAX_BATCH_BYTES / 4 - 1])));
    for ((number, batch), instance) in iproduct!(batches.iter().enumerate(), instances.clone()) {
        credits.await_beyond(lane(instance), number).await;
        let (cast, ready) = (|step, batch| cast(instance, number, step, batch), cast(instance, number, 2, batch));
        let steps = match number < JUNK {
            true => [cast(1, &other), points(instance, number), cast(0, &large)].concat(),
            false => cast(0, batch),
        };
        faulty.write_all(&[&steps[..], &ready].concat()).await.unwrap();
        for (_, peer, _) in &mut peers {
            peer.write_all(&ready).await.unwrap();
        }
    }
    let window = if guest == Guest::Actor { 16 } else { 8 };
    for instance in instances {
        credits.await_beyond(lane(instance), batches.len() + window - 1).await;
    }
}

/// Gives the size of P1's log afterwards.
fn attack(nodes: &Deployment, node: SocketAddr, target: (Guest, u8)) -> usize {
    let (dir, params) = (nodes.dir.path(), Params::most_resilient(nodes.relay.addresses.len()).unwrap());
    let siege = async { tokio::time::timeout(PATIENCE, besiege(dir, node, params, target)).await };
    nodes.relay.runtime.block_on(siege).unwrap();
    dir.join("state/log").metadata().unwrap().len() as usize
}

fn assert_within_budget(n: usize, guest: Guest, version: u8) {
    let mut nodes = Deployment::new(n);
    std::fs::write(nodes.dir.path().join("in"), "block").unwrap();
    nodes.task = if guest == Guest::Bit { |_| "--input 1".into() } else { |_| "--propose in --out out".into() };
    nodes.start_with(1, "--state state");
    let before = nodes.peak_memory(1);
    let log = attack(&nodes, nodes.address(1), (guest, version));
    let memory = nodes.peak_memory(1).zip(before).map_or(0, |(after, before)| after - before);
    println!("n={n}, {guest:?}, version {version}: log {} KiB, memory {} KiB more", log >> 10, memory >> 10);

    let (t, (instances, proposal)) = ((n - 1) / 3, if guest == Guest::Bit { (1, 0) } else { (n, MAX_PROPOSAL_BYTES) });
    let statements = 4 * n * n + n + 8;
    let round = 32 * statements + n * n * (t + 3) + 11 * n + n.pow(3) * (n - 1);
    let budget = instances * (8 * MAX_BATCH_BYTES + 3 * round) + proposal;
    let relays = instances * 3 * statements * (1024 + 100 * n);
    assert!((budget..budget + relays).contains(&(log + MAX_BATCH_BYTES)), "{log} of {budget} + {relays}");
    // The rest is for the windows, the connections, and the code that has been paged in.
    assert!(memory < budget + relays + (12 << 20), "{memory} of {budget} + {relays}");
    assert!(nodes.log(1).contains(&format!("P{n} sends what no correct node sends, or more than its budget")));
}

#[test]
fn a_faulty_member_gets_its_budget_and_no_more() {
    [(Guest::Bit, 1), (Guest::Bit, 2), (Guest::Subset, 2)]
        .into_iter()
        .for_each(|(guest, version)| assert_within_budget(4, guest, version));
}

#[test]
#[ignore = "a measurement for docs/network-costs.md"]
fn budget_at_sixteen() {
    [Guest::Bit, Guest::Subset].into_iter().for_each(|guest| assert_within_budget(16, guest, 2));
}

#[test]
fn an_actor_stores_no_relay_that_nobody_backs() {
    for version in [1, 2] {
        let (nodes, mut options) = (Deployment::new(4), options(PATIENCE));
        let member = Member::load(&nodes.dir.path().join("cluster.toml"), Process::FIRST, None).unwrap();
        // The port is free for a moment only.
        let address = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        (options.listen, options.state) = (Some(address), Some(nodes.dir.path().join("state")));
        let log = std::thread::scope(|scope| {
            scope.spawn(|| net::run_member(&member, broadcaster(|_| {}), |_, _| false, &options).unwrap());
            let log = attack(&nodes, address, (Guest::Actor, version));
            options.interrupt.store(true, Ordering::Relaxed);
            log
        });
        // Its own large messages are within its budget here.
        assert_eq!(log / MAX_BATCH_BYTES, JUNK, "{log}");
    }
}

//! Strangers, impostors and members that flood.

use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use bytes::Bytes;
use quinn::ConnectionError;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rcgen::{KeyPair, PKCS_ED25519};

use crate::deployment::{Deployment, eventually};
use crate::rogue::{Rogue, item, key_of};

fn member(nodes: &Deployment, id: usize) -> Rogue {
    let key = key_of(nodes.dir.path(), id);
    Rogue::new(nodes.dir.path(), &key, &key)
}

#[test]
fn random_datagrams_change_nothing() {
    let mut nodes = Deployment::new(4);
    nodes.start_and_stall(1..=4, 100);
    let (socket, mut rng) = (UdpSocket::bind("127.0.0.1:0").unwrap(), ChaCha8Rng::seed_from_u64(1));
    for turn in 0..4000 {
        let mut datagram: Vec<u8> = (0..rng.random_range(0..1400)).map(|_| rng.random()).collect();
        // Half of them begin like a QUIC handshake.
        if turn % 8 < 4 && datagram.len() > 6 {
            datagram[..6].copy_from_slice(&[0xc0, 0, 0, 0, 1, 8]);
        }
        socket.send_to(&datagram, nodes.address(1 + turn % 4)).unwrap();
    }
    nodes.heal();
    nodes.assert_agreement(1..=4);
}

#[test]
fn only_the_holder_of_a_pinned_key_is_admitted() {
    let mut nodes = Deployment::new(4);
    nodes.start([2]);
    let (dir, stranger) = (nodes.dir.path(), KeyPair::generate_for(&PKCS_ED25519).unwrap());
    let call = |shown, signing| nodes.relay.runtime.block_on(Rogue::new(dir, shown, signing).call(nodes.address(2)));
    let [p2, p3, p4] = [2, 3, 4].map(|id| key_of(dir, id));
    for (shown, signing) in [(&stranger, &stranger), (&p3, &stranger), (&p3, &p4), (&p2, &p2)] {
        assert!(matches!(call(shown, signing), Err(ConnectionError::ConnectionClosed(_))));
    }
    assert!(!nodes.log(2).contains("connected to"));
    assert!(call(&p4, &p4).is_ok());
    nodes.await_log(2, "connected to P4");
    nodes.start([1, 3]);
    nodes.assert_agreement(1..=3);
}

#[test]
fn a_member_at_anothers_address_is_refused() {
    let mut nodes = Deployment::new(4);
    let impostor = member(&nodes, 4);
    let endpoint = nodes.relay.runtime.block_on(async { impostor.listen() });
    nodes.relay.conditions().seats[0] = endpoint.local_addr().ok();
    nodes.start([2]);
    assert!(nodes.relay.runtime.block_on(async { endpoint.accept().await.unwrap().await }).is_err());
    nodes.await_log(2, "no link to P1: it showed a key that the cluster file does not allow there");
}

#[test]
fn a_member_counts_once_however_often_it_connects() {
    let mut nodes = Deployment::new(4);
    nodes.start([1]);
    // Two members that say "decided 1" would be believed.
    let say_decided = |id| {
        nodes.relay.runtime.block_on(async {
            let (connection, mut send, _receive) = member(&nodes, id).call(nodes.address(1)).await.unwrap();
            send.write_all(&item(&(0u8, 2u8, 1u8))).await.unwrap();
            send.finish().unwrap();
            connection.closed().await
        })
    };
    (0..3).for_each(|_| drop(say_decided(4)));
    std::thread::sleep(Duration::from_millis(300));
    assert!(nodes.report(1).is_none());
    say_decided(3);
    assert_eq!(eventually("a decision", || nodes.report(1))["decision"], 1);
}

#[test]
fn another_session_is_refused() {
    let mut nodes = Deployment::new(4);
    nodes.start_with(2, "--session yesterday");
    nodes.start([1, 3, 4]);
    nodes.assert_agreement([1, 3, 4]);
    nodes.await_log(2, "no link to P1: it has another session");
    nodes.await_log(3, "no link to P2: it has another session");
    assert!(nodes.report(2).is_none() && !nodes.log(2).contains("connected to"));
}

/// Sends the worst that P7 can without end, reads nothing, and calls again when it is thrown out.
async fn flood(rogue: Rogue, node: SocketAddr, sent: Arc<AtomicUsize>) {
    let cast = |origin: u8, number: u32, step: u8, size: usize| {
        item(&(0u8, 0u8, origin, number, step, Bytes::from(vec![origin ^ number as u8; size])))
    };
    let endings = [vec![0xff; 9], item(&(0u8, 77u8)), item(&Bytes::from(vec![0; 70_000]))];
    for turn in 0u32.. {
        let Ok((connection, mut send, _receive)) = rogue.call(node).await else { continue };
        for origin in 1..=7 {
            for number in (0..24).chain([1000 + turn, u32::MAX - turn]) {
                let burst = [
                    cast(origin, number, 1, 48 * 1024),
                    cast(origin, number, 2, 48 * 1024),
                    cast(origin, number, 0, if turn % 2 == 0 { 60_000 } else { 48 * 1024 }),
                    item(&(0u8, 1u8, number, origin, 1u8, vec![1u8; 7])),
                    item(&(1u8, origin, number)),
                ];
                let burst = burst.concat();
                if send.write_all(&burst).await.is_ok() {
                    sent.fetch_add(burst.len(), Ordering::Relaxed);
                }
            }
        }
        let _ = send.write_all(&endings[turn as usize % endings.len()]).await;
        connection.closed().await;
    }
}

#[test]
fn a_member_that_feigns_a_transfer_keeps_a_node_only_until_the_timeout() {
    let mut nodes = Deployment::new(4);
    nodes.start(2..=3);
    nodes.start_with(1, "--linger 1.5 --timeout 3");
    let (rogue, node) = (member(&nodes, 4), nodes.address(1));
    nodes.relay.runtime.spawn(async move {
        let (_connection, mut send, _receive) = rogue.call(node).await.unwrap();
        while send.write_all(&item(&(0u8, 0u8, 4u8, 99u8, 0u8, Bytes::from(vec![0; 40_000])))).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    });
    assert_eq!(nodes.exit_code(1), Some(0));
    assert!(nodes.log(1).contains("connected to P4") && nodes.log(1).contains("{P4} did not report a result"));
}

/// P6 hears nothing until the others are well into the run. Then P5 dies, so that nobody can
/// decide unless P6 gets every message that it missed.
#[test]
fn under_a_flood_memory_stays_capped_and_a_slow_node_catches_up() {
    const CAP: usize = 64 << 20;
    let mut nodes = Deployment::new(7);
    nodes.relay.conditions().island = Some(6..=6);
    nodes.start_and_stall(1..=6, 450);
    nodes.kill(5);
    let floods = [1, 6].map(|id| {
        let sent = Arc::new(AtomicUsize::new(0));
        nodes.relay.runtime.spawn(flood(member(&nodes, 7), nodes.address(id), Arc::clone(&sent)));
        sent
    });
    let await_flood = |bytes| {
        eventually("the flood", || floods.iter().all(|sent| sent.load(Ordering::Relaxed) > bytes).then_some(()))
    };
    await_flood(CAP);
    nodes.heal();
    nodes.assert_agreement([1, 2, 3, 4, 6]);
    await_flood(2 * CAP);
    for id in [1, 6] {
        nodes.await_log(id, "it sent a malformed item");
        nodes.await_log(id, "it sent an item of more than 65536 bytes");
        if let Some(peak) = nodes.peak_memory(id) {
            println!("P{id} peaked at {} KiB", peak >> 10);
            assert!(peak < CAP);
        }
    }
}

//! Bad networks and crashed nodes.

use std::thread::sleep;
use std::time::Duration;

use crate::deployment::Deployment;

/// Datagrams that are too few for a decision: three nodes need over 30 steps on each of six links.
const MID_RUN: usize = 120;

#[test]
fn nodes_exit_by_themselves_once_all_have_decided() {
    let mut nodes = Deployment::new(4);
    [3, 1, 4, 2].into_iter().for_each(|id| nodes.start_with(id, "--linger 1000"));
    nodes.assert_agreement(1..=4);
    for id in 1..=4 {
        assert_eq!(nodes.exit_code(id), Some(0));
        assert!(!nodes.log(id).contains("WARN"), "{}", nodes.log(id));
    }
}

#[test]
fn nodes_that_do_not_linger_strand_no_connected_peer() {
    let mut nodes = Deployment::new(4);
    nodes.relay.conditions().ration = Some(0);
    (1..=3).for_each(|id| nodes.start_with(id, "--linger 0"));
    nodes.heal();
    nodes.assert_agreement(1..=3);
}

#[test]
fn thirty_percent_loss_duplication_and_reordering() {
    let mut nodes = Deployment::new(4);
    nodes.relay.conditions().turmoil = 0.3;
    nodes.start(1..=4);
    nodes.assert_agreement(1..=4);
}

#[test]
fn a_partition_that_outlasts_every_handshake_timeout_heals() {
    let mut nodes = Deployment::new(4);
    nodes.start_and_stall(1..=4, MID_RUN);
    nodes.relay.conditions().island = Some(1..=2);
    nodes.relay.conditions().ration = None;
    nodes.await_log(1, "it has fallen silent");
    assert!((1..=4).all(|id| nodes.report(id).is_none()));
    nodes.heal();
    nodes.assert_agreement(1..=4);
}

#[test]
fn with_t_absent_the_rest_decide_and_leave_after_lingering() {
    let mut nodes = Deployment::new(7);
    let present = [2, 3, 5, 6, 7];
    present.into_iter().for_each(|id| nodes.start_with(id, "--linger 3"));
    nodes.assert_agreement(present);
    assert_eq!(present.map(|id| nodes.exit_code(id)), [Some(0); 5]);
    assert!(nodes.log(2).contains("{P1,P4} did not report a result"));
}

#[test]
fn t_are_killed_mid_run() {
    let mut nodes = Deployment::new(7);
    nodes.start_and_stall(1..=7, 3 * MID_RUN);
    nodes.kill(1);
    nodes.kill(5);
    nodes.heal();
    nodes.assert_agreement([2, 3, 4, 6, 7]);
}

#[test]
fn a_node_starts_after_the_rest_have_decided() {
    for (late, early) in [(1, [2, 3, 4]), (4, [1, 2, 3])] {
        let mut nodes = Deployment::new(4);
        nodes.start(early);
        nodes.assert_agreement(early);
        nodes.start([late]);
        nodes.assert_agreement(1..=4);
    }
}

#[test]
fn a_node_is_paused_while_the_rest_decide() {
    let mut nodes = Deployment::new(4);
    nodes.start_and_stall(1..=4, MID_RUN);
    nodes.signal(2, "STOP");
    nodes.heal();
    nodes.assert_agreement([1, 3, 4]);
    sleep(Duration::from_millis(500));
    assert!(nodes.report(2).is_none());
    nodes.signal(2, "CONT");
    nodes.assert_agreement(1..=4);
}

/// What a paused node has not read when its peers leave, nobody sends again.
#[test]
fn a_node_that_is_paused_until_its_peers_have_left_does_not_decide() {
    let mut nodes = Deployment::new(4);
    nodes.start([2]);
    nodes.signal(2, "STOP");
    [1, 3, 4].into_iter().for_each(|id| nodes.start_with(id, "--linger 0"));
    assert_eq!([1, 3, 4].map(|id| nodes.exit_code(id)), [Some(0); 3]);
    nodes.signal(2, "CONT");
    nodes.await_log(2, "cannot reach P1");
    assert!(nodes.report(2).is_none());
}

#[test]
fn a_node_restarts_without_state_and_still_learns_the_decision() {
    let mut nodes = Deployment::new(4);
    nodes.start_and_stall(1..=4, MID_RUN);
    nodes.kill(2);
    nodes.start([2]);
    nodes.heal();
    nodes.assert_agreement(1..=4);
}

#[test]
fn a_node_that_has_decided_does_not_warn_of_a_peer_that_has_moved_on() {
    let mut nodes = Deployment::new(4);
    nodes.start(1..=3);
    nodes.assert_agreement(1..=3);
    let warnings = nodes.log(2).matches("WARN").count();
    nodes.signal(1, "TERM");
    assert_eq!(nodes.exit_code(1), Some(0));
    nodes.kill(1);
    nodes.start_with(1, "--session next");
    nodes.await_log(2, "no link to P1: it has another session");
    assert_eq!(nodes.log(2).matches("WARN").count(), warnings, "{}", nodes.log(2));
}

#[test]
fn without_a_quorum_a_node_names_whom_it_cannot_reach() {
    let mut nodes = Deployment::new(4);
    nodes.start([3]);
    nodes.start_with(2, "--timeout 5");
    assert_eq!(nodes.exit_code(2), Some(3));
    let (report, log) = (nodes.report(2).unwrap(), nodes.log(2));
    assert!(report["decision"].is_null());
    let unreachable: Vec<_> = report["unreachable"].as_array().unwrap().iter().map(|peer| &peer["id"]).collect();
    assert_eq!(unreachable, [1, 4]);
    assert!(log.contains(&format!("cannot reach P1 at {} (it does not answer)", nodes.relay.addresses[0])), "{log}");

    nodes.signal(3, "INT");
    assert_eq!(nodes.exit_code(3), Some(3));
}

#[test]
#[ignore = "a measurement for docs/network-costs.md"]
fn wide_area() {
    for (n, present) in [(4, 3), (7, 5), (16, 11)] {
        let mut nodes = Deployment::new(n);
        nodes.relay.conditions().latency = Duration::from_millis(100);
        nodes.start(1..=present);
        nodes.assert_agreement(1..=present);
        let last = nodes.report(present).unwrap();
        println!(
            "n={n}, 100 ms each way: {} rounds, {} s, {} bytes from P{present}",
            last["rounds"], last["seconds"], last["bytes"]
        );
    }
}

#[test]
#[ignore = "takes a minute"]
fn a_minute_long_outage_loses_nothing() {
    let mut nodes = Deployment::new(4);
    nodes.start_and_stall(1..=3, MID_RUN);
    sleep(Duration::from_secs(60));
    nodes.heal();
    nodes.assert_agreement(1..=3);
    println!("decided after {} s", nodes.report(1).unwrap()["seconds"]);
}

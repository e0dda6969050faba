//! `abalab node --state`, with real processes and SIGKILL.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use itertools::Itertools;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::deployment::{Deployment, abalab, eventually, limited, refusal};

fn start(nodes: &mut Deployment, id: usize) {
    nodes.start_with(id, &format!("--state state-{id} --linger 120 --timeout 120"));
}

/// Lets `datagrams` more pass.
fn advance(nodes: &Deployment, datagrams: usize) {
    nodes.relay.conditions().ration = Some(datagrams);
    eventually("the network to stall", || nodes.relay.conditions().is_stalled().then_some(()));
}

/// Three of four nodes, stalled before any has decided. Each of them is needed.
fn under_way() -> Deployment {
    let mut nodes = Deployment::new(4);
    nodes.relay.conditions().ration = Some(0);
    (1..=3).for_each(|id| start(&mut nodes, id));
    advance(&nodes, 100);
    assert!((1..=3).all(|id| nodes.report(id).is_none()));
    nodes
}

fn assert_all_correct(nodes: &mut Deployment) {
    nodes.heal();
    nodes.assert_agreement(1..=3);
    for id in 1..=3 {
        // A node names those whom it blames when it leaves.
        nodes.signal(id, "TERM");
        assert_eq!(nodes.exit_code(id), Some(0));
        let log = nodes.log(id);
        assert!(!log.contains("faulty") && !log.contains("no correct node"), "{log}");
    }
}

#[test]
fn all_nodes_are_killed_at_once_and_again() {
    let mut nodes = under_way();
    for _ in 0..2 {
        (1..=3).for_each(|id| nodes.kill(id));
        (1..=3).for_each(|id| start(&mut nodes, id));
        advance(&nodes, 70);
    }
    assert_all_correct(&mut nodes);
}

#[test]
fn each_node_is_killed_in_turn_while_t_are_absent() {
    let mut nodes = under_way();
    nodes.relay.conditions().latency = Duration::from_millis(20);
    nodes.heal();
    for id in [1, 2, 3, 2, 1] {
        nodes.kill(id);
        start(&mut nodes, id);
        (1..=3).filter(|&peer| peer != id).for_each(|peer| nodes.await_log(id, &format!("connected to P{peer}")));
        std::thread::sleep(Duration::from_millis(100));
    }
    assert_all_correct(&mut nodes);
}

#[test]
fn a_node_prints_its_decision_again_after_all_its_peers_have_left() {
    let mut nodes = Deployment::new(4);
    (1..=4).for_each(|id| start(&mut nodes, id));
    nodes.assert_agreement(1..=4);
    let first = nodes.report(2).unwrap();
    (1..=4).for_each(|id| nodes.kill(id));
    start(&mut nodes, 2);
    let again = eventually("the decision", || nodes.report(2));
    assert_eq!((&again["decision"], &again["rounds"]), (&first["decision"], &first["rounds"]));
    assert_eq!((&first["stored"], &again["stored"]), (&json!(false), &json!(true)));
}

#[test]
fn a_node_that_missed_the_end_learns_it_from_peers_that_are_started_again() {
    let mut nodes = Deployment::new(4);
    (1..=3).for_each(|id| nodes.start_with(id, &format!("--state state-{id} --linger 0")));
    assert_eq!([1, 2, 3].map(|id| nodes.exit_code(id)), [Some(0); 3]);
    (1..=3).for_each(|id| nodes.kill(id));
    [4, 1, 2].into_iter().for_each(|id| start(&mut nodes, id));
    nodes.assert_agreement(1..=4);
}

#[test]
fn nodes_that_are_started_again_serve_a_peer_that_had_finished_and_has_lost_its_state() {
    let mut nodes = Deployment::new(4);
    (1..=4).for_each(|id| start(&mut nodes, id));
    nodes.assert_agreement(1..=4);
    assert_eq!([1, 2, 3, 4].map(|id| nodes.exit_code(id)), [Some(0); 4]);
    (1..=4).for_each(|id| nodes.kill(id));
    fs::remove_dir_all(nodes.dir.path().join("state-4")).unwrap();
    (1..=3).for_each(|id| start(&mut nodes, id));
    nodes.assert_agreement(1..=3);
    start(&mut nodes, 4);
    nodes.assert_agreement(1..=4);
    assert_eq!([1, 2, 3, 4].map(|id| nodes.exit_code(id)), [Some(0); 4]);
}

#[test]
fn sigterm_gives_a_report_and_a_close_and_the_node_goes_on_later() {
    let mut nodes = Deployment::new(4);
    (1..=2).for_each(|id| start(&mut nodes, id));
    nodes.await_log(2, "connected to P1");
    nodes.signal(1, "TERM");
    assert_eq!(nodes.exit_code(1), Some(3));
    assert!(nodes.report(1).unwrap()["decision"].is_null());
    nodes.await_log(2, "no link to P1: it was stopped, and has kept its state");
    nodes.kill(1);
    [1, 3].into_iter().for_each(|id| start(&mut nodes, id));
    assert_all_correct(&mut nodes);
}

#[test]
fn a_torn_last_record_is_recovered_from() {
    let mut nodes = under_way();
    nodes.kill(2);
    let path = nodes.dir.path().join("state-2/log");
    fs::write(&path, [fs::read(&path).unwrap(), b"\x40\0\0\0half of a record".to_vec()].concat()).unwrap();
    start(&mut nodes, 2);
    nodes.await_log(2, "cuts off the last ");
    assert_all_correct(&mut nodes);
}

#[test]
fn a_node_that_cannot_write_stops_and_goes_on_once_it_can() {
    let mut nodes = Deployment::new(4);
    [1, 3].into_iter().for_each(|id| start(&mut nodes, id));
    nodes.start_through(limited(4), 2, "--state state-2");
    assert_eq!(nodes.exit_code(2), Some(2));
    assert!(nodes.log(2).contains("the state in state-2 cannot be written: File too large"), "{}", nodes.log(2));
    assert!((1..=3).all(|id| nodes.report(id).is_none()));
    nodes.kill(2);
    start(&mut nodes, 2);
    assert_all_correct(&mut nodes);
}

#[test]
fn the_state_is_private_and_refuses_every_other_user_untouched() {
    let mut nodes = Deployment::new(4);
    start(&mut nodes, 1);
    let dir = nodes.dir.path().to_owned();
    assert!(abalab("init -n 4 --dir other").current_dir(&dir).output().unwrap().status.success());
    let mode = |name| dir.join(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(["state-1", "state-1/log", "state-1/lock"].map(mode), [0o700, 0o600, 0o600]);
    let refusal = |flags: &str| {
        refusal(abalab(&format!("node --state state-1 --listen 127.0.0.1:0 --timeout 1 {flags}")).current_dir(&dir))
    };
    let same = "--config cluster.toml --id 1 --input 1";
    assert!(refusal(same).contains("the state in state-1 is in use by another process"));
    nodes.kill(1);

    let (path, log) = (dir.join("state-1/log"), fs::read(dir.join("state-1/log")).unwrap());
    let with = |place: usize, byte: u8| [&log[..place], &[byte], &log[place + 1..]].concat();
    for (flags, log, cause) in [
        ("--config cluster.toml --id 2 --input 1", &log, "belongs to P1, not to P2"),
        ("--config other/cluster.toml --id 1 --input 1", &log, "belongs to another cluster"),
        (&format!("{same} --session next"), &log, "belongs to the session \"default\", not to \"next\""),
        ("--config cluster.toml --id 1 --input 0", &log, "with the input 1, not with the input 0"),
        (same, &with(12, 3), "has version 3, but this release reads versions 1 to 2"),
        (same, &with(40, !log[40]), "is damaged at byte 16"),
        (same, &b"my notes".to_vec(), "that abalab did not write"),
    ] {
        fs::write(&path, log).unwrap();
        let message = refusal(flags);
        assert!(message.contains(cause) && fs::read(&path).unwrap() == *log, "{flags}: {message}");
    }
}

#[test]
fn without_state_nothing_is_written_and_a_node_that_stalls_after_a_restart_says_why() {
    let mut nodes = Deployment::new(4);
    nodes.start(1..=2);
    nodes.await_log(1, "connected to P2");
    // P1 has greeted by now, and P2's answer is on its way.
    advance(&nodes, 12);
    nodes.heal();
    nodes.kill(2);
    nodes.start([2]);
    nodes.await_log(1, "P2 has restarted without its state, and counts as faulty");
    nodes.await_log(2, "P1 says that this node has restarted without its state");
    nodes.signal(2, "TERM");
    assert_eq!(nodes.exit_code(2), Some(3));
    assert_eq!(nodes.report(2).unwrap()["restart_seen_by"], json!([1]));
    assert!(nodes.log(2).contains("It has restarted without its state, according to {P1}"));
    nodes.await_log(1, "no link to P2: it has left");
    let files = fs::read_dir(&nodes.dir).unwrap().map(|entry| entry.unwrap().path());
    let kinds = files.map(|file| file.extension().unwrap().to_owned()).sorted().dedup().collect_vec();
    assert_eq!(kinds, ["key", "log", "out", "toml"]);
}

/// The log is of a whole run, so this also fails if the node now answers it in another way.
#[test]
fn a_state_of_version_1_gives_its_decision() {
    let (fixture, dir) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/state-v1"), TempDir::new().unwrap());
    for name in ["cluster.toml", "node-1.key", "log"] {
        fs::copy(fixture.join(name), dir.path().join(name)).unwrap();
    }
    let mut node =
        abalab("node --config cluster.toml --id 1 --input 1 --state . --listen 127.0.0.1:0 --timeout 60 --json");
    let output = node.args(["--linger", "0"]).current_dir(&dir).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&report["decision"], &report["rounds"]), (&json!(1), &json!(1)));
}

#[test]
#[ignore = "needs ABALAB_OLD, the path of an earlier release"]
fn nodes_of_an_earlier_release_form_one_cluster_with_these() {
    let old = std::env::var_os("ABALAB_OLD").unwrap();
    for old_ids in [[1, 2, 3], [3, 5, 7], [6, 7, 1]] {
        let (mut nodes, present) = (Deployment::new(10), 1..=7);
        nodes.task = |id| format!("--input {}", id % 2);
        for id in present.clone() {
            if old_ids.contains(&id) {
                nodes.start_through(Command::new(&old), id, "--linger 120");
            } else {
                start(&mut nodes, id);
            }
        }
        nodes.assert_agreement(present);
        assert!(["in version 1", "in version 2"].iter().all(|text| nodes.log(4).contains(text)));
    }
}

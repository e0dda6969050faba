//! States that releases have written, in `fixtures/states`. Each folder is of a run of P1 to P3 at n=4.
//!
//! If an unfinished one no longer goes on, the node's messages have changed, and users' states would be lost too.

use std::fs;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use itertools::iproduct;
use ring::digest::{SHA256, digest};
use serde_json::{Value, json};

use crate::deployment::{Deployment, abalab, eventually, refusal};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for file in from.read_dir().unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file()) {
        fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}

fn proposal(id: usize) -> String {
    format!("block from {id}\n").repeat(4)
}

/// The fixtures' cluster at the relay's addresses, with the states of this run.
fn deployment(run: &str) -> Deployment {
    let (mut nodes, fixtures) =
        (Deployment::new(4), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/states"));
    let dir = nodes.dir.path();
    copy(&fixtures, dir);
    let mut cluster = fs::read_to_string(dir.join("cluster.toml")).unwrap();
    for (id, address) in (1..).zip(&nodes.relay.addresses) {
        cluster = cluster.replace(&format!("\"127.0.0.1:{}\"", 27000 + id), &format!("'{address}'"));
        fs::write(dir.join(format!("in-{id}")), proposal(id)).unwrap();
    }
    fs::write(dir.join("cluster.toml"), cluster).unwrap();
    for state in fixtures.join(run).read_dir().unwrap().map(Result::unwrap) {
        copy(&state.path(), &dir.join(state.file_name()));
    }
    nodes.task = match run.contains("subset") {
        true => |id| format!("--propose in-{id} --out out-{id} --state state-{id}"),
        false => |id| format!("--input {} --state state-{id}", id % 2),
    };
    nodes
}

fn log_file(nodes: &Deployment) -> PathBuf {
    nodes.dir.path().join("state-1/log")
}

/// Every run decides 1, or chooses all three proposals.
fn assert_result(nodes: &Deployment, id: usize, is_stored: bool) {
    let report = eventually("a result", || nodes.report(id));
    assert_eq!((&report["stored"], &report["rounds"]), (&json!(is_stored), &json!(1)));
    if report["subset"] == Value::Null {
        return assert_eq!(report["decision"], 1);
    }
    assert_eq!(report["subset"], json!([1, 2, 3]));
    let read = |from| fs::read_to_string(nodes.dir.path().join(format!("out-{id}/{from}"))).unwrap();
    assert_eq!([1, 2, 3].map(read), [1, 2, 3].map(proposal));
}

/// Adds a group of these records. Without a `fingerprint`, they have caused nothing to be sent.
fn append(log: &mut Vec<u8>, records: &[u8], fingerprint: Option<&[u8]>) {
    let (unchanged, seal) = log[log.len() - 16..].split_at(8);
    let body = [records, fingerprint.unwrap_or(unchanged)].concat();
    let frame = [&(body.len() as u32).to_le_bytes()[..], &digest(&SHA256, &body).as_ref()[..8], &body, seal].concat();
    log.extend(frame);
}

#[test]
fn an_unfinished_state_of_each_order_and_version_goes_on() {
    for run in ["v1-early", "v1-paper", "v1-subset", "v2-early", "v2-paper", "v2-subset"] {
        let mut nodes = deployment(run);
        nodes.start(1..=3);
        for id in 1..=3 {
            assert_result(&nodes, id, false);
            let log = nodes.log(id);
            assert!(
                log.contains("resumes the run") && !log.contains("faulty") && !log.contains("no correct"),
                "{run}: {log}"
            );
        }
    }
}

#[test]
fn a_finished_node_gives_its_result_whatever_has_become_of_its_log() {
    type Change = fn(&mut Vec<u8>);
    let changes: [(Change, &str); 6] = [
        (|_| {}, "resumes the run"),
        // As for a release whose messages differ.
        (|log| append(log, &[], Some(&[0; 8])), "behaves differently"),
        (|log| log[12] = 9, "has version 9"),
        (|log| log[400] ^= 1, "is damaged"),
        (|log| log.iter_mut().rev().take(1024).for_each(|byte| *byte = 0), "has lost the end of its log"),
        (Vec::clear, "is damaged"),
    ];
    for (run, (change, said)) in iproduct!(["v2-finished", "v2-finished-subset"], changes) {
        let mut nodes = deployment(run);
        let mut log = fs::read(log_file(&nodes)).unwrap();
        change(&mut log);
        fs::write(log_file(&nodes), &log).unwrap();
        nodes.spawn(abalab(""), 1, "");
        assert_result(&nodes, 1, true);
        assert!(nodes.log(1).contains(said), "{run}: {}", nodes.log(1));
        assert!(fs::read(log_file(&nodes)).unwrap().starts_with(&log), "{run}: {said}");
    }
}

#[test]
fn a_stored_result_is_called_so_and_is_only_for_its_own_run() {
    let nodes = deployment("v2-finished");
    let (dir, result) = (nodes.dir.path(), nodes.dir.path().join("state-1/result"));
    let node = |flags| {
        let mut node =
            abalab(&format!("node --config cluster.toml --id 1 --state state-1 --listen 127.0.0.1:0 {flags}"));
        node.args(["--linger", "0"]).current_dir(dir);
        node
    };
    let stored = fs::read(&result).unwrap();
    fs::write(&result, [&stored[..stored.len() - 9], &[0], &stored[stored.len() - 8..]].concat()).unwrap();
    assert!(refusal(&mut node("--input 1")).contains("has a file named result that this release cannot read"));
    fs::remove_file(&result).unwrap();
    let said = String::from_utf8(node("--input 1").output().unwrap().stdout).unwrap();
    assert!(
        said.starts_with("P1 decided 1 in round 1 of an earlier run: this result was stored in state-1."),
        "{said}"
    );
    assert_eq!(fs::read(&result).unwrap(), stored);

    fs::remove_file(log_file(&nodes)).unwrap();
    assert!(refusal(&mut node("--input 0")).contains("with the input 1, not with the input 0"));
    assert!(refusal(&mut node("--input 1 --session next")).contains("belongs to the session"));
}

/// Version 1 stored private messages before it refused them.
#[test]
fn a_log_that_a_faulty_peer_has_swollen_opens_in_little_memory() {
    let mut nodes = deployment("v1-subset");
    let mut log = fs::read(log_file(&nodes)).unwrap();
    for (instance, round, dealer) in iproduct!(1..=4u8, 0..4u8, 5..=54u8) {
        let points = (0u8, 4u8, 1u8, instance, 1u8, round, dealer, 1u8, Bytes::from(vec![0; 60_000]));
        append(&mut log, &postcard::to_stdvec(&points).unwrap(), None);
    }
    fs::write(log_file(&nodes), &log).unwrap();
    nodes.start(1..=3);
    assert_result(&nodes, 1, false);
    assert!(nodes.peak_memory(1).is_none_or(|peak| peak < log.len() / 2), "{:?}", nodes.peak_memory(1));
}

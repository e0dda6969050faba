//! Agreement on data: `--propose` and `--out`.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use abalab::Params;
use abalab::net::Options;
use abalab::net::agreement::Cluster;
use abalab::protocol::MAX_PROPOSAL_BYTES;
use abalab::sim::Adversary;
use itertools::Itertools;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::deployment::{Deployment, abalab, eventually, limited, refusal, signal};

/// Writes `in-1` and so on, and gives their names.
fn write(dir: &Path, proposals: &[Vec<u8>]) -> String {
    let names = (1..=proposals.len()).map(|id| format!("in-{id}")).collect_vec();
    names.iter().zip(proposals).for_each(|(name, bytes)| fs::write(dir.join(name), bytes).unwrap());
    names.join(" ")
}

fn proposals(n: u8) -> Vec<Vec<u8>> {
    (0..n).map(|index| vec![index; 300 * usize::from(index)]).collect()
}

fn listing(dir: &Path) -> BTreeMap<usize, Vec<u8>> {
    let entries = fs::read_dir(dir).unwrap().map(Result::unwrap);
    entries.map(|it| (it.file_name().to_str().unwrap().parse().unwrap(), fs::read(it.path()).unwrap())).collect()
}

/// The files that a cluster writes, which must be those that it names.
fn agree(dir: &Path, proposals: &[Vec<u8>], flags: &str) -> BTreeMap<usize, Vec<u8>> {
    let args = format!("cluster --json --timeout 120 -n {} {flags} --out out --propose", proposals.len());
    let output = abalab(&format!("{args} {}", write(dir, proposals))).current_dir(dir).output().unwrap();
    assert!(output.status.success(), "{flags}: {output:?}");
    let (report, files) = (serde_json::from_slice::<Value>(&output.stdout).unwrap(), listing(&dir.join("out")));
    assert_eq!((&report["verdict"], &report["subset"]), (&json!("decided"), &json!(files.keys().collect_vec())));
    files
}

#[test]
fn any_bytes_come_out_as_they_went_in_and_a_second_run_accepts_its_files() {
    let longest = (0..MAX_PROPOSAL_BYTES).map(|place| (place % 251) as u8).collect();
    let (dir, given) = (TempDir::new().unwrap(), [vec![], b"\xff\xfea\0\r\n ".to_vec(), longest, vec![4]]);
    for _ in 0..2 {
        assert!(agree(dir.path(), &given, "--faulty 1") == (1..=3).zip(given.clone()).collect());
    }
}

#[test]
fn every_small_size_and_every_adversary_leaves_a_quorum_of_true_proposals() {
    let sizes = [(1, 0, String::new()), (2, 0, String::new()), (4, 0, "--order paper".into()), (7, 0, String::new())];
    let attacks = Adversary::STANDALONE.iter().map(|adversary| (4, 1, format!("--adversary {adversary}")));
    for (n, faulty, flags) in sizes.into_iter().chain(attacks) {
        let (given, n) = (proposals(n), usize::from(n));
        let files = agree(TempDir::new().unwrap().path(), &given, &flags);
        assert!(files.len() >= Params::most_resilient(n).unwrap().quorum(), "{flags}");
        assert!(files.iter().all(|(&id, bytes)| id > n - faulty || *bytes == given[id - 1]), "{flags}");
    }
}

#[test]
fn a_cluster_refuses_before_it_starts_and_changes_nothing() {
    let dir = TempDir::new().unwrap();
    let files = write(dir.path(), &proposals(4));
    fs::File::create(dir.path().join("huge")).unwrap().set_len(MAX_PROPOSAL_BYTES as u64 + 1).unwrap();
    fs::create_dir(dir.path().join("taken")).unwrap();
    fs::write(dir.path().join("taken/4"), "notes").unwrap();
    for (flags, cause) in [
        ("--out out --propose in-1 in-2 in-3".to_owned(), "3 files were given for n=4"),
        ("--out out --propose in-1 in-2 in-3 huge".into(), "huge is larger than the limit of 4194304 bytes"),
        ("--out out --propose in-1 in-2 in-3 /dev/zero".into(), "larger than the limit"),
        ("--out out --propose in-1 in-2 in-3 missing".into(), "cannot read missing"),
        ("--out out --propose in-1 in-2 in-3 taken".into(), "cannot read taken"),
        (format!("--out taken --propose {files}"), "taken/4 exists and is not P4's proposal"),
        (format!("--out in-2 --propose {files}"), "in-2 is not a folder"),
        (format!("--out out --inputs split --propose {files}"), "--inputs"),
        (format!("--propose {files}"), "--out"),
        ("--out out".into(), "--propose"),
        ("--out out --propose - in-2 in-3 -".into(), "only one proposal can be standard input"),
    ] {
        // With such loss, a cluster that started would not end.
        let message = refusal(abalab(&format!("cluster --loss 0.999 --timeout 5 {flags}")).current_dir(&dir));
        assert!(message.contains(cause), "{flags}: {message}");
    }
    assert_eq!(listing(&dir.path().join("taken")), [(4, b"notes".to_vec())].into());
    assert!(!dir.path().join("out").exists());
}

#[test]
fn the_library_refuses_what_one_process_cannot_hold() {
    let longest: Arc<[u8]> = vec![0; MAX_PROPOSAL_BYTES].into();
    let refusal = |n, proposals: &[_]| {
        let cluster = Cluster::new(Params::most_resilient(n).unwrap());
        cluster.run_subset(proposals, &Options::default(), |_| {}).unwrap_err().to_string()
    };
    assert!(refusal(17, &vec![longest.clone(); 17]).contains("17 nodes may propose 63161283 bytes in all"));
    assert!(refusal(4, &[longest]).contains("1 proposals were given for n=4"));
    assert!(refusal(1, &[vec![0; MAX_PROPOSAL_BYTES + 1].into()]).contains("at most 4194304 bytes"));
}

fn deployment() -> Deployment {
    let mut nodes = Deployment::new(4);
    write(nodes.dir.path(), &proposals(4));
    nodes.task = |id| format!("--propose in-{id} --out out-{id} --state state-{id}");
    nodes
}

#[test]
fn nodes_that_are_killed_midway_and_at_the_end_write_the_same_files() {
    let mut nodes = deployment();
    nodes.start_and_stall(1..=3, 70);
    (1..=3).for_each(|id| nodes.kill(id));
    nodes.start(1..=3);
    nodes.heal();
    let check = |nodes: &Deployment, id| {
        assert_eq!(eventually("a subset", || nodes.report(id))["subset"], json!([1, 2, 3]));
        assert_eq!(listing(&nodes.dir.path().join(format!("out-{id}"))), (1..=3).zip(proposals(3)).collect());
    };
    (1..=3).for_each(|id| check(&nodes, id));
    // A node that comes too late to be chosen still gets the proposals.
    nodes.start([4]);
    check(&nodes, 4);
    (1..=4).for_each(|id| nodes.kill(id));
    fs::remove_file(nodes.dir.path().join("out-2/3")).unwrap();
    nodes.start([2]);
    check(&nodes, 2);
}

/// The transfer takes three times the linger.
#[test]
fn nodes_stay_for_a_peer_on_a_slow_link() {
    let mut nodes = deployment();
    write(nodes.dir.path(), &[vec![1; 2 << 20], vec![2; 2 << 20], vec![3; 2 << 20]]);
    nodes.relay.conditions().throttle = Some((4, 1.4e6));
    (1..=4).for_each(|id| nodes.start_with(id, "--linger 1.5 --timeout 60"));
    assert_eq!([1, 2, 3, 4].map(|id| nodes.exit_code(id)), [Some(0); 4]);
    assert!(listing(&nodes.dir.path().join("out-4")) == listing(&nodes.dir.path().join("out-1")));
}

#[test]
fn t_plus_one_nodes_that_are_started_again_serve_a_late_one() {
    let mut nodes = Deployment::new(7);
    write(nodes.dir.path(), &proposals(7));
    nodes.task = |id| format!("--propose in-{id} --out out-{id} --state state-{id}");
    nodes.start(1..=5);
    (1..=5).for_each(|id| drop(eventually("a subset", || nodes.report(id))));
    (1..=5).for_each(|id| nodes.kill(id));
    nodes.start([2, 3, 5, 7]);
    assert_eq!(eventually("a subset", || nodes.report(7))["subset"], json!([1, 2, 3, 4, 5]));
    assert_eq!(listing(&nodes.dir.path().join("out-7")), (1..=5).zip(proposals(5)).collect());
}

#[test]
fn a_set_that_does_not_fit_is_neither_written_in_part_nor_reported() {
    let mut nodes = deployment();
    let (dir, cause) = (nodes.dir.path().to_owned(), "cannot write out-1/3: File too large");
    fs::write(dir.join("in-3"), vec![3; 300_000]).unwrap();
    nodes.start(2..=3);
    nodes.task = |_| "--propose in-1 --out out-1".into();
    nodes.start_through(limited(400), 1, "--linger 0");
    assert_eq!((nodes.exit_code(1), nodes.report(1)), (Some(2), None));
    assert!(nodes.log(1).contains(cause), "{}", nodes.log(1));
    let args = "cluster --faulty 1 --out out-1 --propose in-1 in-2 in-3 in-4".split(' ');
    assert!(refusal(limited(400).args(args).current_dir(&dir)).contains(cause));
    assert_eq!(listing(&dir.join("out-1")), [].into());
}

#[test]
fn a_proposal_may_be_standard_input_and_a_pipe_that_never_ends_holds_up_nothing() {
    let nodes = Deployment::new(1);
    let dir = nodes.dir.path();
    write(dir, &[b"piped".to_vec()]);
    for (command, out) in [("node --config cluster.toml --id 1 --listen 127.0.0.1:0", "a"), ("cluster -n 1", "b")] {
        let start = |flags: &str, stdin: Stdio| {
            let mut command = abalab(&format!("{command} --propose - --out {out} {flags}"));
            command.current_dir(dir).stdin(stdin).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
        };
        let mut idle = start("--timeout 0.1", Stdio::piped());
        assert_eq!(eventually("the timeout", || idle.try_wait().unwrap()).code(), Some(3));

        // A pipe holds less than this, so the command is reading once the write is over.
        let mut idle = start("", Stdio::piped());
        idle.stdin.as_mut().unwrap().write_all(&vec![0; 2 << 20]).unwrap();
        signal(idle.id(), "TERM");
        assert_eq!(eventually("the end", || idle.try_wait().unwrap()).code(), Some(3));

        assert!(start("", fs::File::open(dir.join("in-1")).unwrap().into()).wait().unwrap().success());
        assert_eq!(listing(&dir.join(out)), [(1, b"piped".to_vec())].into());
    }
}

#[test]
fn a_node_refuses_files_in_its_way_and_a_state_of_another_proposal() {
    let mut nodes = deployment();
    nodes.start([1]);
    nodes.kill(1);
    let dir = nodes.dir.path();
    for (folder, id) in [("own", 1), ("peer", 3)] {
        fs::create_dir(dir.join(folder)).unwrap();
        fs::write(dir.join(format!("{folder}/{id}")), "notes").unwrap();
    }
    for (flags, cause) in [
        ("--propose in-1 --out own", "own/1 exists and is not P1's proposal"),
        ("--propose in-1 --out peer", "peer/3 exists, and this run may choose other content"),
        ("--propose in-1 --out peer --state new", "peer/3 exists"),
        ("--propose in-2 --out out --state state-1", "belongs to a run with the proposal whose SHA-256 is e3b0c442"),
        ("--input 1 --state state-1", "not with the input 1"),
        ("--propose in-1 --out out --input 1", "cannot be used with"),
        ("--propose in-1", "--out"),
    ] {
        let args = format!("node --config cluster.toml --id 1 --listen 127.0.0.1:0 --timeout 5 {flags}");
        let message = refusal(abalab(&args).current_dir(dir));
        assert!(message.contains(cause), "{flags}: {message}");
    }
}

#[test]
fn a_node_that_proposes_data_does_not_connect_to_one_that_proposes_a_bit() {
    let mut nodes = deployment();
    nodes.start([1]);
    nodes.task = |_| "--input 1".into();
    nodes.start([2]);
    nodes.await_log(2, "agrees on another kind of value");
}

/// The log is of a whole run, so this also fails if the encoding has changed, or the node's answers.
#[test]
fn a_stored_state_of_version_1_gives_its_subset() {
    let (fixtures, dir) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"), TempDir::new().unwrap());
    for name in ["cluster.toml", "node-1.key", "log"] {
        fs::copy(fixtures.join("state-v1-subset").join(name), dir.path().join(name)).unwrap();
    }
    write(dir.path(), &proposals(1));
    let args = "node --config cluster.toml --id 1 --propose in-1 --out out --state . --listen 127.0.0.1:0 --linger 0";
    let output = abalab(args).args(["--timeout", "60"]).current_dir(&dir).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(listing(&dir.path().join("out")), (1..=3).zip(proposals(3)).collect());
}

//! The model that is sampled, and the choice of the faulty processes.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{json, refused, run, run_in};

#[test]
fn clean_samples_stand_beside_the_results_and_exit_with_0() {
    let output = json("check node --runs 4", 0);
    let report = &output["sampled"][0];
    assert_eq!(
        [&output["results"], &report["runs"], &report["verdict"]],
        [&json!([]), &json!(4), &json!("incomplete")]
    );
    assert!(run("check node --runs 4", 0).contains("node is sampled, and cannot be verified: no violation in 4 runs"));
    assert_eq!(json("check node --runs 1000000 --timeout 0.2", 3)["sampled"][0]["stopped"], "timeout");
}

#[test]
fn a_sampled_violation_exits_with_1_and_replays() {
    let folder = tempdir().unwrap();
    run_in(folder.path(), "check node --mutant coin-with-vote --trace-out trace", 1);
    assert!(run_in(folder.path(), "replay trace", 1).0.contains("This breaks coin-after-vote"));
}

#[test]
fn shards_of_samples_merge() {
    let folder = tempdir().unwrap();
    for shard in ["1", "2"] {
        fs::write(folder.path().join(shard), run(&format!("check node --runs 4 --shard {shard}/2 --json"), 0)).unwrap();
    }
    let merged: Value = run_in(folder.path(), "merge 1 2 --json", 0).0.parse().unwrap();
    assert_eq!(merged["sampled"][0]["runs"], 4);
}

#[test]
fn the_scope_says_who_is_faulty() {
    let adversary = |line| json(line, 0)["results"][0]["scope"]["adversary"].as_str().unwrap().to_owned();
    assert!(adversary("check acast").starts_with("any t processes"));
    assert!(adversary("check acast --faulty P2").starts_with("only {P2}"));
    for (line, cause) in [
        ("check --faulty 1,2", "exactly t=1 of P1 to P4"),
        ("check --faulty 0", "process numbers from 1 to 64"),
        ("coin --faulty 5", "exactly t=1 of P1 to P4"),
        ("simulate --adversary silent --faulty 1,2", "at most t=1 of P1 to P4"),
        ("simulate --faulty any", "starts with no faulty process"),
    ] {
        refused(Path::new("."), line, cause);
    }
}

use std::fs;

use serde_json::Value;
use tempfile::tempdir;

use crate::{json, refused, run, run_in};

#[test]
fn merged_shards_equal_the_whole_check() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for shard in ["1", "2"] {
        fs::write(folder.join(shard), run(&format!("check acast --shard {shard}/2 --json"), 3)).unwrap();
    }
    let merged: Value = run_in(folder, "merge 2 1 --json", 0).0.parse().unwrap();
    let whole = json("check acast", 0);
    for field in ["verdict", "states", "properties", "outcomes", "cases_finished"] {
        assert_eq!(merged["results"][0][field], whole["results"][0][field], "{field}");
    }
    assert!(run_in(folder, "merge 1", 3).0.contains("shards are missing"));
    refused(folder, "merge 1 1", "shard 1/2 is given twice");
    fs::write(folder.join("empty"), "").unwrap();
    refused(folder, "merge 1 empty", "empty does not hold results");
}

#[test]
fn a_violated_shard_shows_its_counterexample() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("1"), run("check --variant unsized-votes --shard 1/1 --json", 1)).unwrap();
    assert!(run_in(folder.path(), "merge 1", 1).0.contains("This breaks"));
}

#[test]
fn stored_shards_still_merge() {
    let merged = json("merge tests/fixtures/shard-1.json tests/fixtures/shard-2.json", 0);
    assert_eq!(merged["results"][0]["verdict"], "verified");
}

#[test]
fn a_shard_that_says_nothing_is_refused_and_a_long_name_is_printed() {
    let folder = tempfile::tempdir().unwrap();
    let merge = |pointer: &str, value: serde_json::Value, code| {
        let mut shard = crate::json("check batch --shard 1/1", 0);
        *shard["results"][0].pointer_mut(pointer).unwrap() = value;
        std::fs::write(folder.path().join("s"), shard.to_string()).unwrap();
        crate::run_in(folder.path(), "merge s", code)
    };
    assert!(merge("/cases", 0.into(), 2).1.contains("no cases or no properties"));
    assert!(merge("/properties", serde_json::json!([]), 2).1.contains("no cases or no properties"));
    assert!(merge("/properties/0/name", "x".repeat(100_000).into(), 0).0.len() < 110_000);
}

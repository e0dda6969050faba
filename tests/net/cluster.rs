//! `abalab cluster`.

use std::io::Read;
use std::process::Stdio;

use abalab::sim::Adversary;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::deployment::{abalab, refusal, signal};

pub fn run(flags: &str, exit_code: i32) -> Value {
    let output = abalab(&format!("cluster --json {flags}")).output().unwrap();
    assert_eq!(output.status.code(), Some(exit_code), "{flags}: {output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

pub fn decide(flags: &str, correct: usize) -> Value {
    let report = run(&format!("--timeout 120 {flags}"), 0);
    let decisions = report["decisions"].as_array().unwrap();
    assert!(decisions.len() == correct && decisions[0].is_u64() && decisions.iter().all_equal(), "{report}");
    assert!(report["blamed"].as_array().unwrap().iter().all(|id| id.as_u64().unwrap() > correct as u64), "{report}");
    report
}

#[test]
fn every_small_size_decides() {
    for n in 1..=7 {
        let report = decide(&format!("-n {n}"), n);
        assert_eq!(report["inputs"], json!((0..n).map(|index| index % 2).collect_vec()));
        assert!(report["rounds"].as_u64() >= Some(1) && report["seconds"].as_f64() > Some(0.0));
        assert!(n == 1 || report["bytes"].as_u64() > report["datagrams"].as_u64());
    }
    decide("-n 13 --faulty 4", 9);
}

#[test]
fn every_adversary_fails_to_turn_unanimous_inputs_or_to_split_the_decision() {
    for adversary in Adversary::STANDALONE {
        assert_eq!(decide(&format!("--inputs 1,1,1,0 --adversary {adversary}"), 3)["decisions"][0], 1);
        decide(&format!("-n 7 --adversary {adversary} --order mixed"), 5);
    }
}

#[test]
fn loss_is_survived_until_nothing_gets_through() {
    decide("--loss 0.3", 4);
    let report = run("--loss 0.99 --timeout 0.5", 3);
    assert_eq!((&report["verdict"], &report["decisions"]), (&json!("incomplete"), &json!([null, null, null, null])));
}

#[test]
fn sigterm_gives_a_report() {
    let mut command = abalab("cluster --json --loss 0.999");
    command.env("RUST_LOG", "abalab=debug").stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut cluster = command.spawn().unwrap();
    // It handles signals before it logs.
    cluster.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    signal(cluster.id(), "TERM");
    let output = cluster.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["verdict"], "incomplete");
}

#[test]
fn a_recorded_run_replays() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().display();
    for (flags, correct) in [("", 4), ("--adversary equivocate --order paper", 3)] {
        let report = decide(&format!("{flags} --trace-out {path}"), correct);
        let replay = abalab(&format!("replay {path}")).output().unwrap();
        let story = String::from_utf8_lossy(&replay.stdout);
        assert!(replay.status.success(), "{replay:?}");
        assert!(story.contains(&format!("decides {}", report["decisions"][0])), "{story}");
    }
}

#[test]
fn bad_settings_are_named() {
    for (flags, cause) in [
        ("-n 65", "from 1 to 64"),
        ("-n 6 -t 2", "n > 3t"),
        ("--faulty 2", "at most t=1"),
        ("--inputs 0,1", "2 inputs"),
        ("--inputs 0,1,2,1", "\"2\""),
        ("--loss 1", "below 1"),
        ("--loss -0.1", "below 1"),
        ("--loss NaN", "below 1"),
        ("--adversary delay", "only in the simulator"),
        ("-n 3 --adversary crash", "needs a faulty node"),
        ("--variant unsized-votes", "--variant"),
    ] {
        let message = refusal(&mut abalab(&format!("cluster {flags}")));
        assert!(message.contains(cause), "{flags}: {message}");
    }
}

use std::path::Path;

use itertools::Itertools;
use serde_json::Value;

use crate::{command, json, refused, run, run_in};

/// Far too large to finish.
pub const ENDLESS: &str = "check acast -n 6 --no-reduce";

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap()).collect()
}

#[test]
fn list_names_everything_once() {
    let list = json("list", 0);
    let (models, changes) = (names(&list["models"]), [&list["variants"], &list["mutants"]]);
    assert!(models.contains(&"acast") && names(&list["variants"]).len() == 8);
    // A trace stores either kind in one field.
    assert!(changes.into_iter().flat_map(names).all_unique());
    for change in changes.into_iter().flat_map(|list| list.as_array().unwrap()) {
        assert!(models.contains(&change["model"].as_str().unwrap()), "{change}");
    }
}

#[test]
fn a_verified_model_reports_its_scope_and_outcomes() {
    let report = &json("check acast", 0)["results"][0];
    assert_eq!((&report["verdict"], &report["n"], &report["t"]), (&"verified".into(), &4.into(), &1.into()));
    assert!(report["states"].as_u64() > Some(0) && report["seconds"].is_f64());
    assert!(report["scope"]["adversary"].is_string() && report["outcomes"][0][2].is_string());
    assert!(names(&report["properties"]).contains(&"agreement"));
}

#[test]
fn bad_usage_is_refused_with_its_cause() {
    for (line, cause) in [
        ("check -n 3 -t 1", "n > 3t"),
        ("check -n 0", "n must be from 1 to 64"),
        ("check -n 1000000", "n must be from 1 to 64"),
        ("check -n 64", "out of range"),
        ("check paxos", "acast"),
        ("check --variant unsized", "unsized-votes"),
        ("check --mutant echoes-lo", "echoes-low"),
        ("check acast --property liveness", "choose one of: agreement"),
        ("check --property agreement", "required"),
        ("check --threads 0", "--threads"),
        ("check --timeout nan", "expected seconds"),
        ("check --shard 3/2", "1 ≤ I ≤ K"),
        ("check --trace-out missing/trace.json", "cannot write missing/trace.json"),
        ("check --trace-out missing/", "names a folder"),
        ("explore", "required"),
    ] {
        refused(Path::new("."), line, cause);
    }
}

#[test]
fn every_limit_gives_incomplete() {
    let limits = [("--max-states 100", "max-states"), ("--timeout 0.1", "timeout"), ("--max-memory 1", "memory")];
    for (check, (limit, stop)) in [ENDLESS, "check vote -n 5"].into_iter().cartesian_product(limits) {
        let report = &json(&format!("{check} {limit}"), 3)["results"][0];
        assert_eq!((&report["verdict"], &report["stopped"]), (&"incomplete".into(), &stop.into()));
        assert!(stop != "max-states" || report["states"].as_u64() >= Some(100));
        assert!(!report.to_string().contains("\"verified\""));
    }
}

#[test]
fn a_closed_stdout_keeps_the_exit_code() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command(Path::new("."), "check --variant unsized-votes").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(1), 0));
}

#[test]
fn completions_know_the_models_and_variants() {
    let script = run("completions bash", 0);
    assert!(script.contains("acast") && script.contains("unsized-votes"));
}

#[test]
fn a_search_can_be_forced_and_is_named() {
    for (search, code) in [("hunt", 3), ("on-demand", 0), ("tabulated", 0), ("unreduced", 0)] {
        let report = &json(&format!("check acast -n 2 --search {search} --runs 20 --seed 5"), code)["results"][0];
        assert_eq!(report["searches"], serde_json::json!([search]));
        assert_eq!((report["runs"] == 20, &report["seed"]), (search == "hunt", &5.into()));
    }
    refused(Path::new("."), "check --search hunt --no-reduce", "cannot be used with");
    refused(Path::new("."), "check --repeats 0", "--repeats");
}

#[test]
fn three_processes_do_not_tolerate_one_fault() {
    let folder = tempfile::tempdir().unwrap();
    let (told, _) = run_in(folder.path(), "check acast -n 3 -t 1 --beyond-resilience --trace-out trace.json", 1);
    assert!(told.ends_with(&run_in(folder.path(), "replay trace.json", 1).0), "{told}");
}

#[test]
fn each_erratum_of_the_coin_lets_the_adversary_fix_it() {
    for (variant, right) in [("unsized-attach", 1), ("unchecked-core", 0), ("reveal-on-request", 1)] {
        let told = run(&format!("check steering --variant {variant} --faulty 4"), 1);
        assert!(
            told.contains(&format!("make the coin {right}")) && told.contains(&format!("output is {}.", 1 - right)),
            "{told}"
        );
    }
    assert_eq!(json("check steering --faulty 4", 0)["sampled"][0]["properties"][0]["witnessed"], true);
}

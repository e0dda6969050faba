use std::fs;

use abalab::protocol::Variant;
use tempfile::tempdir;

use crate::{STORED_TRACE, json, refused, run_in};

#[test]
fn the_search_finds_each_variant_and_replay_tells_it_in_the_same_words() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for variant in Variant::ALL {
        let (told, _) = run_in(folder, &format!("check --variant {variant} --trace-out trace.json"), 1);
        let (replayed, _) = run_in(folder, "replay trace.json --svg trace.svg", 1);
        assert!(told.ends_with(&replayed) && replayed.contains("This breaks"), "{told}\n{replayed}");
        assert!(fs::read_to_string(folder.join("trace.svg")).unwrap().contains("class='violation'"));
    }
}

#[test]
fn a_trace_is_the_same_on_any_number_of_threads() {
    for variant in ["unsized-votes", "unchecked-core", "halt-on-output"] {
        let trace =
            |threads| json(&format!("check --variant {variant} --threads {threads}"), 1)["results"][0]["trace"].take();
        assert_eq!(trace(1), trace(3), "{variant}");
    }
}

#[test]
fn the_stored_trace_replays_however_it_was_saved() {
    let folder = tempdir().unwrap();
    let stored = fs::read_to_string(STORED_TRACE).unwrap();
    let windows = format!("\u{feff}{}", stored.replace('\n', "\r\n"));
    fs::write(folder.path().join("a"), windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let result = json("replay tests/fixtures/trace-check.json", 1);
    assert_eq!((&result["verdict"], &result["property"]), (&"violated".into(), &"agreement".into()));
    assert_eq!(result["steps"], stored.matches("\"message\"").count());
    assert_eq!(run_in(folder.path(), "replay a --json", 1).0.parse::<serde_json::Value>().unwrap(), result);
}

#[test]
fn a_damaged_trace_is_refused_with_its_cause() {
    let folder = tempdir().unwrap();
    let stored = fs::read_to_string(STORED_TRACE).unwrap();
    for (text, cause) in [
        (stored[..stored.len() / 2].to_owned(), "EOF"),
        (stored.replace("\"version\": 1", "\"version\": 7"), "format version 7"),
        (stored.replace("\"n\": 4", "\"n\": 4000"), "n must be"),
        (stored.replace("\"model\": \"", "\"model\": \"x"), "unknown model"),
        (stored.replace("\"variant\": \"", "\"variant\": \"x"), "unknown variant"),
        (stored.replace("\"to\": 1", "\"to\": 4"), "P4 is not a correct process"),
        (" ".repeat(17 << 20), "larger than the limit"),
    ] {
        fs::write(folder.path().join("bad.json"), text).unwrap();
        refused(folder.path(), "replay bad.json", cause);
    }
    refused(folder.path(), "replay absent.json", "cannot read absent.json");
}

#[test]
fn no_other_file_is_overwritten() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("notes"), "mine").unwrap();
    fs::copy(STORED_TRACE, folder.join("trace.json")).unwrap();
    refused(folder, "check --variant unsized-votes --trace-out notes", "not overwritten");
    refused(folder, "replay trace.json --svg trace.json", "not overwritten");
    run_in(folder, "check acast --trace-out trace.json", 0);
    assert_eq!(fs::read_to_string(folder.join("notes")).unwrap(), "mine");
    assert_eq!(fs::read(folder.join("trace.json")).unwrap(), fs::read(STORED_TRACE).unwrap());
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2);
}

#[test]
fn a_long_trace_leads_with_what_matters_and_can_be_unfolded() {
    let folder = tempdir().unwrap();
    let stored = include_str!("../fixtures/mutants.jsonl").lines().find(|line| line.contains("outsider-rows")).unwrap();
    fs::write(folder.path().join("t"), stored).unwrap();
    let [(folded, _), (whole, _)] = ["replay t", "replay t --unfold"].map(|line| run_in(folder.path(), line, 1));
    let steps = |told: &str| told.lines().filter(|line| line.contains(" receives ")).count();
    assert_eq!(steps(&whole), stored.matches("\"message\"").count());
    assert!(5 * steps(&folded) < steps(&whole) && folded.contains("routine steps"), "{folded}");
    assert!(
        folded.lines().nth(1).unwrap().contains("the adversary acts in step") && folded.contains("(faulty)"),
        "{folded}"
    );
}

#[test]
fn an_error_quotes_little_of_its_input() {
    let folder = tempdir().unwrap();
    let (stored, long) = (fs::read_to_string(STORED_TRACE).unwrap(), "x".repeat(1 << 20));
    for field in ["kind", "model", "variant", "case", "property"] {
        fs::write(
            folder.path().join("t"),
            stored.replace(&format!("\"{field}\": \""), &format!("\"{field}\": \"{long}")),
        )
        .unwrap();
        assert!(run_in(folder.path(), "replay t", 2).1.len() < 2_000, "{field}");
    }
}

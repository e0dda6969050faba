//! `simulate`, `sweep`, and what `merge`, `replay` and `list` do for them.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

/// A folder to run commands in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Its stdout and stderr, once it has exited with `code`.
    #[track_caller]
    fn abalab(&self, arguments: &str, code: i32) -> (String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_abalab"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).env("TMPDIR", self.0.path());
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{arguments}\n{stdout}{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn json(&self, arguments: &str, code: i32) -> Value {
        serde_json::from_str(&self.abalab(&format!("{arguments} --json"), code).0).unwrap()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }
}

#[test]
fn json_has_the_promised_fields_and_undecided_runs_are_incomplete() {
    let json = Folder::new().json("simulate --adversary delay --variant reveal-on-request --max-rounds 5 --runs 2", 3);
    let fields = ["runs", "violations", "undecided", "mean_rounds", "max_rounds", "max_bad_rounds"];
    assert_eq!(json!(fields.map(|field| &json[field])), json!([2, 0, 2, 5.0, 5, 0]));
    let listed = Folder::new().json("list", 0);
    assert!(listed["adversaries"].as_array().unwrap().iter().any(|entry| entry["name"] == "split-secret"));
}

#[test]
fn a_failure_prints_commands_that_repeat_it() {
    let folder = Folder::new();
    let (stdout, stderr) = folder.abalab("simulate --mutant readies-to-join-low --adversary mixed --runs 40", 1);
    let command = |text: &str| text.rsplit_once("abalab ").unwrap().1.to_owned();
    let failure = stdout.lines().find(|line| line.starts_with("Seed")).unwrap();
    assert!(folder.abalab(&command(&stdout), 1).0.contains(failure));
    let replayed = folder.json(&command(&stderr), 1);
    assert!(replayed["verdict"] == "violated" && failure.contains(replayed["property"].as_str().unwrap()));
}

#[test]
fn a_run_that_breaks_nothing_can_be_saved_and_replayed() {
    let folder = Folder::new();
    folder.abalab("simulate --runs 1 --inputs 1,1,1,0 --adversary twins --trace-out run.json", 0);
    let replayed = folder.json("replay run.json", 0);
    assert_eq!(json!([replayed["verdict"], replayed["property"], replayed["decision"]]), json!(["decided", null, 1]));
}

#[test]
fn shards_merge_into_the_whole_and_a_missing_one_is_named() {
    let (folder, campaign) = (Folder::new(), "simulate --adversary crash --runs 9 --seed 3");
    folder.write("1.json", folder.abalab(&format!("{campaign} --shard 1/2 --json"), 0).0);
    // As PowerShell redirects it.
    let second = format!("\u{feff}{}", folder.abalab(&format!("{campaign} --shard 2/2 --json"), 0).0);
    folder.write("2.json", second.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(folder.json("merge 2.json 1.json", 0), folder.json(campaign, 0));
    let (stdout, stderr) = folder.abalab("merge 1.json", 3);
    assert!(stdout.contains("5 of 9: incomplete") && stderr.contains("missing is 2/2"), "{stdout}{stderr}");
}

#[test]
fn stored_results_still_merge() {
    let folder = Folder::new();
    folder.write("shard.json", include_str!("../fixtures/results-simulation.json"));
    let merged = folder.json("merge shard.json", 3);
    assert_eq!(json!([merged["runs"], merged["planned"], merged["max_bad_rounds"]]), json!([5, 10, 2]));
}

#[test]
fn a_sweep_writes_its_table_and_plot_and_a_stopped_one_leaves_them_alone() {
    let folder = Folder::new();
    folder.abalab("sweep --max-t 1 --runs 3", 0);
    let table = folder.read("sweep.csv");
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split(',').collect()).collect();
    let column = |name| {
        let place = rows[0].iter().position(|&heading| heading == name).unwrap();
        rows[1..].iter().map(|row| row[place]).collect::<Vec<_>>()
    };
    assert!(rows.iter().all(|row| row.len() == rows[0].len()));
    assert_eq!(column("n"), ["4", "4", "5", "5"]);
    assert_eq!(column("max_bad_rounds"), ["2", "0", "0", "0"]);
    assert_eq!(column("paper_bad_rounds"), ["4", "4", "0", "0"]);
    assert_eq!(column("paper_rounds"), ["20.00", "20.00", "18.50", "18.50"]);
    let plot = folder.read("sweep.svg");
    assert!(plot.starts_with("<svg ") && plot.contains("t = 1") && !plot.contains("NaN"));
    folder.abalab("sweep --timeout 0.01", 3);
    assert_eq!((folder.read("sweep.csv"), folder.read("sweep.svg")), (table, plot));
}

#[test]
fn bad_input_is_refused_with_the_cause_and_nothing_is_overwritten() {
    let folder = Folder::new();
    folder.write("notes.txt", "mine");
    for (arguments, cause) in [
        ("simulate -n 6 -t 2", "n > 3t"),
        ("simulate -n 65", "from 1 to 64"),
        ("simulate --inputs 0,1", "2 inputs were given for n=4"),
        ("simulate --inputs 0,1,2,0", "\"2\""),
        ("simulate -n 3 --adversary crash", "t=0"),
        ("simulate --adversary nice", "split-secret"),
        ("simulate --max-rounds 0", "from 1 to 2000"),
        ("simulate --shard 3/2", "I/K"),
        ("simulate --trace-out notes.txt", "not overwritten"),
        ("sweep --csv notes.txt", "not overwritten"),
        ("sweep --svg notes.txt", "not overwritten"),
        ("sweep --csv out --svg ./out", "a file each"),
        ("sweep --max-t 0", "1..=8"),
    ] {
        let (stdout, stderr) = folder.abalab(arguments, 2);
        assert!(stdout.is_empty() && stderr.contains(cause), "{arguments}: {stderr}");
    }
    assert_eq!(folder.read("notes.txt"), "mine");
}

//! Signals, limits and files, as a shell or a scheduler sets them up.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::tempdir;

use crate::check::ENDLESS;
use crate::{STORED_TRACE, command, run_in};

/// The exit code, and stdout followed by stderr.
fn under_limit(folder: &Path, limit: &str, line: &str) -> (Option<i32>, String) {
    let script = format!("trap '' XFSZ; ulimit {limit}; exec \"$0\" {line}");
    let output =
        Command::new("sh").current_dir(folder).args(["-c", &script, env!("CARGO_BIN_EXE_abalab")]).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn ctrl_c_and_sigterm_leave_a_report() {
    for (line, signals) in [(ENDLESS, "INT"), (ENDLESS, "TERM TERM"), ("simulate --runs 100000000", "TERM")] {
        let child = command(Path::new("."), &format!("{line} --timeout 60")).stdout(Stdio::piped()).spawn().unwrap();
        // The handler is in place before the second thread starts.
        while fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count() < 2 {
            std::thread::sleep(Duration::from_millis(10));
        }
        let script = format!("for signal in {signals}; do kill -$signal {}; done", child.id());
        Command::new("sh").args(["-c", &script]).status().unwrap();
        let output = child.wait_with_output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(
            output.status.code() == Some(3) && report.contains("it was interrupted"),
            "{line}, {signals}: {report}"
        );
    }
}

#[test]
fn a_cap_on_address_space_stops_only_what_does_not_fit() {
    for limit in ["-v 1000000", "-v 300000", "-v 150000"] {
        let (code, said) = under_limit(Path::new("."), limit, "check vote --faulty 4 --threads 8");
        assert_eq!(code, Some(0), "{limit}: {said}");
    }
    let (code, said) = under_limit(Path::new("."), "-v 300000", &format!("{ENDLESS} --threads 8 --timeout 60"));
    assert!(code == Some(3) && said.contains("memory was running out"), "{said}");
}

#[test]
fn a_huge_trace_is_refused_in_little_memory() {
    let folder = tempdir().unwrap();
    let (stored, tiny) = (fs::read_to_string(STORED_TRACE).unwrap(), r#"{"a":0},"#.repeat(2_000_000));
    for (steps, cause) in [(tiny.clone(), "more than 10000 steps"), (format!("[{tiny}0],"), "MiB of memory")] {
        fs::write(folder.path().join("t"), stored.replace("\"steps\": [", &format!("\"steps\": [{steps}"))).unwrap();
        let (code, said) = under_limit(folder.path(), "-v 200000", "replay t");
        assert!(code == Some(2) && said.contains(cause), "{said}");
    }
}

#[test]
fn a_trace_file_keeps_its_permissions_and_a_failed_write_keeps_the_exit_code() {
    let (folder, line) = (tempdir().unwrap(), "check --variant unsized-votes --trace-out t");
    let file = folder.path().join("t");
    fs::write(&file, "").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o600)).unwrap();
    let (code, said) = under_limit(folder.path(), "-f 0", line);
    assert!(code == Some(1) && said.contains("This breaks") && said.contains("error: cannot write"), "{said}");
    run_in(folder.path(), line, 1);
    let written = fs::metadata(&file).unwrap();
    assert_eq!((written.permissions().mode() & 0o777, written.len() > 0), (0o600, true));
}

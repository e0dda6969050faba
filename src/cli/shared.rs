//! What the subcommands have in common. Any error that one returns means exit code 2.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::text::excerpt;

pub const EXIT_CODES: &str = "Exit codes: 0 holds or decided, 1 violation, 2 bad usage or input, 3 incomplete.";

/// An error may quote its input, so only so many of its lines are printed.
const MAX_ERROR_LINES: usize = 100;

/// The exit codes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Exit {
    /// Everything holds, or everyone decided.
    Success = 0,
    /// A property is broken.
    Violation = 1,
    /// Bad usage or input.
    BadInput = 2,
    /// Cut short.
    Incomplete = 3,
}

impl Exit {
    /// A violation matters more than the file that was to hold it, so both are reported.
    pub fn despite(self, written: Result<()>) -> Result<Self> {
        match written {
            Err(error) if self == Self::Violation => complain(&error),
            written => written?,
        }
        Ok(self)
    }
}

/// Runs a command, and gives its exit code once its error, if any, is printed.
pub fn execute(command: impl FnOnce() -> Result<Exit>) -> ExitCode {
    // A write past `ulimit -f` is then an error. By default it ends the process without a word.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    ExitCode::from(command().inspect_err(complain).unwrap_or(Exit::BadInput) as u8)
}

fn complain(error: &anyhow::Error) {
    format!("error: {error:#}").lines().take(MAX_ERROR_LINES).map(excerpt).for_each(note);
}

/// Parses a `--timeout`.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim().parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e9);
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, above 0 and at most 1e9")
}

/// Writes a line of results to stdout. A reader that has left, as `head` does, is no error.
pub fn print(line: impl Display) -> Result<()> {
    match writeln!(io::stdout().lock(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to stdout"),
    }
}

/// Writes the result of `--json`.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(value)?)
}

/// Writes a line to stderr, if that is still open.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

/// A flag that Ctrl-C and SIGTERM set from now on. Ctrl-C after either ends the process at once. A second
/// SIGTERM does not, because `timeout` sends one to the process and one to its group.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let is_set = Arc::default();
        let installed = flag::register_conditional_shutdown(SIGINT, Exit::Incomplete as i32, Arc::clone(&is_set))
            .and_then(|_| {
                [SIGINT, SIGTERM].into_iter().try_for_each(|it| flag::register(it, Arc::clone(&is_set)).map(drop))
            });
        if let Err(error) = installed {
            note(format_args!("warning: Ctrl-C will give no report: {error}"));
        }
        is_set
    });
    Arc::clone(&FLAG)
}

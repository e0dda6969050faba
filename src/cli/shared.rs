//! What the subcommands have in common. Any error that one returns means exit code 2.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use abalab::{Params, ParamsError};
use anyhow::{Context, Result};
use serde::Serialize;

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

/// `-n` and `-t`.
#[derive(Clone, Copy, clap::Args)]
pub struct Size {
    /// Number of processes
    #[arg(short, default_value_t = 4)]
    n: usize,
    /// Most processes that may be faulty [default: the most that n allows]
    #[arg(short)]
    t: Option<usize>,
}

impl Size {
    /// The size asked for, if agreement is possible at it.
    pub fn params(self) -> Result<Params, ParamsError> {
        self.t.map_or_else(|| Params::most_resilient(self.n), |t| Params::new(self.n, t))
    }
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

/// A flag that Ctrl-C sets from now on. A second Ctrl-C ends the process at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let installed = ctrlc::set_handler(|| {
            if FLAG.swap(true, Ordering::Relaxed) {
                std::process::exit(Exit::Incomplete as i32);
            }
        });
        if let Err(error) = installed {
            note(format_args!("warning: Ctrl-C will give no report: {error}"));
        }
        Arc::default()
    });
    Arc::clone(&FLAG)
}

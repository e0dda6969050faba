//! `abalab explore`.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use abalab::check::{Model, Options, Trace, Verdict};
use abalab::protocol::Rules;
use abalab::text;
use anyhow::{Context, Result};
use clap::ArgGroup;

use super::check::{Limits, Subject, check};
use super::replay;
use super::shared::{Exit, interrupt_flag, note, print};

const EXAMPLES: &str = "\
Examples:
  abalab explore acast                           choose the deliveries yourself
  abalab explore --variant complete-with-input   open on a counterexample
  abalab explore --trace votes.json --listen 127.0.0.1:0";

/// Step through a model or a counterexample in a browser
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("what").args(["model", "variant", "mutant", "trace"]).required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Open on a trace that `check --trace-out` saved
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "variant", "mutant", "property", "n", "t"])]
    trace: Option<PathBuf>,
    /// Where to serve; port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:3000", value_parser = address)]
    listen: SocketAddr,
    #[command(flatten)]
    limits: Limits,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        // A busy port is reported before the search, not after it.
        TcpListener::bind(self.listen)
            .with_context(|| format!("cannot listen on {} (choose another with --listen)", self.listen))?;
        let interrupt = interrupt_flag();
        let (model, trace) = self.load()?;
        if interrupt.load(Ordering::Relaxed) {
            return Ok(Exit::Incomplete);
        }
        print(model.explore(self.listen, trace.as_ref())?.url())?;
        note("Open this link. The up and down keys move along the path. Ctrl-C stops the server.");
        while !interrupt.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(Exit::Success)
    }

    /// The model, and the counterexample to open on.
    fn load(&self) -> Result<(Model, Option<Trace>)> {
        if let Some(path) = &self.trace {
            let (model, trace) = replay::parse(path, &text::read(path, Trace::MAX_BYTES)?)?;
            return Ok((model, Some(trace)));
        }
        let mut models = self.subject.models()?;
        let mut trace = None;
        if self.subject.rules() != Rules::Repaired || self.subject.property.is_some() {
            let options = Options { property: self.subject.property.clone(), ..self.limits.options() };
            let report = check(&models, &options)?.swap_remove(0);
            if report.verdict != Verdict::Violated {
                note(format_args!("{report}\nThere is no counterexample to open on."));
            }
            trace = report.trace;
        }
        Ok((models.swap_remove(0), trace))
    }
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let expected = "expected HOST:PORT, such as 127.0.0.1:3000";
    let mut addresses = text.trim().to_socket_addrs().map_err(|error| format!("{error}; {expected}"))?;
    addresses.next().ok_or_else(|| expected.to_owned())
}

//! `explore`.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::catalogue::{Catalogue, Choice};
use super::check::check;
use super::options::{Limits, Method};
use super::replay;
use crate::check::{Model, Options, Trace};
use crate::cli::shared::{Exit, interrupt_flag, note, print};
use crate::text;

/// Step through a model or a counterexample in a browser
#[derive(clap::Args)]
pub struct Args<C: Choice> {
    #[command(flatten)]
    choice: C,
    /// Open on a trace that `check --trace-out` saved
    #[arg(long, value_name = "FILE", conflicts_with = "choice")]
    trace: Option<PathBuf>,
    /// Where to serve; port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:3000", value_parser = address)]
    listen: SocketAddr,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    method: Method,
}

impl<C: Choice> Args<C> {
    pub fn run(self, catalogue: &impl Catalogue<Choice = C>) -> Result<Exit> {
        // A busy port is reported before the search, not after it.
        TcpListener::bind(self.listen)
            .with_context(|| format!("cannot listen on {} (choose another with --listen)", self.listen))?;
        let interrupt = interrupt_flag();
        let (model, trace) = self.load(catalogue)?;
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
    fn load(&self, catalogue: &impl Catalogue<Choice = C>) -> Result<(Model, Option<Trace>)> {
        if let Some(path) = &self.trace {
            let (model, trace) = replay::parse(catalogue, path, &text::read(path, Trace::MAX_BYTES)?)?;
            return Ok((model, Some(trace)));
        }
        let mut models = catalogue.models(&self.choice)?;
        ensure!(
            models.len() == 1,
            "a model or --trace is required; choose one of: {}",
            models.iter().map(Model::name).join(", ")
        );
        let mut trace = None;
        if self.choice.may_be_violated() {
            let options = Options { property: self.choice.property(), ..self.method.options(self.limits.options()) };
            let results = check(models.clone(), options)?;
            trace = results.trace().cloned();
            for report in results.results.iter().chain(&results.sampled).filter(|_| trace.is_none()) {
                note(format_args!("{report}\nThere is no counterexample to open on."));
            }
        }
        Ok((models.swap_remove(0), trace))
    }
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let expected = "expected HOST:PORT, such as 127.0.0.1:3000";
    let mut addresses = text.trim().to_socket_addrs().map_err(|error| format!("{error}; {expected}"))?;
    addresses.next().ok_or_else(|| expected.to_owned())
}

//! `abalab node`.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::net::agreement::{self, MemberReport};
use crate::net::{Error, Member, Options};
use crate::{Bit, Process};
use anyhow::{Result, bail};
use serde_json::json;
use tracing_subscriber::EnvFilter;

use crate::cli::shared::{Exit, interrupt_flag, note, print, print_json, seconds};

const EXAMPLES: &str = "\
Example:
  abalab init -n 4 --dir demo
  for id in 1 2 3 4; do abalab node --config demo/cluster.toml --id $id --input $((id % 2)) & done; wait

The log goes to stderr; RUST_LOG=abalab=debug shows each connection.";

/// Run one node of a deployment, and print its decision
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The cluster file that `abalab init` wrote
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Which node this is, from 1 to n
    #[arg(long, value_parser = process)]
    id: Process,
    /// The bit that it proposes
    #[arg(long, value_name = "BIT", value_parser = bit)]
    input: Bit,
    /// Its private key [default: node-ID.key beside the cluster file]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The name of this agreement. All nodes give the same, and each agreement needs a new one
    #[arg(long, value_name = "NAME", default_value = "default")]
    session: String,
    /// Listen here instead of at its address in the cluster file, as behind NAT
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
    /// Store the run here. Started again with the same command, the node goes on as the same process
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Give up if there is no decision after this long
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "600")]
    timeout: Duration,
    /// After deciding, stay at most this long for the peers that have not
    #[arg(long, value_name = "SECS", value_parser = seconds_or_zero, default_value = "10")]
    linger: Duration,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn process(text: &str) -> Result<Process, &'static str> {
    text.trim().trim_start_matches(['P', 'p']).parse::<u8>().unwrap_or(0).try_into()
}

fn bit(text: &str) -> Result<Bit, &'static str> {
    text.trim().parse().unwrap_or(u8::MAX).try_into()
}

fn seconds_or_zero(text: &str) -> Result<Duration, &'static str> {
    match text.trim().parse::<f64>() {
        Ok(0.0) => Ok(Duration::ZERO),
        _ => seconds(text).map_err(|_| "expected seconds, from 0 to 1e9"),
    }
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        start_logging("abalab=info");
        let member = Member::load(&self.config, self.id, self.key.as_deref())?;
        let mut options = Options::default();
        (options.timeout, options.linger, options.interrupt) = (self.timeout, self.linger, interrupt_flag());
        (options.session, options.listen, options.state) = (self.session.clone(), self.listen, self.state.clone());
        match agreement::propose(&member, self.input, &options, |report| self.print(&member, &report)) {
            Err(Error::Listen(address, cause)) if cause.kind() == io::ErrorKind::AddrNotAvailable => {
                bail!(
                    "cannot listen on {address}, which is not an address of this machine: check --id, or give --listen"
                )
            }
            outcome => outcome?,
        }
    }

    fn print(&self, member: &Member, report: &MemberReport) -> Result<Exit> {
        let (id, seconds) = (self.id, report.elapsed.as_secs_f64());
        if self.json {
            print_json(&json!({
                "id": id,
                "decision": report.decision.map(|decision| decision.bit),
                "rounds": report.decision.map(|decision| decision.round),
                "seconds": seconds,
                "messages": report.traffic.messages,
                "datagrams": report.traffic.datagrams,
                "bytes": report.traffic.bytes,
                "unreachable": report.unreachable,
                "restart_seen_by": report.restart_seen_by.iter().collect::<Vec<_>>(),
            }))?;
        } else if let Some(decision) = report.decision {
            print(format_args!("{id} decided {} in round {}, after {seconds:.3} s.", decision.bit, decision.round))?;
        }
        if report.decision.is_some() {
            return Ok(Exit::Success);
        }
        let (n, quorum) = (member.params().n(), member.params().quorum());
        let reached = n - report.unreachable.len();
        note(format_args!("{id} has no decision after {seconds:.1} s."));
        note(format_args!("It is in touch with {reached} of {n} nodes, itself included; a quorum is {quorum}."));
        report.unreachable.iter().for_each(|peer| note(format_args!("  cannot reach {peer}")));
        if !report.restart_seen_by.is_empty() {
            note(format_args!(
                "It has restarted without its state, according to {}. So it counts as faulty, and decides only if \
                 the others can without it. Start a new session, with --state.",
                report.restart_seen_by
            ));
        } else if self.state.is_some() {
            note("The same command goes on from here.");
        } else if reached >= quorum {
            note("If it has run before in this session, it has forgotten that and counts as faulty; see --state.");
        }
        Ok(Exit::Incomplete)
    }
}

/// Logs to stderr what `RUST_LOG` selects, or else what `default` does.
pub fn start_logging(default: &str) {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| default.into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr).log_internal_errors(false);
    log.with_target(false).with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).init();
}

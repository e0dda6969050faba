//! `abalab node`.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use serde_json::{Value, json};
use tracing_subscriber::EnvFilter;

use super::proposals::{self, OutputFolder};
use super::simulate::choice;
use crate::cli::shared::{Exit, interrupt_flag, note, print, print_json, seconds};
use crate::net::agreement::{self, MemberReport};
use crate::net::{Error, Member, Options};
use crate::protocol::Order;
use crate::{Bit, Process, Round};

const EXAMPLES: &str = "\
Examples:
  abalab init -n 4 --dir demo
  for id in 1 2 3 4; do abalab node --config demo/cluster.toml --id $id --input $((id % 2)) & done; wait
  for id in 1 2 3 4; do abalab node --config demo/cluster.toml --id $id --propose in-$id --out out-$id & done; wait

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
    #[arg(long, value_name = "BIT", value_parser = bit, required_unless_present = "propose")]
    input: Option<Bit>,
    /// Agree on data, not on a bit: the file that it proposes, of at most 4 MiB; - is standard input
    #[arg(long, value_name = "FILE", requires = "out", conflicts_with = "input")]
    propose: Option<PathBuf>,
    /// Write each chosen proposal to DIR/ID
    #[arg(long, value_name = "DIR", requires = "propose", conflicts_with = "input")]
    out: Option<PathBuf>,
    /// When it announces the bit that Vote has given it with grade 2. Its peers may differ
    #[arg(long, value_name = "NAME", default_value = "early", value_parser = choice(Order::ALL, Order::name, Order::summary))]
    order: Order,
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
    /// After deciding, stay this long for the peers that have not; a transfer to one extends that, up to --timeout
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
        let mut options = Options::default();
        (options.timeout, options.linger, options.interrupt) = (self.timeout, self.linger, interrupt_flag());
        (options.session, options.listen, options.state) = (self.session.clone(), self.listen, self.state.clone());
        options.order = self.order;
        let (config, id, key, file) = (self.config.clone(), self.id, self.key.clone(), self.propose.clone());
        let read =
            move || Ok((Member::load(&config, id, key.as_deref())?, file.as_deref().map(proposals::read).transpose()?));
        let Some((member, proposal)) = read_in_time(&mut options, read)? else { return Ok(Exit::Incomplete) };
        match (self.input, proposal, &self.out) {
            (Some(input), ..) => self.agree_on_a_bit(&member, input, &options),
            (_, Some(proposal), Some(dir)) => self.agree_on_data(&member, &proposal, dir, &options),
            _ => bail!("give --input, or --propose and --out"),
        }
    }

    fn agree_on_a_bit(&self, member: &Member, input: Bit, options: &Options) -> Result<Exit> {
        let print = |report: MemberReport| {
            let said = report.decision.map(|it| (format!("decided {}", it.bit), it.round));
            self.print(member, &report, ("decision", json!(report.decision.map(|it| it.bit))), said)
        };
        agreement::propose(member, input, options, print).map_err(explain)?
    }

    fn agree_on_data(&self, member: &Member, proposal: &[u8], dir: &Path, options: &Options) -> Result<Exit> {
        let folder = OutputFolder::open(dir, member.params(), [(self.id, proposal)])?;
        // What its peers propose is not known yet. Only a run that is taken up again can have written it.
        let is_resumed = self.state.as_deref().is_some_and(crate::net::has_state);
        if let Some(path) = folder.present(member.params().everyone().without(self.id)).next().filter(|_| !is_resumed) {
            bail!("{} exists, and this run may choose other content for it; give --out a new folder", path.display());
        }
        let print = |report: MemberReport<agreement::Subset>| {
            let subset = report.decision.as_ref();
            // Whoever reads the report may rely on the files.
            subset.map_or(Ok(()), |subset| folder.write(subset))?;
            let ids = json!(subset.map(|subset| subset.proposals.keys().collect::<Vec<_>>()));
            let said = subset.map(|subset| (format!("chose {},", proposals::describe(subset)), subset.round));
            self.print(member, &report, ("subset", ids), said)
        };
        agreement::propose_bytes(member, proposal, options, print).map_err(explain)?
    }

    /// `field` is the result in JSON, and `said` is the same in words, with its round.
    fn print<D>(
        &self,
        member: &Member,
        report: &MemberReport<D>,
        field: (&str, Value),
        said: Option<(String, Round)>,
    ) -> Result<Exit> {
        let (id, seconds) = (self.id, report.elapsed.as_secs_f64());
        if self.json {
            print_json(&json!({
                "id": id,
                field.0: field.1,
                "rounds": said.map(|(_, round)| round),
                "stored": report.is_stored,
                "seconds": seconds,
                "messages": report.traffic.messages,
                "datagrams": report.traffic.datagrams,
                "bytes": report.traffic.bytes,
                "unreachable": report.unreachable,
                "restart_seen_by": report.restart_seen_by.iter().collect::<Vec<_>>(),
            }))?;
        } else if let Some((result, round)) = said {
            match self.state.as_deref().filter(|_| report.is_stored).map(Path::display) {
                Some(dir) => print(format_args!(
                    "{id} {result} in round {round} of an earlier run: this result was stored in {dir}. A new \
                     agreement needs a new --session and --state."
                ))?,
                None => print(format_args!("{id} {result} in round {round}, after {seconds:.3} s."))?,
            }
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

fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::Listen(address, cause) if cause.kind() == io::ErrorKind::AddrNotAvailable => {
            anyhow!("cannot listen on {address}, which is not an address of this machine: check --id, or give --listen")
        }
        other => other.into(),
    }
}

/// Runs `read`, which a pipe may hold up for ever, and takes its time off the timeout. `None`, with a note, if the
/// timeout or an interrupt comes first.
pub fn read_in_time<T: Send + 'static>(
    options: &mut Options,
    read: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<Option<T>> {
    let (start, (sender, result)) = (Instant::now(), mpsc::channel());
    std::thread::Builder::new().spawn(move || drop(sender.send(read())))?;
    loop {
        match result.recv_timeout(Duration::from_millis(100)) {
            Err(RecvTimeoutError::Timeout) => {
                if start.elapsed() >= options.timeout || options.interrupt.load(Ordering::Relaxed) {
                    let seconds = start.elapsed().as_secs_f64();
                    note(format_args!("Stopped after {seconds:.1} s, before the run: an input file has not ended."));
                    return Ok(None);
                }
            }
            read => {
                options.timeout = options.timeout.saturating_sub(start.elapsed());
                return read?.map(Some);
            }
        }
    }
}

/// Logs to stderr what `RUST_LOG` selects, or else what `default` does.
pub fn start_logging(default: &str) {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| default.into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr).log_internal_errors(false);
    log.with_target(false).with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).init();
}

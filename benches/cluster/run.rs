//! One run of a cluster.

use std::borrow::Cow;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use abalab::net::agreement::Cluster;
use abalab::net::{self, Options, Traffic};
use abalab::protocol::{MAX_PROPOSAL_BYTES, Order};
use abalab::sim::Inputs;
use abalab::{Bit, Params};
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

const PROPOSAL_BYTES: usize = 1024;

#[derive(Clone, Copy, Eq, PartialEq, ValueEnum)]
pub enum Job {
    Paper,
    /// As `Paper`, with a state on disk.
    Stored,
    Early,
    EqualPaper,
    EqualEarly,
    /// No agreement: what every run pays for keys and handshakes. Only its time is known.
    Links,
    Subset,
    /// With proposals of the largest size.
    LargeSubset,
}

/// A subset of what `abalab cluster --json` prints, and the memory.
#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub seconds: f64,
    pub rounds: u32,
    pub messages: u64,
    pub datagrams: u64,
    pub bytes: u64,
    /// Known on Linux.
    pub peak_memory: Option<u64>,
}

impl Job {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Paper | Self::Stored => "Split, paper",
            Self::Early => "Split, early",
            Self::EqualPaper => "Equal, paper",
            Self::EqualEarly => "Equal, early",
            Self::Links => "Links alone",
            Self::Subset => "Subset, early",
            Self::LargeSubset => "Subset of 4 MiB, early",
        }
    }

    pub fn run(self, n: usize, silent: usize) -> Result<Sample> {
        // The system's own temporary directory is often in memory, where a sync costs nothing.
        let dir = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let (mut cluster, mut options) = (Cluster::new(Params::most_resilient(n)?), Options::default());
        (cluster.faulty, options.state) = (silent, (self == Self::Stored).then(|| dir.path().into()));
        options.order =
            if matches!(self, Self::Paper | Self::Stored | Self::EqualPaper) { Order::Paper } else { Order::Early };
        if matches!(self, Self::EqualPaper | Self::EqualEarly) {
            cluster.inputs = Inputs::Given(vec![Bit::One; n]);
        }
        let (elapsed, rounds, traffic) = match self {
            Self::Links => {
                let start = Instant::now();
                let outcomes =
                    net::run_loopback(cluster.params, |_| Some(Greeter(n)), move |heard, _| *heard == n, &options)?;
                ensure!(outcomes.iter().all(|outcome| outcome.done), "some links are missing");
                (start.elapsed(), 1, Traffic::default())
            }
            Self::Subset | Self::LargeSubset => {
                let bytes = if self == Self::Subset { PROPOSAL_BYTES } else { MAX_PROPOSAL_BYTES };
                let proposals = (0..n).map(|index| vec![index as u8; bytes].into()).collect_vec();
                let report = cluster.run_subset(&proposals, &options, |_| {})?;
                let chosen = report.subsets.iter().map(|it| it.as_ref().map(|it| &it.proposals)).all_equal_value();
                ensure!(matches!(chosen, Ok(Some(_))), "no agreement on a subset");
                (report.elapsed, report.round.0, report.traffic)
            }
            _ => {
                let report = cluster.run(&options, |_| {})?;
                let bit = report.decisions.iter().map(|it| it.map(|decision| decision.bit)).all_equal_value();
                ensure!(matches!(bit, Ok(Some(_))), "no agreement: {:?}", report.decisions);
                (report.elapsed, report.round.0, report.traffic)
            }
        };
        let Traffic { messages, datagrams, bytes, .. } = traffic;
        Ok(Sample { seconds: elapsed.as_secs_f64(), rounds, messages, datagrams, bytes, peak_memory: peak_memory() })
    }
}

/// Sends each of this many processes one message, and counts those that it gets.
struct Greeter(usize);

impl Actor for Greeter {
    type Msg = ();
    type State = usize;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> usize {
        (0..self.0).for_each(|index| out.send(index.into(), ()));
        0
    }

    fn on_msg(&self, _: Id, heard: &mut Cow<usize>, _: Id, (): (), _: &mut Out<Self>) {
        *heard.to_mut() += 1;
    }
}

fn peak_memory() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok().map(|kibibytes| kibibytes << 10)
}

pub fn run_apart(program: &Path, args: &str) -> Result<Sample> {
    let output = Command::new(program).args(args.split_whitespace()).output();
    let output = output.with_context(|| format!("cannot run {}", program.display()))?;
    ensure!(output.status.success(), "{args} gave no decision: {}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

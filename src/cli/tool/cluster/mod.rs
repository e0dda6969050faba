//! `abalab cluster`.

mod report;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};

use self::report::Report;
use super::node::{read_in_time, start_logging};
use super::proposals::{self, OutputFolder};
use super::simulate::choice;
use super::size::Size;
use crate::cli::output::OutputFile;
use crate::cli::shared::{Exit, interrupt_flag, seconds};
use crate::net::agreement::{Cluster, Progress};
use crate::net::{Error, Options};
use crate::protocol::Order;
use crate::sim::{Adversary, Inputs};

const EXAMPLES: &str = "\
Examples:
  abalab cluster -n 16                        sixteen correct nodes, with split inputs
  abalab cluster -n 16 --faulty 5             five of them silent
  abalab cluster -n 7 --adversary equivocate  two of seven Byzantine
  abalab cluster --inputs 1,1,0,1 --loss 0.3  three datagrams in ten lost
  abalab cluster --propose a b c d --out out  agree on the files of at least three";

/// Run n nodes over UDP on this machine, until all correct ones decide
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    size: Size,
    /// What the nodes propose: split, random, or a bit for each of the n, as in 0,1,1,0
    #[arg(long, default_value = "split")]
    inputs: Inputs,
    /// Agree on data, not on a bit: a file for each of the n nodes, of at most 4 MiB; - is standard input
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "out", conflicts_with_all = ["inputs", "trace_out"])]
    propose: Vec<PathBuf>,
    /// Write each chosen proposal to DIR/ID
    #[arg(long, value_name = "DIR", requires = "propose")]
    out: Option<PathBuf>,
    /// When a node announces the bit that Vote has given it with grade 2
    #[arg(long, value_name = "NAME", default_value = "early", value_parser = choice(Order::ALL, Order::name, Order::summary))]
    order: Order,
    /// Make the last K nodes faulty [default: 0, or t with --adversary]
    #[arg(long, value_name = "K")]
    faulty: Option<usize>,
    /// What the faulty nodes do [default: silent]
    #[arg(long, value_name = "NAME", value_parser = adversary_parser())]
    adversary: Option<Adversary>,
    /// Drop each datagram with this probability, below 1
    #[arg(long, value_name = "P", default_value_t = 0.0, allow_negative_numbers = true)]
    loss: f64,
    /// Give up after this long
    #[arg(long, value_name = "SECS", value_parser = seconds, default_value = "600")]
    timeout: Duration,
    /// Save every delivery and the dealers' secrets, for `replay`
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn adversary_parser() -> impl TypedValueParser<Value = Adversary> {
    // The others are accepted, so that the error can say where they work.
    let value = |adversary: &Adversary| {
        PossibleValue::new(adversary.name()).help(adversary.summary()).hide(!Adversary::STANDALONE.contains(adversary))
    };
    PossibleValuesParser::new(Adversary::ALL.iter().map(value)).try_map(|name| name.parse())
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let cluster = self.cluster()?;
        let mut options = Options::default();
        (options.timeout, options.loss, options.interrupt) = (self.timeout, self.loss, interrupt_flag());
        options.order = self.order;
        start_logging("off");
        match &self.out {
            Some(dir) => self.agree_on_data(&cluster, options, dir),
            None => self.agree_on_a_bit(&cluster, &options),
        }
    }

    fn agree_on_a_bit(&self, cluster: &Cluster, options: &Options) -> Result<Exit> {
        let trace_file = self.trace_out.clone().map(OutputFile::trace).transpose()?;
        let ended = with_progress(cluster, |progress| cluster.run(options, progress))?;
        let exit = Report::of_bits(&ended).print(cluster, self.order, self.json)?;
        exit.despite(trace_file.zip(ended.trace).map_or(Ok(()), |(file, trace)| file.write(&trace.to_json())))
    }

    fn agree_on_data(&self, cluster: &Cluster, mut options: Options, dir: &Path) -> Result<Exit> {
        let (params, count) = (cluster.params, self.propose.len());
        ensure!(count == params.n(), "{count} files were given for n={}: give one for each node", params.n());
        let files = self.propose.clone();
        ensure!(
            files.iter().filter(|path| proposals::is_stdin(path)).count() < 2,
            "only one proposal can be standard input"
        );
        let read = move || files.iter().map(|path| proposals::read(path)).collect::<Result<Vec<_>>>();
        let Some(proposed) = read_in_time(&mut options, read)? else { return Ok(Exit::Incomplete) };
        let folder = OutputFolder::open(dir, params, params.everyone().iter().zip(proposed.iter().map(|it| &**it)))?;
        let ended = with_progress(cluster, |progress| cluster.run_subset(&proposed, &options, progress))?;
        let (report, agreed) = Report::of_subsets(params, &proposed, &ended);
        // Whoever reads the report may rely on the files.
        agreed.map_or(Ok(()), |subset| folder.write(subset))?;
        report.print(cluster, self.order, self.json)
    }

    fn cluster(&self) -> Result<Cluster> {
        let mut cluster = Cluster::new(self.size.params()?);
        (cluster.inputs, cluster.record) = (self.inputs.clone(), self.trace_out.is_some());
        cluster.faulty = self.faulty.unwrap_or(0);
        match self.adversary {
            None => {}
            Some(Adversary::None) => ensure!(cluster.faulty == 0, "with the adversary none, no node is faulty"),
            Some(adversary) => {
                (cluster.adversary, cluster.faulty) = (adversary, self.faulty.unwrap_or(cluster.params.t()));
                ensure!(cluster.faulty > 0, "the adversary {adversary} needs a faulty node, but there is none");
            }
        }
        Ok(cluster)
    }
}

/// Shows a line of progress during `run`, if stderr is a terminal.
fn with_progress<T>(cluster: &Cluster, run: impl FnOnce(&dyn Fn(Progress)) -> Result<T, Error>) -> Result<T> {
    let line = ProgressBar::new_spinner().with_style(ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")?);
    let ended = run(&|Progress { decided, round, traffic, .. }| {
        let correct = cluster.params.n() - cluster.faulty;
        line.set_message(format!("round {round}: {decided} of {correct} decided, {} sent", HumanBytes(traffic.bytes)));
        line.tick();
    });
    line.finish_and_clear();
    Ok(ended?)
}

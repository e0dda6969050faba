//! `abalab cluster`.

use std::path::PathBuf;
use std::time::Duration;

use crate::net::Options;
use crate::net::agreement::{Cluster, ClusterReport, Progress};
use crate::sim::{Adversary, Inputs};
use crate::{Bit, ProcessSet};
use anyhow::{Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use itertools::Itertools;
use serde_json::json;

use super::node::start_logging;
use super::size::Size;
use crate::cli::output::OutputFile;
use crate::cli::shared::{Exit, interrupt_flag, print, print_json, seconds};

const EXAMPLES: &str = "\
Examples:
  abalab cluster -n 16                        sixteen correct nodes, with split inputs
  abalab cluster -n 16 --faulty 5             five of them silent
  abalab cluster -n 7 --adversary equivocate  two of seven Byzantine
  abalab cluster --inputs 1,1,0,1 --loss 0.3  three datagrams in ten lost";

/// Run n nodes over UDP on this machine, until all correct ones decide
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    size: Size,
    /// What the nodes propose: split, random, or a bit for each of the n, as in 0,1,1,0
    #[arg(long, default_value = "split")]
    inputs: Inputs,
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
        let trace_file = self.trace_out.map(OutputFile::trace).transpose()?;
        let mut options = Options::default();
        (options.timeout, options.loss, options.interrupt) = (self.timeout, self.loss, interrupt_flag());
        start_logging("off");

        let line =
            ProgressBar::new_spinner().with_style(ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")?);
        let report = cluster.run(&options, |Progress { decided, round, traffic, .. }| {
            let correct = cluster.params.n() - cluster.faulty;
            line.set_message(format!(
                "round {round}: {decided} of {correct} decided, {} sent",
                HumanBytes(traffic.bytes)
            ));
            line.tick();
        });
        line.finish_and_clear();
        let report = report?;

        let (exit, verdict) = judge(&report);
        if self.json {
            print_json(&to_json(&cluster, &report, exit))?;
        } else {
            print(describe(&cluster, &report, &verdict))?;
        }
        if let Some((file, trace)) = trace_file.zip(report.trace) {
            return exit.despite(file.write(&trace.to_json()));
        }
        Ok(exit)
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

fn bits(report: &ClusterReport) -> impl Iterator<Item = Option<Bit>> {
    report.decisions.iter().map(|decision| decision.map(|decision| decision.bit))
}

fn judge(report: &ClusterReport) -> (Exit, String) {
    let (correct, decided) = (report.decisions.len(), bits(report).flatten().count());
    match bits(report).flatten().unique().collect_vec()[..] {
        [_, _, ..] => (Exit::Violation, "VIOLATION: correct nodes decided different bits".to_owned()),
        [bit] if !report.inputs.contains(&bit) => {
            (Exit::Violation, format!("VIOLATION: no correct node proposed the decided {bit}"))
        }
        [bit] if decided == correct => (Exit::Success, format!("Every correct node decided {bit}")),
        _ => (Exit::Incomplete, format!("Incomplete: stopped when {decided} of {correct} correct nodes had decided")),
    }
}

fn to_json(cluster: &Cluster, report: &ClusterReport, exit: Exit) -> serde_json::Value {
    let verdict = match exit {
        Exit::Success => "decided",
        Exit::Violation => "violated",
        _ => "incomplete",
    };
    json!({
        "verdict": verdict,
        "n": cluster.params.n(),
        "t": cluster.params.t(),
        "faulty": cluster.faulty,
        "adversary": (cluster.faulty > 0).then_some(cluster.adversary),
        "inputs": report.inputs,
        "decisions": bits(report).collect_vec(),
        "blamed": report.blamed.iter().collect_vec(),
        "rounds": report.round,
        "seconds": report.elapsed.as_secs_f64(),
        "messages": report.traffic.messages,
        "datagrams": report.traffic.datagrams,
        "bytes": report.traffic.bytes,
    })
}

fn describe(cluster: &Cluster, report: &ClusterReport, verdict: &str) -> String {
    let (params, traffic) = (cluster.params, report.traffic);
    let faulty = params.everyone() - ProcessSet::first(report.inputs.len());
    let mut decisions = bits(report).map(|bit| bit.map_or("-".to_owned(), |bit| bit.to_string()));
    let (messages, datagrams) = (HumanCount(traffic.messages), HumanCount(traffic.datagrams));
    let rows = [
        ("faulty", (!faulty.is_empty()).then(|| format!("{faulty}: {}", cluster.adversary))),
        ("blamed", (!report.blamed.is_empty()).then(|| report.blamed.to_string())),
        ("inputs", Some(report.inputs.iter().join(" "))),
        ("decisions", Some(decisions.join(" "))),
        ("rounds", Some(report.round.to_string())),
        ("time", Some(format!("{:.3} s", report.elapsed.as_secs_f64()))),
        ("traffic", Some(format!("{messages} messages, {datagrams} datagrams, {}", HumanBytes(traffic.bytes)))),
    ];
    let rows = rows.into_iter().filter_map(|(name, value)| Some(format!("  {name:<10} {}", value?)));
    format!("{verdict} (n={}, t={}, over UDP on loopback).\n{}", params.n(), params.t(), rows.format("\n"))
}

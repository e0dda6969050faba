//! Judges how a cluster's run ended, and prints that.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use indicatif::{HumanBytes, HumanCount};
use itertools::Itertools;
use serde_json::{Value, json};

use crate::cli::shared::{Exit, print, print_json};
use crate::cli::tool::proposals::{describe, proposers};
use crate::net::Traffic;
use crate::net::agreement::{Cluster, ClusterReport, Subset, SubsetReport};
use crate::protocol::Order;
use crate::{Params, Process, ProcessSet, Round};

pub struct Report {
    verdict: (Exit, String),
    /// What only this kind of run has, as text and as JSON.
    rows: Vec<(&'static str, String)>,
    fields: Value,
    blamed: ProcessSet,
    round: Round,
    elapsed: Duration,
    traffic: Traffic,
}

fn violation(what: impl std::fmt::Display) -> (Exit, String) {
    (Exit::Violation, format!("VIOLATION: {what}"))
}

fn incomplete(decided: usize, correct: usize) -> (Exit, String) {
    (Exit::Incomplete, format!("Incomplete: stopped when {decided} of {correct} correct nodes had decided"))
}

impl Report {
    pub fn of_bits(ended: &ClusterReport) -> Self {
        let ClusterReport { ref inputs, blamed, round, elapsed, traffic, .. } = *ended;
        let bits = ended.decisions.iter().map(|decision| decision.map(|decision| decision.bit)).collect_vec();
        let verdict = match bits.iter().flatten().unique().collect_vec()[..] {
            [_, _, ..] => violation("correct nodes decided different bits"),
            [bit] if !inputs.contains(bit) => violation(format_args!("no correct node proposed the decided {bit}")),
            [bit] if !bits.contains(&None) => (Exit::Success, format!("Every correct node decided {bit}")),
            _ => incomplete(bits.iter().flatten().count(), bits.len()),
        };
        let decisions = bits.iter().map(|bit| bit.map_or("-".to_owned(), |bit| bit.to_string())).join(" ");
        let rows = vec![("inputs", inputs.iter().join(" ")), ("decisions", decisions)];
        Self { verdict, rows, fields: json!({ "inputs": inputs, "decisions": bits }), blamed, round, elapsed, traffic }
    }

    /// Also gives the subset, if every correct node has it and nothing is wrong with it.
    pub fn of_subsets<'a>(
        params: Params,
        proposed: &[Arc<[u8]>],
        ended: &'a SubsetReport,
    ) -> (Self, Option<&'a Subset>) {
        let SubsetReport { ref subsets, blamed, round, elapsed, traffic, .. } = *ended;
        let (known, correct) = (subsets.iter().flatten().collect_vec(), ProcessSet::first(subsets.len()));
        let is_altered = |(&from, bytes): (&Process, _)| correct.contains(from) && bytes != &proposed[from.index()];
        let verdict = match known.first() {
            _ if !known.iter().map(|subset| &subset.proposals).all_equal() => {
                violation("correct nodes chose different proposals")
            }
            Some(subset) if subset.proposals.len() < params.quorum() => {
                violation("fewer than n−t proposals were chosen")
            }
            Some(subset) if subset.proposals.iter().any(is_altered) => {
                violation("a correct node's proposal was altered")
            }
            Some(subset) if known.len() == subsets.len() => {
                (Exit::Success, format!("Every correct node chose {}", describe(subset)))
            }
            _ => incomplete(known.len(), subsets.len()),
        };
        let agreed = known.first().copied().filter(|_| matches!(verdict.0, Exit::Success));
        let fields = json!({ "subset": agreed.map(|subset| proposers(subset).iter().collect_vec()) });
        (Self { verdict, rows: Vec::new(), fields, blamed, round, elapsed, traffic }, agreed)
    }

    pub fn print(self, cluster: &Cluster, order: Order, as_json: bool) -> Result<Exit> {
        let exit = self.verdict.0;
        if as_json { print_json(&self.into_json(cluster, order)) } else { print(self.into_text(cluster)) }
            .map(|()| exit)
    }

    fn into_json(self, cluster: &Cluster, order: Order) -> Value {
        let verdict = match self.verdict.0 {
            Exit::Success => "decided",
            Exit::Violation => "violated",
            _ => "incomplete",
        };
        let mut all = json!({
            "verdict": verdict,
            "n": cluster.params.n(),
            "t": cluster.params.t(),
            "order": order,
            "faulty": cluster.faulty,
            "adversary": (cluster.faulty > 0).then_some(cluster.adversary),
            "blamed": self.blamed.iter().collect_vec(),
            "rounds": self.round,
            "seconds": self.elapsed.as_secs_f64(),
            "messages": self.traffic.messages,
            "datagrams": self.traffic.datagrams,
            "bytes": self.traffic.bytes,
        });
        self.fields.as_object().into_iter().flatten().for_each(|(name, value)| all[name] = value.clone());
        all
    }

    fn into_text(self, cluster: &Cluster) -> String {
        let Self { verdict: (_, verdict), rows, blamed, round, elapsed, traffic, .. } = self;
        let (n, t) = (cluster.params.n(), cluster.params.t());
        let faulty = cluster.params.everyone() - ProcessSet::first(n - cluster.faulty);
        let (messages, datagrams) = (HumanCount(traffic.messages), HumanCount(traffic.datagrams));
        let faults = [
            (!faulty.is_empty()).then(|| ("faulty", format!("{faulty}: {}", cluster.adversary))),
            (!blamed.is_empty()).then(|| ("blamed", blamed.to_string())),
        ];
        let costs = [
            ("rounds", round.to_string()),
            ("time", format!("{:.3} s", elapsed.as_secs_f64())),
            ("traffic", format!("{messages} messages, {datagrams} datagrams, {}", HumanBytes(traffic.bytes))),
        ];
        let rows = faults.into_iter().flatten().chain(rows).chain(costs);
        let rows = rows.map(|(name, value)| format!("  {name:<10} {value}"));
        format!("{verdict} (n={n}, t={t}, over UDP on loopback).\n{}", rows.format("\n"))
    }
}

//! One size under one adversary, beside what the paper claims for that size.

use std::fmt;

use crate::sim::{Adversary, Summary};
use itertools::Itertools;

pub const CSV_HEADER: &str = "n,t,delta,adversary,seed,runs,mean_rounds,rounds_margin,max_rounds,paper_rounds,\
mean_bad_rounds,max_bad_rounds,paper_bad_rounds,pairs_per_bad_round,paper_pairs,mean_time,time_margin";

pub struct Row(pub Summary);

impl Row {
    pub fn n(&self) -> usize {
        self.0.scenario.params.n()
    }

    pub fn t(&self) -> usize {
        self.0.scenario.params.t()
    }

    pub fn adversary(&self) -> Adversary {
        self.0.scenario.adversary
    }

    fn delta(&self) -> usize {
        self.n() - 3 * self.t()
    }

    /// The bound on expected rounds: 3t/δ+17.
    pub fn paper_rounds(&self) -> f64 {
        (3 * self.t()) as f64 / self.delta() as f64 + 17.0
    }

    /// The most rounds with event 𝔼: 3t/δ+1, and none when n > 4t.
    pub fn paper_bad_rounds(&self) -> usize {
        if self.n() > 4 * self.t() { 0 } else { 3 * self.t() / self.delta() + 1 }
    }

    /// The fewest pairs that such a round exposes, if there can be one: t(n−3t).
    pub fn paper_pairs(&self) -> Option<usize> {
        (self.paper_bad_rounds() > 0).then(|| self.t() * self.delta())
    }

    fn csv(&self) -> String {
        let Self(summary) = self;
        let (rounds, bad_rounds, time) = (summary.rounds(), summary.bad_rounds(), summary.time());
        let cells: [&dyn fmt::Display; 17] = [
            &self.n(),
            &self.t(),
            &self.delta(),
            &self.adversary(),
            &summary.seed,
            &summary.runs,
            &decimal(rounds.mean),
            &decimal(rounds.margin),
            &rounds.max,
            &decimal(self.paper_rounds()),
            &decimal(bad_rounds.mean),
            &bad_rounds.max,
            &self.paper_bad_rounds(),
            &decimal(summary.pairs_per_bad_round()),
            &self.paper_pairs().iter().join(""),
            &decimal(time.mean),
            &decimal(time.margin),
        ];
        cells.iter().join(",")
    }
}

fn decimal(value: impl Into<Option<f64>>) -> String {
    value.into().map(|value| format!("{value:.2}")).unwrap_or_default()
}

pub fn csv(rows: &[Row]) -> String {
    format!("{CSV_HEADER}\n{}\n", rows.iter().map(Row::csv).format("\n"))
}

fn line([n, t, adversary, rounds, bad_rounds, pairs, time]: [&dyn fmt::Display; 7]) -> String {
    format!("{n:>2} {t:>2}  {adversary:<12}  {rounds:<22}  {bad_rounds:<10}  {pairs:<10}  {time}")
}

pub fn heading(runs: u64) -> String {
    let columns = line([&"n", &"t", &"adversary", &"mean rounds", &"bad rounds", &"pairs each", &"mean time"]);
    format!("Sampled runs in each line: {runs}. The paper's bounds are in brackets.\n\n{columns}")
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(summary) = self;
        let bad_rounds = format!("{} [{}]", summary.bad_rounds().max, self.paper_bad_rounds());
        let pairs = summary.pairs_per_bad_round().zip(self.paper_pairs());
        let pairs = pairs.map_or("-".to_owned(), |(pairs, fewest)| format!("{pairs:.1} [{fewest}]"));
        let (rounds, time) = (summary.rounds(), summary.time());
        f.write_str(&line([&self.n(), &self.t(), &self.adversary(), &rounds, &bad_rounds, &pairs, &time]))
    }
}

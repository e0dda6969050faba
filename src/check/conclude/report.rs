//! Verdicts, and the rule that decides them.

use std::collections::BTreeSet;
use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Counterexample, Trace};
use crate::check::describe::{Property, Scope};
use crate::check::search::{Shard, Stop};

/// What a check established.
#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every state was explored, and the claim holds and has a witness.
    Verified,
    /// A run breaks the claim.
    Violated,
    /// Not every state was explored or, of a model, some property is vacuous.
    Incomplete,
    /// Of a property only: every state was explored, and none is its witness.
    Vacuous,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Verified => "verified",
            Self::Violated => "violated",
            Self::Incomplete => "incomplete",
            Self::Vacuous => "vacuous",
        })
    }
}

/// The verdict on one property, over all cases.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PropertyReport {
    /// Its name.
    pub name: String,
    /// What it says.
    pub claim: String,
    /// What the check established.
    pub verdict: Verdict,
    /// Whether a state was reached in which it says something.
    pub witnessed: bool,
}

impl PropertyReport {
    pub(crate) fn open<V>(property: &Property<V>) -> Self {
        let (name, claim) = (property.name.to_owned(), property.claim.to_owned());
        Self { name, claim, verdict: Verdict::Incomplete, witnessed: false }
    }
}

/// The result of checking a model. It displays as a table, followed by any counterexample.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The model's name.
    pub model: String,
    /// The number of processes.
    pub n: usize,
    /// The most that may be faulty.
    pub t: usize,
    /// The model's variant, if any.
    pub variant: Option<String>,
    /// Verified, violated or incomplete.
    pub verdict: Verdict,
    /// The states explored.
    pub states: u64,
    /// The time from the start of its first case to the end of its last.
    pub seconds: f64,
    /// What the verdict covers.
    pub scope: Scope,
    /// The verdict on each property.
    pub properties: Vec<PropertyReport>,
    /// The sorted outputs of the correct processes, wherever all of them have one.
    pub outcomes: BTreeSet<Vec<String>>,
    /// How many cases the model has.
    pub cases: usize,
    /// How many of them were explored to the end.
    pub cases_finished: usize,
    /// What cut the check short, if anything did.
    pub stopped: Option<Stop>,
    /// The share of the cases that was asked for.
    pub shard: Option<Shard>,
    /// The counterexample, as stored.
    pub trace: Option<Trace>,
    /// The counterexample, as told. [`Model::replay`](crate::check::Model::replay) restores it.
    #[serde(skip)]
    pub counterexample: Option<Counterexample>,
}

impl Report {
    /// The report on the property called `name`.
    pub fn property(&self, name: &str) -> Option<&PropertyReport> {
        self.properties.iter().find(|property| property.name == name)
    }

    /// "vote, n=4, t=1".
    pub(crate) fn subject(&self) -> String {
        subject(&self.model, self.n, self.t, self.variant.as_deref())
    }

    /// Adds what some cases showed of their properties.
    pub(crate) fn absorb(&mut self, properties: impl IntoIterator<Item = PropertyReport>) {
        for found in properties {
            match self.properties.iter_mut().find(|known| known.name == found.name) {
                None => self.properties.push(found),
                Some(known) => {
                    known.witnessed |= found.witnessed;
                    if found.verdict == Verdict::Violated {
                        known.verdict = Verdict::Violated;
                    }
                }
            }
        }
    }

    /// Decides the verdicts. Nothing else says "verified".
    pub(crate) fn conclude(&mut self) {
        let finished = self.cases_finished == self.cases;
        for property in &mut self.properties {
            let traced = self.trace.as_ref().is_some_and(|trace| trace.property == property.name);
            property.verdict = match (finished, property.witnessed) {
                _ if traced || property.verdict == Verdict::Violated => Verdict::Violated,
                (false, _) => Verdict::Incomplete,
                (true, false) => Verdict::Vacuous,
                (true, true) => Verdict::Verified,
            };
        }
        let mut verdicts = self.properties.iter().map(|property| property.verdict);
        self.verdict = if verdicts.clone().contains(&Verdict::Violated) {
            Verdict::Violated
        } else if finished && verdicts.all(|verdict| verdict == Verdict::Verified) {
            Verdict::Verified
        } else {
            Verdict::Incomplete
        };
    }
}

pub(crate) fn subject(model: &str, n: usize, t: usize, variant: Option<&str>) -> String {
    let variant = variant.map(|name| format!(", variant {name}")).unwrap_or_default();
    format!("{model}, n={n}, t={t}{variant}")
}

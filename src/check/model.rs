//! A named set of cases: what is checked, replayed and explored.

use itertools::Itertools;

use super::case::Case;
use super::{CheckError, Counterexample, Options, Report, Scope, Spec, Trace, TraceError};
use crate::Params;

/// The cases that together make a claim, such as one for each input vector.
///
/// Cases may be of different types. Their properties are merged by name.
#[derive(Clone)]
pub struct Model {
    name: String,
    summary: String,
    scope: Scope,
    pub(super) variant: Option<String>,
    pub(super) cases: Vec<Case>,
}

impl Model {
    /// A model that has no cases yet. `summary` says in a line what it covers.
    pub fn new(name: impl Into<String>, summary: impl Into<String>, scope: Scope) -> Self {
        Self { name: name.into(), summary: summary.into(), scope, variant: None, cases: Vec::new() }
    }

    /// Adds a case.
    #[must_use]
    pub fn case(self, spec: impl Spec) -> Self {
        self.cases([spec])
    }

    /// Adds cases. All must have one size, and each its own [`Spec::case`].
    #[must_use]
    pub fn cases(mut self, specs: impl IntoIterator<Item = impl Spec>) -> Self {
        for spec in specs {
            self.cases.push(Case::new(spec));
        }
        self
    }

    /// Says, in reports and traces, that the actors run this variant of their protocol.
    #[must_use]
    pub fn variant(self, name: impl Into<String>) -> Self {
        Self { variant: Some(name.into()), ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it covers, in a line.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// What its verdict covers.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// The names of its properties.
    pub fn properties(&self) -> Vec<String> {
        self.cases.iter().flat_map(|case| case.claims()).map(|claim| claim.name).unique().collect()
    }

    /// Explores every case.
    pub fn check(&self, options: &Options) -> Result<Report, CheckError> {
        let mut reports = super::check_all(std::slice::from_ref(self), options, |_| {})?;
        Ok(reports.swap_remove(0))
    }

    /// Runs a trace message by message, without reductions, and confirms its violation.
    pub fn replay(&self, trace: &Trace) -> Result<Counterexample, TraceError> {
        self.case_of(trace)?.replay(&self.subject()?, trace)
    }

    /// The size of its cases, once they are known to fit together.
    pub(super) fn validate(&self) -> Result<Params, CheckError> {
        let malformed = |cause: &str| CheckError::Model(format!("model {} {cause}", self.name));
        if let Some(name) = self.cases.iter().map(|case| case.name()).duplicates().next() {
            return Err(malformed(&format!("has two cases named {name:?}")));
        }
        let size = self.cases.iter().map(|case| case.size()).dedup().exactly_one();
        size.map_err(|_| malformed("needs at least one case, and all of one size"))
    }

    /// "vote, n=4, t=1, variant unsized-votes".
    pub(super) fn subject(&self) -> Result<String, CheckError> {
        let params = self.validate()?;
        Ok(subject(&self.name, params.n(), params.t(), self.variant.as_deref()))
    }

    pub(super) fn case_of(&self, trace: &Trace) -> Result<&Case, TraceError> {
        let ours = self.subject()?;
        let theirs = subject(&trace.model, trace.n, trace.t, trace.variant.as_deref());
        if ours != theirs {
            return Err(TraceError::Mismatch(format!("the trace is of {theirs:?}, not {ours:?}")));
        }
        let case = self.cases.iter().find(|case| case.name() == trace.case);
        let unknown = || TraceError::Mismatch(format!("{ours} has no case {:?}", trace.case));
        case.ok_or_else(unknown)
    }
}

pub(super) fn subject(model: &str, n: usize, t: usize, variant: Option<&str>) -> String {
    let variant = variant.map(|name| format!(", variant {name}")).unwrap_or_default();
    format!("{model}, n={n}, t={t}{variant}")
}

//! One case of a model, with its types erased.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::conclude::{
    Counterexample, Journal, Narrator, PropertyReport, Script, Trace, TraceError, Verdict, journal, minimise,
};
use super::describe::{CheckError, Spec};
use super::search::{Budget, Stop, tabulated, unreduced};
use super::show::Page;
use super::step::{Erased, System};
use crate::Params;

/// What the search of one case showed.
pub(super) struct Findings {
    pub(super) states: u64,
    pub(super) stopped: Option<Stop>,
    /// Whether every state was explored.
    pub(super) finished: bool,
    /// Each is violated or, as far as one case can tell, incomplete.
    pub(super) properties: Vec<PropertyReport>,
    pub(super) outcomes: BTreeSet<Vec<String>>,
    /// Minimising is left until it is known which case's counterexample is shown.
    pub(super) counterexample: Option<Minimiser>,
}

type Minimiser = Box<dyn FnOnce((&str, Option<&str>)) -> Result<Trace, CheckError> + Send>;

#[derive(Clone)]
pub(super) struct Case(pub(super) Arc<Erased>, Arc<tabulated::Tabulator>);

impl Case {
    pub(super) fn new(spec: impl Spec) -> Self {
        let spec = Arc::new(spec);
        Self(Arc::new(Erased::new(Arc::clone(&spec))), tabulated::tabulator(spec))
    }

    pub(super) fn name(&self) -> String {
        self.0.case()
    }

    pub(super) fn size(&self) -> Params {
        self.0.params()
    }

    /// The properties, before anything is known of them.
    pub(super) fn claims(&self) -> Vec<PropertyReport> {
        self.0.properties().iter().map(PropertyReport::open).collect()
    }

    pub(super) fn search(&self, budget: &Budget, reduce: bool) -> Result<Findings, CheckError> {
        let search =
            if reduce { tabulated::search(&self.0, &*self.1, budget)? } else { unreduced::search(&self.0, budget)? };
        let cut_at_violation = search.counterexample.is_some() && !budget.keep_going;
        // What else a search had seen when it found a violation may depend on its threads.
        let reached = if cut_at_violation { &[][..] } else { &search.reached };
        let properties = budget.only.properties(&*self.0).into_iter().map(|property| {
            let broken = reached.iter().any(|(views, can_end)| property.is_broken(views, *can_end));
            PropertyReport {
                verdict: if broken { Verdict::Violated } else { Verdict::Incomplete },
                witnessed: reached.iter().any(|(views, _)| property.is_witnessed(views)),
                ..PropertyReport::open(&property)
            }
        });
        let outcomes = reached.iter().filter_map(|(views, _)| {
            let mut outputs: Vec<_> = views.iter().map(|view| self.0.output(view)).collect::<Option<_>>()?;
            outputs.sort();
            Some(outputs)
        });
        let (spec, only) = (Arc::clone(&self.0), budget.only.clone());
        Ok(Findings {
            states: search.states,
            stopped: search.stopped,
            finished: search.stopped.is_none() && !cut_at_violation,
            properties: properties.collect(),
            outcomes: outcomes.collect(),
            counterexample: search.counterexample.map(|run| -> Minimiser {
                Box::new(move |model| {
                    let system = System::checking(&spec, &only)?;
                    let (property, run) = minimise(&system, &run)?;
                    Trace::record(model, &system, property.name, &run)
                })
            }),
        })
    }

    pub(super) fn replay(&self, subject: &str, trace: &Trace) -> Result<Counterexample, TraceError> {
        let end = trace.run(&Arc::new(System::new(&self.0)?), subject, drop)?;
        Ok(Counterexample { trace: trace.clone(), story: end.story })
    }

    pub(super) fn journal(&self, model: (&str, Option<&str>), script: Script) -> Result<Journal, TraceError> {
        journal::write(&self.0, model, script)
    }

    pub(super) fn start_page(&self, subject: &str) -> Result<Page, CheckError> {
        Page::of_run(Arc::new(Narrator::new(Arc::new(System::new(&self.0)?), subject)))
    }

    pub(super) fn trace_page(&self, subject: &str, trace: &Trace) -> Result<Page, TraceError> {
        let (system, mut states) = (Arc::new(System::new(&self.0)?), Vec::new());
        let end = trace.run(&system, subject, |state| states.push(Arc::new(state)))?;
        states.push(Arc::new(end));
        Ok(Page::of_trace(states.into(), 0)?)
    }
}

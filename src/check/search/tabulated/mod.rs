//! The reduced search. It reaches the same verdicts and outcomes as the message-by-message one.
//!
//! Each process is first compiled into a table by running its real handler ([`compile`]). The
//! assumptions are checked on that table ([`audit`]), and every reduction is derived from it, so
//! none rests on an annotation: [`machine`] merges states, [`likeness`] merges messages, [`lazy`]
//! batches silent reads, [`confluence`] takes steps at once, [`graph`] lets one process go
//! first, and [`symmetry`] sorts processes that prove interchangeable. Stateright searches what is left ([`engine`]).

mod audit;
mod bits;
mod compile;
mod confluence;
mod engine;
mod environment;
mod game;
mod graph;
mod lazy;
mod likeness;
mod machine;
mod mail;
mod outline;
mod swap;
mod symmetry;
mod tables;
#[cfg(test)]
mod tests;
mod unfold;
mod visibility;

use std::sync::Arc;

use self::audit::Breach;
use self::compile::{Compiled, MAX_LETTERS};
use self::engine::{Judge, Sight};
pub use self::game::{Chance, Goal, Odds, worst_odds};
use self::graph::Graph;
use self::outline::Outline;
use self::symmetry::Symmetry;
use self::tables::Tables;
use self::visibility::Healing;
use crate::check::describe::{CheckError, Spec, When};
use crate::check::search::{Budget, Search, Stop};
use crate::check::step::{AnyMsg, AnyValue, Erased};

/// Numbers values in the order of their first appearance.
type Interner<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

/// Why the search did not start.
pub(crate) enum Halt {
    Stopped(Stop),
    Failed(CheckError),
}

impl Halt {
    fn too_wide(what: &str) -> Self {
        let advice = "split the model into cases, or check without reductions";
        Self::Failed(CheckError::Assumption(format!("a case has more than {MAX_LETTERS} {what}; {advice}")))
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<CheckError> for Halt {
    fn from(error: CheckError) -> Self {
        Self::Failed(error)
    }
}

/// Each process's handler as a table, and what its changes of view can hide.
pub(crate) struct Tabulated(Vec<Compiled<Erased>>, Vec<Healing>);

/// The part of the work that runs on a model's own types.
pub(crate) type Tabulator = dyn Fn(&Budget) -> Result<Tabulated, Halt> + Send + Sync;

pub(crate) fn tabulator(spec: Arc<impl Spec>) -> Arc<Tabulator> {
    Arc::new(move |budget| tabulate(&*spec, budget))
}

fn tabulate<S: Spec>(spec: &S, budget: &Budget) -> Result<Tabulated, Halt> {
    let compiled = compile::compile(spec, &spec.offers(), budget)?;
    let healing = visibility::healing(spec, &compiled, &spec.properties());
    Ok(Tabulated(compiled.into_iter().map(Compiled::erase).collect(), healing))
}

/// A compiled case.
struct Prepared {
    compiled: Vec<Compiled<Erased>>,
    outline: Outline,
    healing: Vec<Healing>,
}

impl Prepared {
    fn new(spec: &Erased, tabulate: &Tabulator, watched: &[When<AnyMsg>], budget: &Budget) -> Result<Self, Halt> {
        let Tabulated(mut compiled, healing) = tabulate(budget)?;
        let outline = Outline::new(spec, &mut compiled, &spec.offers(), watched)?;
        Ok(Self { compiled, outline, healing })
    }

    fn tables<const W: usize>(&mut self) -> Result<Tables<W>, CheckError> {
        Tables::new(&mut self.outline, std::mem::take(&mut self.healing)).map_err(|(process, breach)| match breach {
            Breach::ReactsTwice(letter) => self.compiled[process].reacts_twice(letter),
            Breach::DropsEarly(letter) => self.compiled[process].drops_early(letter),
        })
    }

    /// Translates numbered views back.
    fn viewer(&self) -> impl Fn(&[u32]) -> Vec<AnyValue> + Clone + Send + Sync + use<> {
        let views: Arc<[_]> = self.compiled.iter().map(|process| process.views.clone()).collect();
        move |numbers| views.iter().zip(numbers).map(|(views, &number)| views[number as usize].clone()).collect()
    }

    fn search<const W: usize>(mut self, spec: &Arc<Erased>, budget: &Budget) -> Result<Search<Erased>, CheckError> {
        let local_states: usize = self.outline.processes.iter().map(|process| process.automaton.views.len()).sum();
        let graph = Arc::new(Graph::<W>::new(self.tables()?));
        let (viewer, properties) = (self.viewer(), budget.only.properties(&**spec));
        let judge: Judge = Arc::new(move |(views, can_end): &Sight| {
            let views = viewer(views);
            properties.iter().any(|property| property.is_broken(&views, *can_end))
        });
        let findings = engine::explore(&graph, Symmetry::prove(&self.outline.swaps, &graph.tables), &judge, budget);
        let unfold = |path: Vec<_>| unfold::unfold(spec, &self.compiled, &self.outline.choices, &graph, &path);
        let viewer = self.viewer();
        Ok(Search {
            states: local_states as u64 + findings.states,
            stopped: findings.stopped,
            reached: findings.sights.iter().map(|(views, can_end)| (viewer(views), *can_end)).collect(),
            counterexample: findings.path.map(unfold).transpose()?,
        })
    }
}

/// Explores one case. Its count of states covers the processes' own states and the global ones.
pub(crate) fn search(spec: &Arc<Erased>, tabulate: &Tabulator, budget: &Budget) -> Result<Search<Erased>, CheckError> {
    match Prepared::new(spec, tabulate, &[], budget) {
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::Stopped(stop)) => {
            Ok(Search { states: 0, stopped: Some(stop), reached: Vec::new(), counterexample: None })
        }
        Ok(prepared) if prepared.outline.width <= 64 => prepared.search::<1>(spec, budget),
        Ok(prepared) if prepared.outline.width <= 128 => prepared.search::<2>(spec, budget),
        Ok(prepared) => prepared.search::<{ MAX_LETTERS / 64 }>(spec, budget),
    }
}

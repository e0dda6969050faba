//! The checked models of the protocol's layers and of the whole node, by name.

mod aba;
mod acast;
mod batch;
mod certification;
pub(crate) mod coin;
mod dealing;
mod halting;
mod ivss;
mod node;
mod odds;
mod placement;
mod publishing;
mod record;
mod secrecy;
mod steering;
mod subset;
mod vote;
#[cfg(test)]
mod walks;
mod wiring;

use itertools::Itertools;

pub use self::odds::{CoinOdds, OddsError, coin_odds, coin_odds_with_faulty};
pub use self::placement::FaultyError;
use self::placement::{Placement, Placements};
use crate::check::{Model, ModelError, Search, Trace};
use crate::protocol::{Rules, Setup, Variant};
use crate::{Params, ParamsError, ProcessSet};

type Build = fn(Setup, Placements) -> Result<Model, ModelError>;

/// From the lowest layer up.
const MODELS: &[(&str, Build)] = &[
    ("acast", acast::model),
    ("batch", batch::model),
    ("ivss", ivss::model),
    ("certification", certification::model),
    ("secrecy", secrecy::model),
    ("coin", coin::model),
    ("vote", vote::model),
    ("aba", aba::model),
    ("halting", halting::model),
    ("subset", subset::model),
];

/// Of the whole node, and small enough to search.
const NODE_MODELS: &[(&str, Build)] = &[("wiring", wiring::model), ("dealing", dealing::model)];

/// Too large to search.
const SAMPLED_MODELS: &[(&str, Build)] = &[("node", node::model)];

/// The name of a sampled model that shows the harm of errata E3 to E5. It is an illustration, so it is
/// not among [`all_names`].
pub const STEERING: &str = "steering";

/// The name of `aba` with every faulty set and three rounds for the early order. It takes longer than all
/// the others together, so it is not among [`all_names`].
pub(crate) const ABA_EARLY: &str = "aba-early";

/// How many runs of a sampled model `abalab check` makes by default.
pub const SAMPLED_RUNS: u64 = 260;

/// Why there is no model to check.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LookupError {
    /// No model has this name.
    #[error("unknown model {0:?}; choose one of: {known}", known = all_names().join(", "))]
    Model(String),
    /// No variant or mutant has this name.
    #[error("unknown variant or mutant {0:?}")]
    Variant(String),
    /// Agreement is impossible at this size.
    #[error(transparent)]
    Params(#[from] ParamsError),
    /// The named model refuses the size.
    #[error("model {0}: {1}")]
    Refused(String, ModelError),
    /// The faulty set does not fit the size.
    #[error(transparent)]
    Faulty(#[from] FaultyError),
}

/// The names of all the models: of the layers, then of the whole node.
pub fn all_names() -> impl Iterator<Item = &'static str> {
    entries().map(|(name, _)| *name)
}

/// Whether the model called `name` is too large to search at any size, so that its runs can only be sampled.
pub fn is_sampled(name: &str) -> bool {
    SAMPLED_MODELS.iter().any(|(sampled, _)| *sampled == name)
}

fn entries() -> impl Iterator<Item = &'static (&'static str, Build)> {
    MODELS.iter().chain(NODE_MODELS).chain(SAMPLED_MODELS)
}

/// The names of the layers' models.
pub fn names() -> impl Iterator<Item = &'static str> {
    MODELS.iter().map(|(name, _)| *name)
}

/// The model called `name`, running `rules`, with each set of t processes as the faulty ones.
pub fn build(name: &str, params: Params, rules: Rules) -> Result<Model, LookupError> {
    place(name, params, rules, Placements::every(params))
}

/// As [`build`], with only the cases in which `faulty` are the t faulty processes.
pub fn build_with_faulty(name: &str, params: Params, rules: Rules, faulty: ProcessSet) -> Result<Model, LookupError> {
    place(name, params, rules, Placements::only(params, faulty)?)
}

fn place(name: &str, params: Params, rules: Rules, placements: Placements) -> Result<Model, LookupError> {
    let entry = entries()
        .copied()
        .chain([(STEERING, steering::model as Build), (ABA_EARLY, aba::early_model)])
        .find(|(known, _)| *known == name);
    let (_, build) = entry.ok_or_else(|| LookupError::Model(name.to_owned()))?;
    let model = build(Setup::for_checking(params, rules), placements)
        .map_err(|error| LookupError::Refused(name.to_owned(), error))?;
    let model = if model.is_sampled() { model } else { model.search(Search::Tabulated) };
    Ok(match rules {
        Rules::Repaired => model,
        Rules::Variant(variant) => model.variant(variant.name()),
        Rules::Mutant(mutant) => model.variant(mutant.name()),
    })
}

/// The name of the model that shows what `rules` changes, if it changes anything.
pub fn showing(rules: Rules) -> Option<&'static str> {
    Some(match rules {
        Rules::Repaired => return None,
        Rules::Mutant(mutant) => mutant.model(),
        Rules::Variant(Variant::CompleteWithInput) => "aba",
        Rules::Variant(Variant::UnsizedVotes) => "vote",
        Rules::Variant(Variant::UnsizedAttach | Variant::UncheckedCore) => "coin",
        Rules::Variant(Variant::RevealOnRequest) => "secrecy",
        Rules::Variant(Variant::OutsiderRows) => "ivss",
        Rules::Variant(Variant::LateReady) => "certification",
        Rules::Variant(Variant::HaltOnOutput) => "halting",
    })
}

/// The model that a trace was recorded on, with the trace's faulty set.
pub fn of_trace(trace: &Trace) -> Result<Model, LookupError> {
    let rules = match &trace.variant {
        None => Rules::Repaired,
        Some(name) => (name.parse().map(Rules::Variant))
            .or_else(|_| name.parse().map(Rules::Mutant))
            .map_err(|_| LookupError::Variant(name.clone()))?,
    };
    let params = Params::beyond_resilience(trace.n, trace.t)?;
    build_with_faulty(&trace.model, params, rules, Placement::faulty_in(params, &trace.case))
}

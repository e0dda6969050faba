//! The checked models of the protocol's layers, by name.

mod aba;
mod acast;
mod batch;
mod certification;
pub(crate) mod coin;
mod halting;
mod ivss;
mod odds;
mod publishing;
mod secrecy;
mod vote;
#[cfg(test)]
mod walks;

use itertools::Itertools;

pub use self::odds::{CoinOdds, OddsError, coin_odds};
use crate::check::{Model, ModelError, Search, Trace};
use crate::protocol::{Rules, Variant};
use crate::{Params, ParamsError};

type Build = fn(Params, Rules) -> Result<Model, ModelError>;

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
];

/// Why there is no model to check.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LookupError {
    /// No model has this name.
    #[error("unknown model {0:?}; choose one of: {known}", known = names().join(", "))]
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
}

/// The names of the models.
pub fn names() -> impl Iterator<Item = &'static str> {
    MODELS.iter().map(|(name, _)| *name)
}

/// The model called `name`, running `rules`.
pub fn build(name: &str, params: Params, rules: Rules) -> Result<Model, LookupError> {
    let entry = MODELS.iter().find(|(known, _)| *known == name);
    let (_, build) = entry.ok_or_else(|| LookupError::Model(name.to_owned()))?;
    let model = build(params, rules).map_err(|error| LookupError::Refused(name.to_owned(), error))?;
    let model = model.search(Search::Tabulated);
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

/// The model that a trace was recorded on.
pub fn of_trace(trace: &Trace) -> Result<Model, LookupError> {
    let rules = match &trace.variant {
        None => Rules::Repaired,
        Some(name) => (name.parse().map(Rules::Variant))
            .or_else(|_| name.parse().map(Rules::Mutant))
            .map_err(|_| LookupError::Variant(name.clone()))?,
    };
    build(&trace.model, Params::new(trace.n, trace.t)?, rules)
}

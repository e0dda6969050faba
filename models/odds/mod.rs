//! The coin's exact odds against the best adversary, as two games on the real actors.
//!
//! The first ([`value`]) finds how far the adversary can bend one process's value. The second
//! ([`toss`]) draws the values with those odds, and lets it pick whose values count.

mod toss;
mod value;

use itertools::Itertools;
use rayon::prelude::*;

use crate::check::{CheckError, ModelError, Odds, Scope};
use crate::protocol::{Rules, Setup};
use crate::{Params, Process};

/// Far more than any game here has.
const MAX_STATES: u64 = 100_000_000;

/// The least probabilities that an adversary can give each common outcome.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct CoinOdds {
    /// That every correct process outputs 0.
    pub all_zero: Odds,
    /// That every correct process outputs 1.
    pub all_one: Odds,
    /// The processes whose value the adversary can choose.
    pub steered: Vec<Process>,
    /// The positions of the games that were solved.
    pub states: u64,
    /// What the odds cover.
    pub scope: Scope,
}

/// Why there are no odds.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OddsError {
    /// The games cannot be built at this size.
    #[error(transparent)]
    Size(#[from] ModelError),
    /// A game could not be solved.
    #[error(transparent)]
    Check(#[from] CheckError),
    /// The second game takes only values that are either chosen or drawn.
    #[error("the adversary can bend {0}'s value without choosing it, which the game does not cover")]
    Bent(Process),
}

/// Who decides whether a process's value is 0.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
enum Source {
    Adversary,
    /// With this probability, whatever the adversary does.
    Chance(Odds),
}

/// Solves the games for the coin that `rules` gives.
pub fn coin_odds(params: Params, rules: Rules) -> Result<CoinOdds, OddsError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let (setup, targets) = (Setup::for_checking(params, rules), params.everyone().iter().collect_vec());
    let values: Vec<_> = targets.par_iter().map(|&target| value::source(setup, target)).collect();
    let (sources, value_states): (Vec<_>, Vec<_>) = values.into_iter().process_results(|values| values.unzip())?;
    let ([all_zero, all_one], toss_states) = toss::odds(setup, &sources)?;
    Ok(CoinOdds {
        all_zero,
        all_one,
        steered: targets.into_iter().filter(|target| sources[target.index()] == Source::Adversary).collect(),
        states: value_states.iter().sum::<u64>() + toss_states,
        scope: Scope {
            real: "ICC steps 3 to 8, and certification's rule for publishing rows".into(),
            ideal: "A-Cast; IVSS without event 𝔼".into(),
            adversary: "any schedule, secrets, list, T, A and (H,S); it learns a secret from the first published \
                        row, and adapts"
                .into(),
            bounds: "one round; each process's value is solved on its own, then the toss over all of them; \
                     a faulty H is empty or has n−t members or more, and its S has n−t unless both are empty"
                .into(),
        },
    })
}

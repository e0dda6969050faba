//! The coin's exact odds against the best adversary, as two games on the real actors.
//!
//! The first ([`value`]) finds how far the adversary can bend one process's value. The second
//! ([`toss`]) draws the values with those odds, and lets it pick whose values count.

mod toss;
mod value;

use itertools::Itertools;
use rayon::prelude::*;

use super::dealing::law::Law;
use super::placement::{FaultyError, Placement, Placements};
use super::wiring::script::Script;
use crate::check::{CheckError, ModelError, Odds, Scope};
use crate::protocol::{Rules, Setup};
use crate::{Params, Process, ProcessSet, Round};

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
    /// The processes whose value the adversary can choose, with the faulty set that is worst.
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
    /// The faulty set does not fit the size.
    #[error(transparent)]
    Faulty(#[from] FaultyError),
    /// The games take only secrets that are independent.
    #[error("{0} does not deal independent secrets, which the games assume; see `abalab check dealing`")]
    Dependent(Process),
    /// Never returned: a value that the adversary can bend gives lower bounds.
    #[error("the adversary can bend {0}'s value without choosing it, which the game does not cover")]
    Bent(Process),
}

/// Who decides whether a process's value is 0.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
enum Source {
    Adversary,
    /// With a probability within these bounds, whatever the adversary does.
    Chance {
        least: Odds,
        most: Odds,
    },
}

impl Source {
    fn is_bent(self) -> bool {
        matches!(self, Self::Chance { least, most } if least != most)
    }
}

/// Solves the games for the coin that `rules` gives, with each process as the faulty one.
pub fn coin_odds(params: Params, rules: Rules) -> Result<CoinOdds, OddsError> {
    solve(Setup::for_checking(params, rules), Placements::every(params))
}

/// As [`coin_odds`], for one faulty set.
pub fn coin_odds_with_faulty(params: Params, rules: Rules, faulty: ProcessSet) -> Result<CoinOdds, OddsError> {
    solve(Setup::for_checking(params, rules), Placements::only(params, faulty)?)
}

/// The law of each process's dealing, in order.
fn laws(setup: Setup) -> Result<Vec<Law>, OddsError> {
    let scripts = Placements::every(setup.params).iter().map(|placement| Script::new(setup, placement));
    let law = |script: Script| {
        Law::of(setup, script, Round::FIRST).filter(|law| law.independent).ok_or(OddsError::Dependent(script.me))
    };
    scripts.sorted_by_key(|script| script.me).map(law).collect()
}

/// Both games, for one placement.
struct Solution {
    sources: Vec<Source>,
    odds: [Odds; 2],
    states: u64,
}

impl Solution {
    fn of(setup: Setup, placement: Placement, laws: &[Law]) -> Result<Self, CheckError> {
        let targets = setup.params.everyone().iter().collect_vec();
        let values: Vec<_> = targets.par_iter().map(|&target| value::source(setup, placement, laws, target)).collect();
        let (sources, states): (Vec<_>, Vec<u64>) = values.into_iter().process_results(|values| values.unzip())?;
        let (odds, toss_states) = toss::odds(setup, placement, &sources)?;
        Ok(Self { sources, odds, states: states.iter().sum::<u64>() + toss_states })
    }
}

fn solve(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<CoinOdds, OddsError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let laws = laws(setup)?;
    let solutions: Vec<_> = placements.iter().map(|placement| Solution::of(setup, placement, &laws)).try_collect()?;
    let [all_zero, all_one] = [0, 1].map(|bit| solutions.iter().map(|it| it.odds[bit]).fold(Odds::ONE, Odds::min));
    let worst = solutions.iter().min_by_key(|it| it.odds[0].min(it.odds[1])).map_or(&[][..], |it| &it.sources);
    let steered = params.everyone().iter().zip(worst).filter(|(_, source)| **source == Source::Adversary);
    let is_bound =
        laws.iter().any(|law| !law.hidden) || solutions.iter().flat_map(|it| &it.sources).any(|it| it.is_bent());
    let caveat = if is_bound { "; the figures are lower bounds, as the secrets leak or are not uniform" } else { "" };
    Ok(CoinOdds {
        all_zero,
        all_one,
        steered: steered.map(|(target, _)| target).collect(),
        states: solutions.iter().map(|it| it.states).sum(),
        scope: placements.scope(Scope {
            real: "a node's dealing, with its randomness enumerated; ICC steps 3 to 8, and certification's rule for publishing rows".into(),
            ideal: "A-Cast; IVSS without event 𝔼".into(),
            adversary: "any schedule, secrets, list, T, A and (H,S); it learns a secret from the first published \
                        row, and adapts"
                .into(),
            bounds: "one round; each process's value is solved on its own, then the toss over all of them; \
                     a faulty H is empty or has n−t members or more, and its S has n−t unless both are empty"
                .to_owned() + caveat,
        }),
    })
}

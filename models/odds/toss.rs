//! The second game: which coin the values give.
//!
//! Once a correct process is enabled, the adversary can attach anyone there and have their secrets
//! opened, at no cost to itself. So that is when every value is drawn.

use super::{MAX_STATES, Source};
use crate::check::{Chance, CheckError, Odds, Offer, Property, Spec, Step, When, worst_odds};
use crate::models::coin::core::CoreCase;
use crate::models::placement::Placement;
use crate::protocol::Setup;
use crate::protocol::coin::CoinMsg::{self, Accept, Attached, Enabled, Output, Value};
use crate::protocol::coin::core::Core;
use crate::protocol::layer::LayerActor;
use crate::{Bit, Params, Process, ProcessSet};

type View = Option<Bit>;

/// The worst odds of all 0 and of all 1, and the states visited.
pub(super) fn odds(setup: Setup, placement: Placement, sources: &[Source]) -> Result<([Odds; 2], u64), CheckError> {
    // Fewer zeros never help all to output 0, nor more all to output 1.
    let (with_fewest, states) = solve(setup, placement, sources, |least, _| least)?;
    if !sources.iter().any(|source| source.is_bent()) {
        return Ok((with_fewest, states));
    }
    let (with_most, more) = solve(setup, placement, sources, |_, most| most)?;
    Ok(([with_fewest[0], with_most[1]], states + more))
}

fn solve(
    setup: Setup,
    placement: Placement,
    sources: &[Source],
    pick: fn(Odds, Odds) -> Odds,
) -> Result<([Odds; 2], u64), CheckError> {
    let game = TossGame { setup, placement, sources: sources.to_vec() };
    let chance = |(target, source): (Process, &Source)| match *source {
        Source::Chance { least, most } => {
            let zero = pick(least, most);
            let weights = [zero.denom() - zero.numer(), *zero.numer()].map(|weight| weight as u32);
            Some(Chance::new(&slot(target), game.revealed(), weights))
        }
        Source::Adversary => None,
    };
    let chances: Vec<_> = setup.params.everyone().iter().zip(sources).filter_map(chance).collect();
    let all_zero = |views: &[View]| views.iter().all(|&coin| coin == Some(Bit::Zero));
    let all_one = |views: &[View]| views.iter().all(|&coin| coin == Some(Bit::One));
    worst_odds(game, &chances, [all_zero, all_one], MAX_STATES)
}

fn slot(target: Process) -> String {
    format!("{target}'s value")
}

struct TossGame {
    setup: Setup,
    placement: Placement,
    sources: Vec<Source>,
}

impl TossGame {
    fn revealed(&self) -> When<CoinMsg> {
        When::any(self.correct().iter().map(|i| When::Sent(i, Enabled)))
    }
}

impl Spec for TossGame {
    type Actor = LayerActor<Core>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(Core(self.setup))
    }

    fn offers(&self) -> Vec<Offer<CoinMsg>> {
        let (everyone, faulty) = (self.params().everyone(), self.placement.traitor());
        let mut offers = Vec::new();
        for (target, &source) in everyone.iter().zip(&self.sources) {
            let attached = Offer::ideal(Attached(target));
            let attached = if target == faulty { attached.total() } else { attached.due(When::always()) };
            for zero in [false, true] {
                let value = Offer::ideal(Value { target, zero }).fixing(&slot(target), zero.into());
                offers.push(value.after(self.revealed()).total());
                // A chosen value is fixed with T.
                if source == Source::Adversary {
                    offers.push(attached.clone().fixing(&slot(target), zero.into()));
                }
            }
            if source != Source::Adversary {
                offers.push(if target == faulty { attached.fixing("attach", 0) } else { attached });
            }
        }
        offers.extend(Offer::faulty_acast(faulty, "accept", everyone.subsets().map(Accept)));
        offers.extend(Offer::faulty_acast(faulty, "enable", CoreCase::enablings(self.setup)));
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        for (_, sent) in step.sent {
            if let Output { coin, .. } = *sent {
                *view = Some(coin);
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        Vec::new()
    }
}

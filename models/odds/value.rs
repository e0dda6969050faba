//! The first game: how likely one process's value is to be 0.

use super::{MAX_STATES, OddsError, Source};
use crate::check::{Chance, Odds, Offer, Property, Spec, Step, When, worst_odds};
use crate::models::coin::faulty;
use crate::models::publishing::{Msg, Publishing, ROUND};
use crate::protocol::Setup;
use crate::protocol::certification::CertificationMsg::{List, Rows};
use crate::protocol::coin::CoinMsg::{Attach, Enabled, Opened, Shared, Value};
use crate::protocol::layer::{LayerActor, Target};
use crate::{Params, Process, ProcessSet};

/// Whether the value is 0, once it is known.
type View = Option<bool>;

/// Who decides `target`'s value, and the states visited.
pub(super) fn source(setup: Setup, target: Process) -> Result<(Source, u64), OddsError> {
    let correct = ProcessSet::first(setup.params.quorum());
    let game = ValueGame(Publishing { setup, dealers: correct, target, members: correct, rows_to: Target::Host });
    let secret = |dealer| Chance::new(&slot(dealer), game.revealed(dealer), (0..setup.params.coin_range()).map(|_| 1));
    let never_other = |views: &[View]| !views.contains(&Some(false));
    let never_zero = |views: &[View]| !views.contains(&Some(true));
    let chances: Vec<_> = correct.iter().map(secret).collect();
    let ([least, least_other], states) = worst_odds(game, &chances, [never_other, never_zero], MAX_STATES)?;
    match (least, Odds::ONE - least_other) {
        (least, most) if least == most => Ok((Source::Chance(least), states)),
        bounds if bounds == (Odds::ZERO, Odds::ONE) => Ok((Source::Adversary, states)),
        _ => Err(OddsError::Bent(target)),
    }
}

fn slot(dealer: Process) -> String {
    format!("{dealer}'s secret")
}

struct ValueGame(Publishing);

impl ValueGame {
    /// With t = 1, one published row and the faulty process's own give the secret away.
    fn revealed(&self, dealer: Process) -> When<Msg> {
        let rows = |i| Rows { round: ROUND, dealer, rows: vec![(self.0.target, self.0.row(i))] };
        When::any(self.correct().iter().map(|i| When::Sent(i, Msg::Certification(rows(i)))))
    }
}

impl Spec for ValueGame {
    type Actor = LayerActor<Publishing>;
    type View = View;

    fn params(&self) -> Params {
        self.0.setup.params
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(self.0)
    }

    /// Each goal is that something never happens, so nothing needs to be due.
    fn offers(&self) -> Vec<Offer<Msg>> {
        let (params, target, faulty) = (self.params(), self.0.target, faulty(self.params()));
        let event = |msg| Offer::ideal(Msg::Coin(msg));
        let mut offers = vec![event(Enabled)];
        offers.extend(self.correct().iter().map(|dealer| event(Shared(dealer))));
        for value in self.0.setup.field.elements() {
            let opened = |dealer| event(Opened { dealer, target, value }).fixing(&slot(dealer), value.0.into());
            // The faulty dealer is bound to its secret once one process has completed its sharing.
            offers.extend([event(Shared(faulty)).fixing(&slot(faulty), value.0.into()), opened(faulty)]);
            if value.0 < params.coin_range() {
                offers.extend(self.correct().iter().map(|dealer| opened(dealer).after(self.revealed(dealer))));
            }
        }
        let list = |dealers: ProcessSet| dealers.iter().map(|dealer| (dealer, target.into())).collect();
        let lists =
            self.correct().subsets().map(|dealers| Msg::Certification(List { round: ROUND, instances: list(dealers) }));
        offers.extend(Offer::faulty_acast(faulty, "list", lists));
        if target == faulty {
            offers.extend(Offer::faulty_acast(
                faulty,
                "attach",
                params.everyone().subsets().map(|set| Msg::Coin(Attach(set))),
            ));
        }
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        for (_, sent) in step.sent {
            if let Msg::Coin(Value { zero, .. }) = *sent {
                *view = Some(zero);
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        Vec::new()
    }
}

//! The first game: how likely one process's value is to be 0.

use super::{MAX_STATES, Source};
use crate::algebra::Element;
use crate::check::{Chance, CheckError, Odds, Offer, Property, Spec, Step, When, worst_odds};
use crate::models::dealing::law::Law;
use crate::models::placement::Placement;
use crate::models::publishing::{Msg, Publishing, ROUND};
use crate::protocol::Setup;
use crate::protocol::certification::CertificationMsg::{List, Rows};
use crate::protocol::coin::CoinMsg::{Attach, Enabled, Opened, Shared, Value};
use crate::protocol::layer::{LayerActor, Target};
use crate::{Params, Process, ProcessSet};

/// Whether the value is 0, once it is known.
type View = Option<bool>;

/// Who decides `target`'s value, and the states visited. `laws` has each dealer's.
pub(super) fn source(
    setup: Setup,
    placement: Placement,
    laws: &[Law],
    target: Process,
) -> Result<(Source, u64), CheckError> {
    let correct = placement.correct();
    let layer = Publishing { setup, dealers: correct, target, members: correct, rows_to: Target::Host };
    let game = ValueGame { layer, placement, laws: laws.to_vec() };
    let secret =
        |dealer| Chance::new(&slot(dealer), game.revealed(dealer), game.secrets(dealer).map(|(_, weight)| weight));
    let never_other = |views: &[View]| !views.contains(&Some(false));
    let never_zero = |views: &[View]| !views.contains(&Some(true));
    let chances: Vec<_> = correct.iter().map(secret).collect();
    let ([least, least_other], states) = worst_odds(game, &chances, [never_other, never_zero], MAX_STATES)?;
    let most = Odds::ONE - least_other;
    Ok((
        if (least, most) == (Odds::ZERO, Odds::ONE) { Source::Adversary } else { Source::Chance { least, most } },
        states,
    ))
}

fn slot(dealer: Process) -> String {
    format!("{dealer}'s secret")
}

struct ValueGame {
    layer: Publishing,
    placement: Placement,
    laws: Vec<Law>,
}

impl ValueGame {
    /// The secrets that a correct dealer can draw, with their weights.
    fn secrets(&self, dealer: Process) -> impl Iterator<Item = (Element, u32)> {
        let weights = self.laws[dealer.index()].secrets[self.layer.target.index()].iter().copied();
        self.layer.setup.field.elements().zip(weights).filter(|&(_, weight)| weight > 0)
    }

    /// With t = 1, one published row and the faulty process's own give the secret away. If its own
    /// tells anything of the secret, it is taken to tell all.
    fn revealed(&self, dealer: Process) -> When<Msg> {
        if !self.laws[dealer.index()].hidden {
            return When::always();
        }
        let rows = |i| Rows { round: ROUND, dealer, rows: vec![(self.layer.target, self.layer.row(i))] };
        When::any(self.correct().iter().map(|i| When::Sent(i, Msg::Certification(rows(i)))))
    }
}

impl Spec for ValueGame {
    type Actor = LayerActor<Publishing>;
    type View = View;

    fn params(&self) -> Params {
        self.layer.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(self.layer)
    }

    /// Each goal is that something never happens, so nothing needs to be due.
    fn offers(&self) -> Vec<Offer<Msg>> {
        let (params, target, faulty) = (self.params(), self.layer.target, self.placement.traitor());
        let event = |msg| Offer::ideal(Msg::Coin(msg));
        let mut offers = vec![event(Enabled)];
        offers.extend(self.correct().iter().map(|dealer| event(Shared(dealer))));
        let opened = |dealer, value, choice| event(Opened { dealer, target, value }).fixing(&slot(dealer), choice);
        for (choice, value) in self.layer.setup.field.elements().enumerate() {
            // The faulty dealer is bound to its secret once one process has completed its sharing.
            offers.extend([event(Shared(faulty)).fixing(&slot(faulty), choice), opened(faulty, value, choice)]);
        }
        for dealer in self.correct().iter() {
            let secrets = self.secrets(dealer).enumerate();
            offers
                .extend(secrets.map(|(choice, (value, _))| opened(dealer, value, choice).after(self.revealed(dealer))));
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

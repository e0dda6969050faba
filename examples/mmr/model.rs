//! One round at n=4, t=1, over an ideal coin that the adversary learns from the first correct share.

use abalab::check::{Chance, CheckError, Model, Odds, Offer, Property, Scope, Spec, Step, When, worst_odds};
use abalab::{Bit, Params, Process};

use super::protocol::{Mmr, Msg, State, Values};

const COIN: &str = "coin";

pub fn model(confirms: bool) -> Model {
    let scope = Scope {
        real: format!("BV-broadcast and AUX{}", if confirms { " and CONF" } else { "" }),
        ideal: "the coin, which one correct share reveals to the adversary".into(),
        adversary: "any schedule; any BVAL, AUX and CONF to anyone; either coin".into(),
        bounds: "one round; 0 to 3 inputs of 1".into(),
    };
    let name = if confirms { "mmr-confirmed" } else { "mmr" };
    Model::new(name, "one round of MMR", scope).cases(Round::all(confirms))
}

/// The least probability, over all inputs and adversaries, that the round ends with one common estimate.
pub fn odds_of_progress(confirms: bool) -> Result<Odds, CheckError> {
    let united =
        |views: &[View]| views.iter().all(|view| view.estimate.is_some() && view.estimate == views[0].estimate);
    Round::all(confirms).try_fold(Odds::ONE, |least, round| {
        let coin = Chance::new(COIN, round.revealed(), [1, 1]);
        let ([odds], _) = worst_odds(round, &[coin], [united], 50_000_000)?;
        Ok(least.min(odds))
    })
}

struct Round {
    /// How many correct processes start with 1.
    ones: usize,
    confirms: bool,
}

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    /// What its AUX messages left, if that was before it heard of the coin.
    committed: Option<Values>,
    /// It left the round with the opposite of the coin.
    defied: Option<Bit>,
    estimate: Option<Bit>,
    decided: Option<Bit>,
}

impl Round {
    fn all(confirms: bool) -> impl Iterator<Item = Self> {
        (0..=3).map(move |ones| Self { ones, confirms })
    }

    fn revealed(&self) -> When<Msg> {
        When::any(self.correct().iter().map(|process| When::Sent(process, Msg::Share)))
    }
}

impl Spec for Round {
    type Actor = Mmr;
    type View = View;

    fn params(&self) -> Params {
        Params::new(4, 1).expect("4 > 3")
    }

    fn actor(&self, process: Process) -> Mmr {
        Mmr { params: self.params(), input: Bit::from(process.index() < self.ones), confirms: self.confirms }
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let mut alphabet = vec![Msg::Conf(Values::BOTH)];
        alphabet.extend(
            Bit::BOTH.into_iter().flat_map(|bit| [Msg::Bval(bit), Msg::Aux(bit), Msg::Conf(Values::only(bit))]),
        );
        let faulty = (self.params().everyone() - self.correct()).iter();
        let lies = faulty.flat_map(|sender| alphabet.iter().map(move |&msg| Offer::faulty(sender, msg)));
        let shares = self.correct().iter().map(|process| When::Sent(process, Msg::Share));
        let enough = When::AtLeast(self.params().one_correct(), shares.collect());
        let coin = |bit| {
            Offer::ideal(Msg::Coin(bit)).fixing(COIN, u8::from(bit).into()).after(self.revealed()).due(enough.clone())
        };
        lies.chain(Bit::BOTH.map(coin)).collect()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Mmr>) {
        let state = step.state;
        if state.coin.is_none() {
            view.committed = state.candidates.filter(|&values| values != Values::BOTH);
        }
        view.estimate = state.estimate();
        view.defied = view.estimate.filter(|&estimate| state.coin != Some(estimate));
        view.decided = state.coin.filter(|&coin| state.vals == Some(Values::only(coin)));
    }

    fn properties(&self) -> Vec<Property<View>> {
        let common =
            [(0, Bit::Zero), (3, Bit::One)].into_iter().find(|(ones, _)| *ones == self.ones).map(|(_, bit)| bit);
        let all_keep = |views: &[View], bit: Bit| views.iter().all(|view| view.estimate != Some(!bit));
        let all_finish = |views: &[View]| views.iter().all(|view| view.estimate.is_some());
        vec![
            Property::always("agreement", "if one decides, all keep its value", move |views: &[View]| {
                views.iter().filter_map(|view| view.decided).all(|bit| all_keep(views, bit))
            })
            .witness(|views| views.iter().any(|view| view.decided.is_some())),
            Property::always("validity", "a common input is kept", move |views| {
                common.is_none_or(|bit| all_keep(views, bit))
            })
            .witness(move |views| common.is_some() && all_finish(views)),
            Property::finally("termination", "all finish the round", all_finish).witness(all_finish),
            Property::always(
                "bound-before-coin",
                "a value outlasts the opposite coin only if a correct process held it alone before the coin was out",
                |views: &[View]| {
                    let was_bound = |bit| views.iter().any(|view| view.committed == Some(Values::only(bit)));
                    views.iter().filter_map(|view| view.defied).all(was_bound)
                },
            )
            .witness(move |views| common.is_none() && views.iter().any(|view| view.defied.is_some())),
        ]
    }

    fn case(&self) -> String {
        format!("{} of the inputs are 1", self.ones)
    }

    fn output(&self, view: &View) -> Option<String> {
        view.estimate.map(|bit| format!("estimate {bit}"))
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        view.defied.map(|bit| format!("kept {bit} against the coin"))
    }

    fn describe(&self, state: &State) -> String {
        let show = |values: Option<Values>| values.map_or("pending".to_owned(), |values| values.to_string());
        format!("bin_values {}; after AUX {}; vals {}", state.bin_values, show(state.candidates), show(state.vals))
    }
}

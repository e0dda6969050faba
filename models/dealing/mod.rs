//! The randomness of a real node: its secrets are uniform, hidden and independent.

pub(super) mod law;
mod tape;

use std::fmt;
use std::sync::{Arc, OnceLock};

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use self::law::Law;
use super::placement::{Placement, Placements};
use super::wiring::ROUNDS;
use super::wiring::script::Script;
use crate::address::Address;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::protocol::Setup;
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading};
use crate::{Params, Process, ProcessSet, Round};

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let scope = placements.scope(Scope {
        real: "one whole node in GF(5), from the words that it draws to the rows and points that it sends".into(),
        ideal: "its source of randomness, whose words are uniform and independent; its peers, as in wiring".into(),
        adversary: "it sees what any one peer is sent".into(),
        bounds: format!(
            "{ROUNDS} rounds; the dealer is the process after the faulty one; all values of each polynomial's \
             draws, and of all the secrets' draws together, each time with the other draws fixed"
        ),
    });
    let case = |(placement, round)| Enumeration { setup, placement, round: Round(round), law: Arc::default() };
    let cases = iproduct!(placements.iter(), 1..=ROUNDS).map(case);
    Ok(Model::new("dealing", "the distribution of what a node deals", scope).cases(cases))
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Msg {
    Enumerate,
    Found(Option<Law>),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Enumerate => write!(f, "deal with every value of each draw"),
            Self::Found(None) => write!(f, "no dealing that can be enumerated"),
            Self::Found(Some(Law { secrets, .. })) => {
                let odds = secrets.iter().map(|weights| weights.iter().join(":"));
                write!(f, "secrets that are 0, 1, 2, … in the ratios {}", odds.dedup().format(" and "))
            }
        }
    }
}

/// The claims are about all runs together, so one step makes them all and reports their law.
#[derive(Clone)]
struct Enumeration {
    setup: Setup,
    placement: Placement,
    round: Round,
    law: Arc<OnceLock<Option<Law>>>,
}

impl Enumeration {
    fn script(&self) -> Script {
        Script::new(self.setup, self.placement)
    }
}

impl Layer for Enumeration {
    type Msg = Msg;
    /// Whether it is done.
    type State = bool;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn start(&self, _: Process, _: &mut Outbox<Msg>) -> bool {
        false
    }

    fn receive(&self, _: Process, done: &mut bool, _: Address, _: &Msg, out: &mut Outbox<Msg>) -> Reading {
        if !std::mem::replace(done, true) {
            out.emit(Msg::Found(self.law.get_or_init(|| Law::of(self.setup, self.script(), self.round)).clone()));
        }
        Reading::Done
    }
}

/// `None` before the enumeration, and `Some(None)` if it failed.
type View = Option<Option<Law>>;

fn claim(
    name: &'static str,
    claim: &'static str,
    holds: impl Fn(&Law) -> bool + Send + Sync + 'static,
) -> Property<View> {
    Property::always(name, claim, move |views: &[View]| {
        views.iter().flatten().all(|law| law.as_ref().is_some_and(&holds))
    })
    .witness(|views| views.iter().all(Option::is_some))
}

impl Spec for Enumeration {
    type Actor = LayerActor<Self>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.script().me.into()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(self.clone())
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        vec![Offer::ideal(Msg::Enumerate)]
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        if let [(_, Msg::Found(law))] = step.sent {
            *view = Some(law.clone());
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let range = self.setup.params.coin_range();
        let uniform = self.setup.field.elements().map(|secret| u32::from(secret.0 < range)).collect_vec();
        vec![
            claim("secrets-uniform", "each secret is uniform on [0,u), by its own round's draws alone", move |law| {
                law.secrets.iter().all(|weights| *weights == uniform)
            }),
            claim("rows-hide-secrets", "a peer's row and point have one distribution for every secret", |law| {
                law.hidden
            }),
            claim("secrets-independent", "each polynomial follows from draws of its own", |law| law.independent),
        ]
    }

    fn case(&self) -> String {
        self.placement.name(format!("{} deals in round {}", self.script().me, self.round))
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        let law = view.as_ref()?.as_ref()?;
        let leaks = (!law.hidden).then(|| "sends rows that tell of their secret".into());
        leaks.or((!law.independent).then(|| "uses one draw for several polynomials".into()))
    }

    fn describe(&self, done: &bool) -> String {
        if *done { "has dealt" } else { "is about to deal" }.into()
    }
}

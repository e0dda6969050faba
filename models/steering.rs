//! The harm of errata E3 to E5: runs in which the adversary, and not the secrets, decides the coin.
//!
//! The secrets of a case are fixed so that every value is 0, or none is. The coin then has one right outcome.

use std::collections::VecDeque;

use super::certification::explain;
use super::coin::{explain_attachments, explain_core};
use super::placement::{Placement, Placements};
use super::publishing::{Msg, Publishing, ROUND};
use crate::address::Address;
use crate::algebra::Element;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step, When};
use crate::protocol::Setup;
use crate::protocol::certification::CertificationMsg::{List, Rows};
use crate::protocol::coin::CoinMsg::{Accept, Attach, Attached, Enable, Enabled, Opened, Output, Shared, Value};
use crate::protocol::coin::core::{Core, CoreState};
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading, Target};
use crate::{Bit, Params, Process, ProcessSet};

const RUNS: u64 = 4_000;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let scope = placements.scope(Scope {
        real: "ICC steps 3 to 8 and certification's rule for publishing rows, joined by this model".into(),
        ideal: "A-Cast; IVSS; the correct processes' values".into(),
        adversary: "any schedule; an empty or a usual T and (H,S), and a list; it deals a secret that cancels a \
                    correct dealer's only once that one's row is published"
            .into(),
        bounds: "one round; the other secrets are all 0 or all 1".into(),
    });
    let cases = placements.iter().flat_map(|placement| Bit::BOTH.map(|coin| Steering { setup, placement, coin }));
    Ok(Model::new("steering", "runs in which the adversary fixes the coin", scope).cases(cases).sampled(RUNS))
}

/// The faulty process's value, from its secrets, and then the toss.
struct Toss(Publishing);

impl Layer for Toss {
    type Msg = Msg;
    type State = (<Publishing as Layer>::State, CoreState);

    fn setup(&self) -> &Setup {
        &self.0.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<Msg>) -> Self::State {
        (self.0.start(me, out), out.nested(Msg::Coin, |out| Core(self.0.setup).start(me, out)))
    }

    fn receive(
        &self,
        me: Process,
        state: &mut Self::State,
        from: Address,
        msg: &Msg,
        out: &mut Outbox<Msg>,
    ) -> Reading {
        let (mut inputs, mut first) = (VecDeque::from([(from, msg.clone())]), None);
        while let Some((from, msg)) = inputs.pop_front() {
            let mut sent = Outbox::default();
            first.get_or_insert(match &msg {
                Msg::Coin(msg @ (Attached(_) | Accept(_) | Enable { .. } | Value { .. })) => {
                    sent.nested(Msg::Coin, |sent| Core(self.0.setup).receive(me, &mut state.1, from, msg, sent))
                }
                _ => self.0.receive(me, &mut state.0, from, &msg, &mut sent),
            });
            for (to, msg) in sent {
                if matches!(msg, Msg::Coin(Attached(_) | Enabled | Value { .. })) {
                    inputs.push_back((Address::Host, msg.clone()));
                }
                out.push(to, msg);
            }
        }
        first.unwrap_or(Reading::Done)
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    has_published: bool,
    coin: Option<Bit>,
}

struct Steering {
    setup: Setup,
    placement: Placement,
    /// The right outcome, and each secret that is dealt blindly.
    coin: Bit,
}

impl Steering {
    fn publishing(&self) -> Publishing {
        let (correct, target) = (self.placement.correct(), self.placement.traitor());
        Publishing { setup: self.setup, dealers: correct, target, members: correct, rows_to: Target::Host }
    }
}

impl Spec for Steering {
    type Actor = LayerActor<Toss>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn case(&self) -> String {
        self.placement.name(format!("the secrets make the coin {}", self.coin))
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(Toss(self.publishing()))
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let (dealer, target, is_zero) =
            (self.placement.first_correct(), self.placement.traitor(), self.coin == Bit::Zero);
        let event = |msg| Offer::ideal(Msg::Coin(msg));
        let rows = |i| Rows { round: ROUND, dealer, rows: vec![(target, self.publishing().row(i))] };
        let is_out = || When::any(self.correct().iter().map(|i| When::Sent(i, Msg::Certification(rows(i)))));
        let (blind, range) = (u8::from(!is_zero), self.params().coin_range());
        let opened = |dealer, secret| event(Opened { dealer, target, value: Element(secret) });
        let mut offers = vec![event(Shared(dealer)), opened(dealer, blind).after(is_out())];
        for (choice, secret, when) in [(0, blind, When::always()), (1, (range - blind) % range, is_out())] {
            offers.extend(
                [event(Shared(target)), opened(target, secret)]
                    .map(|it| it.after(when.clone()).fixing("secret", choice)),
            );
        }
        offers.extend(
            self.correct().iter().flat_map(|target| [Attached(target), Value { target, zero: is_zero }].map(event)),
        );
        let (nobody, pair) = (ProcessSet::EMPTY, ProcessSet::from(dealer).with(target));
        let enable = |set| Msg::Coin(Enable { counted: set, supporters: set });
        let list =
            Msg::Certification(List { round: ROUND, instances: [(dealer, target.into())].into_iter().collect() });
        offers.extend(Offer::faulty_acast(target, "attach", [nobody, pair].map(|set| Msg::Coin(Attach(set)))));
        offers.extend(Offer::faulty_acast(target, "enable", [nobody, self.correct()].map(enable)));
        offers.extend(Offer::faulty_acast(target, "list", [list]));
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        for (_, sent) in step.sent {
            match *sent {
                Msg::Coin(Output { coin, .. }) => view.coin = Some(coin),
                Msg::Certification(Rows { .. }) => view.has_published = true,
                _ => {}
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (right, claim) = (self.coin, "the secrets decide the coin, and not the adversary");
        let property =
            Property::always("unsteered", claim, move |views: &[View]| views.iter().all(|it| it.coin != Some(!right)));
        vec![property.witness(|views| views.iter().all(|view| view.coin.is_some()))]
    }

    fn output(&self, view: &View) -> Option<String> {
        view.coin.map(|coin| coin.to_string()).or(view.has_published.then(|| "its row".to_owned()))
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &Msg) -> Option<(String, String)> {
        match sent {
            Msg::Coin(sent) => explain_attachments(sent).or_else(|| explain_core(sent)),
            Msg::Certification(sent) => explain(self.setup, &step.state.0.1, sent),
        }
    }
}

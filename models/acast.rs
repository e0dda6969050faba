//! A-Cast over real point-to-point messages.
//!
//! The alphabet has two values, which is enough for two processes to disagree. It leaves out only
//! the output event, which a process rejects from a peer.

use itertools::{Itertools, iproduct};

use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::models::placement::{Placement, Placements};
use crate::protocol::acast::ACastMsg::{self, Delivered, Echo, Msg, Ready};
use crate::protocol::acast::{ACast, ACastState, Tally};
use crate::protocol::layer::LayerActor;
use crate::protocol::{Setup, Threshold};
use crate::{Bit, Params, Process, ProcessSet};

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.n() <= 7, params, "n ≤ 7")?;
    let scope = placements.scope(Scope {
        real: "A-Cast steps 1 to 5, with point-to-point messages".into(),
        ideal: "nothing; links are authenticated and reliable".into(),
        adversary: "any schedule; any msg, echo and ready to anyone; it may be the sender".into(),
        bounds: "one broadcast, by the first correct or the last faulty process; two values".into(),
    });
    let cases = placements.iter().flat_map(|placement| {
        let correct = Bit::BOTH.map(|input| (placement.first_correct(), Some(input)));
        let senders = correct.into_iter().chain(placement.faulty.iter().last().map(|sender| (sender, None)));
        senders.map(move |(sender, input)| Case { setup, placement, sender, input })
    });
    Ok(Model::new("acast", "reliable broadcast, with a correct and a faulty sender", scope).cases(cases))
}

struct Case {
    setup: Setup,
    placement: Placement,
    sender: Process,
    /// `None` for a faulty sender.
    input: Option<Bit>,
}

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    delivered: Option<Bit>,
    again: bool,
}

impl Spec for Case {
    type Actor = LayerActor<ACast<Bit>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(ACast { setup: self.setup, sender: self.sender, input: self.input })
    }

    fn offers(&self) -> Vec<Offer<ACastMsg<Bit>>> {
        let faulty = self.params().everyone() - self.correct();
        let alphabet = iproduct!(faulty.iter(), [Msg, Echo, Ready], Bit::BOTH);
        alphabet.map(|(sender, kind, value)| Offer::faulty(sender, kind(value))).collect()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        for (_, sent) in step.sent {
            if let Delivered(value) = *sent {
                view.again |= view.delivered.is_some();
                view.delivered.get_or_insert(value);
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let input = self.input;
        // Agreement says most about a faulty sender, where there can be one.
        let is_hardest = input.is_none() || self.params().t() == 0;
        let all_deliver = |views: &[View]| views.iter().all(|view| view.delivered.is_some());
        let is_genuine = move |view: &View| view.delivered.zip(input).is_none_or(|(value, sent)| value == sent);
        vec![
            Property::always("agreement", "no two correct processes deliver different values", |views: &[View]| {
                views.iter().filter_map(|view| view.delivered).all_equal()
            })
            .witness(move |views| is_hardest && all_deliver(views)),
            Property::finally("validity", "all deliver a correct sender's value", move |views: &[View]| {
                input.is_none() || views.iter().all(|view| view.delivered == input)
            })
            .witness(move |views| input.is_some() && all_deliver(views)),
            Property::always(
                "integrity",
                "a process delivers at most once, and from a correct sender only what it sent",
                move |views: &[View]| views.iter().all(|view| !view.again && is_genuine(view)),
            )
            .witness(move |views| input.is_some() && all_deliver(views)),
            Property::finally("totality", "if one correct process delivers, all do", |views: &[View]| {
                views.iter().map(|view| view.delivered.is_some()).all_equal()
            })
            .witness(move |views| is_hardest && all_deliver(views)),
        ]
    }

    fn case(&self) -> String {
        self.placement.name(match self.input {
            Some(input) => format!("correct sender {} with {input}", self.sender),
            None => format!("faulty sender {}", self.sender),
        })
    }

    fn output(&self, view: &View) -> Option<String> {
        view.delivered.map(|value| value.to_string())
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &ACastMsg<Bit>) -> Option<(String, String)> {
        explain(&self.setup, step.received.map(|(_, msg)| msg), sent)
    }

    fn describe(&self, state: &ACastState<Bit>) -> String {
        describe(state, |&bit| bit)
    }
}

pub(super) fn explain(
    setup: &Setup,
    received: Option<&ACastMsg<Bit>>,
    sent: &ACastMsg<Bit>,
) -> Option<(String, String)> {
    let has = |threshold, what| format!("has {} {what} of {}", setup.needs(threshold), sent.value());
    let (reason, step) = match (sent, received) {
        (Msg(_), _) => ("is the sender".to_owned(), 1),
        (Echo(value), _) => (format!("has the sender's value {value}"), 2),
        (Ready(_), Some(Echo(_))) => (has(Threshold::Echoes, "echoes"), 3),
        (Ready(_), _) => (has(Threshold::ReadiesToJoin, "readies"), 4),
        (Delivered(_), _) => (has(Threshold::ReadiesToDeliver, "readies"), 5),
    };
    Some((reason, format!("A-Cast step {step}")))
}

pub(super) fn describe<V>(state: &ACastState<V>, bit: fn(&V) -> Bit) -> String {
    let backers = |Tally { backers, counts }: &Tally<V>| match counts.is_empty() {
        true => "nobody".to_owned(),
        false => format!(
            "{backers}, of which {}",
            counts.iter().map(|(value, count)| format!("{count} for value {}", bit(value))).join(" and ")
        ),
    };
    match state {
        ACastState { delivered: true, .. } => "has delivered".to_owned(),
        ACastState { readied: true, .. } => format!("has sent ready; readies from {}", backers(&state.readies)),
        ACastState { echoed, echoes, readies, .. } => {
            let echoed = if *echoed { "has echoed" } else { "has not echoed" };
            format!("{echoed}; echoes from {}; readies from {}", backers(echoes), backers(readies))
        }
    }
}

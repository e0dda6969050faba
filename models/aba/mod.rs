//! The rounds of ABA over ideal Vote, coin and A-Cast.
//!
//! A process that halts stops serving the layers below, so they are live only until one halts. A
//! run in which none halts is covered by the live cases, and any other by the stalling ones.

mod ideal;
mod starter;

use std::fmt;

use itertools::Itertools;

use self::ideal::IdealRound;
use self::starter::Starter;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step, When};
use crate::models::placement::{Depth, Placement, Placements};
use crate::protocol::aba::{AbaMsg, AbaState, Stage};
use crate::protocol::decision::DecisionState;
use crate::protocol::layer::LayerActor;
use crate::protocol::{Setup, Threshold};
use crate::{Bit, Params, Process, ProcessSet, Round};

const ROUNDS: u32 = 3;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.n() <= 5, params, "n ≤ 5")?;
    let scope = placements.scope(Scope {
        real: "ABA steps 1 and 2, with deciding and halting".into(),
        ideal: "Vote, the coin and A-Cast, which may all stall once a process halts".into(),
        adversary: "any schedule; each process's coin; any result that Vote's lemmas allow; \
                    any announcement, and any \"decided\" to anyone"
            .into(),
        bounds: format!("every input vector; {ROUNDS} rounds{}", placements.grading("one round less")),
    });
    let cases = placements.graded().flat_map(|placement| {
        let rounds = if placement.depth == Depth::Full { ROUNDS } else { ROUNDS - 1 };
        // A lucky round needs one more to announce its value.
        let lucky = (1..rounds).map(|round| Below::Lucky(Round(round)));
        let any_inputs = [Below::Live, Below::Stalling].into_iter().chain(lucky).map(|below| (None, below));
        let unanimous = Bit::BOTH.map(|bit| (Some(bit), Below::Stalling));
        unanimous.into_iter().chain(any_inputs).map(move |(common, below)| Case {
            setup,
            placement,
            rounds,
            common,
            below,
        })
    });
    Ok(Model::new("aba", "the rounds of agreement, over ideal Vote and an adversarial coin", scope).cases(cases))
}

/// What the layers below promise.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
enum Below {
    /// They finish once every correct process has joined.
    Live,
    /// Nothing need finish.
    Stalling,
    /// Live, and in this round everyone's coin is the value that Vote is bound to.
    Lucky(Round),
}

impl fmt::Display for Below {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Live => write!(f, "any coins"),
            Self::Stalling => write!(f, "any coins, lower layers may stall"),
            Self::Lucky(round) => write!(f, "coin {round} is common and agrees with Vote"),
        }
    }
}

struct Case {
    setup: Setup,
    placement: Placement,
    rounds: u32,
    /// The input of all; `None` lets the adversary pick each.
    common: Option<Bit>,
    below: Below,
}

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(super) struct View {
    decided: Option<Bit>,
    halted: bool,
    /// It has changed its decision, or told its peers another.
    wavered: bool,
}

impl View {
    /// `state` holds what a node reports to its user, and `sent` what it tells its peers.
    pub(super) fn update<'a>(&mut self, state: &DecisionState, mut sent: impl Iterator<Item = &'a AbaMsg>) {
        self.decided = self.decided.or(state.value);
        self.halted = state.halted;
        self.wavered |= self.decided != state.value
            || sent.any(|msg| matches!(*msg, AbaMsg::Decided(bit) if Some(bit) != self.decided));
    }

    pub(super) fn output(self) -> Option<String> {
        self.decided.map(|bit| bit.to_string())
    }

    pub(super) fn remark(self) -> Option<String> {
        let wavered = self.wavered.then(|| "has gone back on its decision".into());
        wavered.or(self.halted.then(|| "has halted".into()))
    }
}

/// If the layers below may stall, it is halting that must spread.
pub(super) fn all_decide_and_halt(stalling: bool) -> Property<View> {
    let is_done = |view: &View| view.decided.is_some() && view.halted;
    Property::finally("all-decide-and-halt", "if one decides, all decide and halt", move |views: &[View]| {
        let has_begun = |view: &View| if stalling { view.halted } else { view.decided.is_some() };
        !views.iter().any(has_begun) || views.iter().all(is_done)
    })
    .witness(move |views| views.iter().all(is_done))
}

impl Spec for Case {
    type Actor = LayerActor<Starter>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(Starter(self.setup))
    }

    fn offers(&self) -> Vec<Offer<AbaMsg>> {
        let (correct, below) = (self.correct(), self.below);
        let inputs = Bit::BOTH.into_iter().filter(|&bit| self.common != Some(!bit));
        let mut offers = inputs.map(|bit| Offer::ideal(Starter::input(bit)).due(When::always())).collect_vec();
        offers.extend((1..=self.rounds).flat_map(|round| IdealRound { round: Round(round), correct, below }.offers()));
        for origin in (self.params().everyone() - correct).iter() {
            let announcements = Bit::BOTH.map(AbaMsg::CompleteWith);
            offers.extend(match below {
                // More than A-Cast allows: it need not even be consistent.
                Below::Stalling => announcements.map(|msg| Offer::faulty(origin, msg)).into(),
                _ => Offer::faulty_acast(origin, "announcement", announcements),
            });
            offers.extend(Bit::BOTH.map(|bit| Offer::faulty(origin, AbaMsg::Decided(bit))));
        }
        offers
    }

    fn is_reliable(&self, msg: &AbaMsg) -> bool {
        self.below != Below::Stalling || matches!(msg, AbaMsg::Decided(_))
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        if let Some(state) = step.state {
            view.update(&state.decision, step.sent.iter().map(|(_, msg)| msg));
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let common = self.common;
        let lucky = matches!(self.below, Below::Lucky(_));
        let all_decide = |views: &[View]| views.iter().all(|view| view.decided.is_some());
        vec![
            Property::always("agreement", "no two correct processes decide differently", |views: &[View]| {
                views.iter().filter_map(|view| view.decided).all_equal() && !views.iter().any(|view| view.wavered)
            })
            .witness(move |views| common.is_none() && all_decide(views)),
            Property::always("validity", "if all inputs are σ, only σ is decided", move |views: &[View]| {
                common.is_none_or(|bit| views.iter().all(|view| view.decided != Some(!bit)))
            })
            .witness(move |views| common.is_some() && all_decide(views)),
            Property::finally(
                "lucky-round-decides",
                "after a round whose coin is common and agrees with Vote, all decide",
                move |views| !lucky || all_decide(views),
            )
            .witness(move |views| lucky && all_decide(views)),
            all_decide_and_halt(self.below == Below::Stalling),
        ]
    }

    fn case(&self) -> String {
        let inputs = self.common.map_or("any inputs".to_owned(), |bit| format!("all inputs {bit}"));
        self.placement.name(format!("{inputs}; {}", self.below))
    }

    fn output(&self, view: &View) -> Option<String> {
        view.output()
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        view.remark()
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &AbaMsg) -> Option<(String, String)> {
        let (reason, step) = match *sent {
            AbaMsg::StartVote(Round::FIRST, bit) => (format!("takes {bit} as its own input"), "2a"),
            AbaMsg::StartVote(_, bit) => (format!("has the new estimate {bit}"), "2c"),
            AbaMsg::StartCoin(_) => ("has finished Vote".to_owned(), "2b"),
            AbaMsg::CompleteWith(bit) => {
                let kept_other = step.sent.iter().any(|(_, msg)| matches!(*msg, AbaMsg::StartVote(_, y) if y != bit));
                let slip = if kept_other { format!(" for {}, but takes its input", !bit) } else { String::new() };
                (format!("had an overwhelming majority{slip}"), "2c, case I")
            }
            _ => return explain_decision(&self.setup, step.received?.1),
        };
        Some((reason, format!("ABA step {step}")))
    }

    fn describe(&self, state: &Option<AbaState>) -> String {
        let Some(state) = state else { return "awaits its input".to_owned() };
        let round = state.round;
        let stage = match state.stage {
            Stage::Voting(estimate) => format!("round {round}: votes with {estimate}"),
            Stage::Tossing(majority, _) => format!("round {round}: has {majority}, awaits the coin"),
            Stage::Retired => format!("joins no round after {round}"),
        };
        format!("{stage}\n{}", describe_decision(&state.decision))
    }
}

pub(super) fn explain_decision(setup: &Setup, received: &AbaMsg) -> Option<(String, String)> {
    let threshold =
        if matches!(received, AbaMsg::Decided(_)) { Threshold::DecidedToJoin } else { Threshold::Completions };
    Some((format!("has \"{received}\" from {} processes", setup.needs(threshold)), "ABA step 2d".to_owned()))
}

pub(super) fn describe_decision(state: &DecisionState) -> String {
    match state.value {
        Some(bit) if state.halted => format!("has decided {bit} and halted"),
        Some(bit) => format!("has decided {bit}; has heard \"decided\" from {}", state.decided),
        None => {
            format!("has heard \"complete with\" from {} and \"decided\" from {}", state.announcements, state.decided)
        }
    }
}

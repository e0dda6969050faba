//! The rounds of ABA over ideal Vote, coin and A-Cast.
//!
//! A process that halts stops serving the layers below, so they are live only until one halts. A
//! run in which none halts is covered by the live cases, and any other by the stalling ones.
//!
//! The adversary picks each input. Input vectors differ only in round 1, so one search over all of
//! them shares the later rounds.

mod dealer;
mod ideal;

use std::fmt;

use itertools::Itertools;

use self::dealer::Dealer;
use self::ideal::IdealRound;
use crate::check::{Model, ModelError, Offer, Property, Renaming, Scope, Spec, Step, When};
use crate::models::placement::{Depth, Placement, Placements};
use crate::protocol::aba::{Aba, AbaMsg, AbaState, Stage};
use crate::protocol::acast::Tally;
use crate::protocol::decision::DecisionState;
use crate::protocol::layer::LayerActor;
use crate::protocol::vote::Majority::{Distinct, Overwhelming};
use crate::protocol::{Order, Setup, Threshold};
use crate::{Bit, Params, Process, ProcessSet, Round};

const ROUNDS: u32 = 3;

/// The cases in which some process announces early are several times as large, so they get a round less.
pub(super) fn model(setup: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(setup.params.n() <= 5, setup.params, "n ≤ 5")?;
    let first = placements.iter().next().expect("there is a set of t processes");
    let bounds = format!(
        "{ROUNDS} rounds{}; {} rounds if some announce early, with only {} as the faulty set",
        placements.grading("one round less"),
        ROUNDS - 1,
        first.faulty
    );
    let rounds = |placement: Placement| if placement.depth == Depth::Full { ROUNDS } else { ROUNDS - 1 };
    let papers = placements.graded().map(move |placement| (placement, ProcessSet::EMPTY, rounds(placement)));
    build("aba", setup, placements, bounds, papers.chain(mixtures(first, ROUNDS - 1)))
}

/// Only the cases in which some process announces early, to the full depth.
pub(super) fn early_model(setup: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(setup.params.n() <= 5, setup.params, "n ≤ 5")?;
    let bounds = format!("{ROUNDS} rounds; some announce early");
    build(super::ABA_EARLY, setup, placements, bounds, placements.iter().flat_map(|it| mixtures(it, ROUNDS)))
}

/// Who is faulty, who announces early, and the number of rounds.
type Cast = (Placement, ProcessSet, u32);

fn mixtures(placement: Placement, rounds: u32) -> impl Iterator<Item = Cast> {
    (1..=placement.correct().len()).map(move |count| (placement, placement.correct().lowest(count), rounds))
}

fn build(
    name: &'static str,
    setup: Setup,
    placements: Placements,
    bounds: String,
    casts: impl Iterator<Item = Cast>,
) -> Result<Model, ModelError> {
    let scope = placements.scope(Scope {
        real: "ABA steps 1 and 2, with deciding and halting; each process in the paper's order or the early one".into(),
        ideal: "Vote, the coin and A-Cast, which may all stall once a process halts".into(),
        adversary: "any schedule; each process's coin; any result that Vote's lemmas allow; \
                    any announcement, and any \"decided\" or rows to anyone"
            .into(),
        bounds: format!("every input vector; {bounds}; those that announce early are the first correct ones"),
    });
    let cases = casts.flat_map(|(placement, early, rounds)| {
        // A lucky round needs one more to announce its value.
        let lucky = (1..rounds).map(|round| Below::Lucky(Round(round)));
        let any_inputs = [Below::Live, Below::Stalling].into_iter().chain(lucky).map(|below| (None, below));
        let unanimous = Bit::BOTH.map(|bit| (Some(bit), Below::Stalling));
        let coinless = Bit::BOTH.map(|bit| (Some(bit), Below::Live)).into_iter();
        let coinless = coinless.filter(move |_| early == placement.correct());
        let kinds = unanimous.into_iter().chain(coinless).chain(any_inputs);
        kinds.map(move |(common, below)| Case { setup, placement, early, rounds, common, below })
    });
    Ok(Model::new(name, "the rounds of agreement, over ideal Vote and an adversarial coin", scope).cases(cases))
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
    /// The correct processes that announce early.
    early: ProcessSet,
    rounds: u32,
    /// The input of all; `None` lets the adversary pick each.
    common: Option<Bit>,
    below: Below,
}

impl Case {
    /// Whether all must decide without a coin.
    fn is_coinless(&self) -> bool {
        self.common.is_some() && self.below == Below::Live && self.early == self.correct()
    }
}

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(super) struct View {
    decided: Option<Bit>,
    halted: bool,
    /// It has changed its decision, or told its peers another.
    wavered: bool,
    /// It has begun a coin that nobody needs.
    wasted: bool,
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
        let wasted = self.wasted.then(|| "has begun a coin".into());
        wavered.or(wasted).or(self.halted.then(|| "has halted".into()))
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
    type Actor = LayerActor<Dealer>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, process: Process) -> Self::Actor {
        let order = if self.early.contains(process) { Order::Early } else { Order::Paper };
        LayerActor(Dealer { aba: Aba { setup: self.setup, order, input: None }, sends_rows: !self.early.is_empty() })
    }

    fn offers(&self) -> Vec<Offer<AbaMsg>> {
        let (correct, below) = (self.correct(), self.below);
        let inputs = Bit::BOTH.into_iter().filter(|&bit| self.common != Some(!bit));
        let input = |bit| Offer::ideal(AbaMsg::StartVote(Round::FIRST, bit)).due(When::always());
        let mut offers = inputs.map(input).collect_vec();
        offers.extend((1..=self.rounds).flat_map(|round| IdealRound { round: Round(round), correct, below }.offers()));
        for origin in (self.params().everyone() - correct).iter() {
            let announcements = Bit::BOTH.map(AbaMsg::CompleteWith);
            offers.extend(match below {
                // More than A-Cast allows: it need not even be consistent.
                Below::Stalling => announcements.map(|msg| Offer::faulty(origin, msg)).into(),
                _ => Offer::faulty_acast(origin, "announcement", announcements),
            });
            offers.extend(Bit::BOTH.map(|bit| Offer::faulty(origin, AbaMsg::Decided(bit))));
            let heeded = (1..=self.rounds).filter(|_| !self.early.is_empty());
            offers.extend(heeded.map(|round| Offer::faulty(origin, AbaMsg::StartCoin(Round(round)))));
        }
        offers
    }

    fn renamings(&self) -> Vec<Renaming<AbaMsg>> {
        vec![Renaming::new(|msg| match *msg {
            AbaMsg::CompleteWith(bit) => AbaMsg::CompleteWith(!bit),
            AbaMsg::Decided(bit) => AbaMsg::Decided(!bit),
            AbaMsg::StartVote(round, bit) => AbaMsg::StartVote(round, !bit),
            AbaMsg::Voted(round, Distinct(bit)) => AbaMsg::Voted(round, Distinct(!bit)),
            AbaMsg::Voted(round, Overwhelming(bit)) => AbaMsg::Voted(round, Overwhelming(!bit)),
            AbaMsg::Tossed(round, bit) => AbaMsg::Tossed(round, !bit),
            AbaMsg::Voted(..) | AbaMsg::StartCoin(_) => msg.clone(),
        })]
    }

    fn is_reliable(&self, msg: &AbaMsg) -> bool {
        self.below != Below::Stalling || matches!(msg, AbaMsg::Decided(_))
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        let sent = step.sent.iter().map(|(_, msg)| msg);
        view.wasted |= self.is_coinless() && sent.clone().any(|msg| matches!(msg, AbaMsg::StartCoin(_)));
        view.update(&step.state.decision, sent);
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (common, coinless) = (self.common, self.is_coinless());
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
            Property::finally(
                "unanimity-needs-no-coin",
                "if all inputs are σ and all announce early, all decide and none begins a coin",
                move |views| !coinless || (all_decide(views) && !views.iter().any(|view| view.wasted)),
            )
            .witness(move |views| coinless && all_decide(views)),
        ]
    }

    fn case(&self) -> String {
        let inputs = self.common.map_or("any inputs".to_owned(), |bit| format!("all inputs {bit}"));
        let early = if self.early.is_empty() { String::new() } else { format!("; {} announce early", self.early) };
        self.placement.name(format!("{inputs}; {}{early}", self.below))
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
            AbaMsg::StartCoin(_) if matches!(step.received, Some((_, AbaMsg::StartCoin(_)))) => {
                (format!("has rows from {} processes", self.setup.needs(Threshold::Dealings)), "2b")
            }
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

    fn describe(&self, state: &AbaState) -> String {
        let round = state.round;
        let stage = match state.stage {
            Stage::Idle => "awaits its input".to_owned(),
            Stage::Standby(majority, dealers) => format!("round {round}: has {majority}, and rows from {dealers}"),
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
    let heard = |tally: &Tally<Bit>| {
        let counts = tally.counts.iter().map(|(bit, count)| format!(", {count} for {bit}"));
        format!("{}{}", tally.backers, counts.format(""))
    };
    let (announcements, decided) = (heard(&state.announcements), heard(&state.decided));
    match state.value {
        Some(bit) if state.halted => format!("has decided {bit} and halted"),
        Some(bit) => format!("has decided {bit}; has heard \"decided\" from {decided}"),
        None => format!("has heard \"complete with\" from {announcements}; and \"decided\" from {decided}"),
    }
}

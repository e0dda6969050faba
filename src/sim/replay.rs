//! Runs the correct processes alone on a list of deliveries, and shortens such a list.
//!
//! No attack's code runs here. A faulty process's messages are given in full, and a correct
//! process's message can arrive only if it was really sent.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::instance::is_early;
use super::outcome::Outcome;
use super::processes::Correct;
use super::{Invariant, Scenario, Violation};
use crate::protocol::NodeMsg;
use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::Sends;
use crate::protocol::node::message::Wire;
use crate::{Bit, Process, ProcessSet, Round};

/// The most deliveries that shrinking replays, in all.
const SHRINK_BUDGET: usize = 6_000_000;

/// Which message of a link. A correct process sends at most one with each label.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Label {
    /// These three name a batch by origin and number.
    Msg(Process, u32),
    Echo(Process, u32),
    Ready(Process, u32),
    /// These two name a sharing by round and dealer.
    Rows(Round, Process),
    Points(Round, Process),
    Decided(Bit),
    /// From a faulty process: the place of the message in [`Stage::forged`].
    Forged(usize),
}

impl Label {
    pub(super) fn of(wire: &Wire) -> Self {
        match *wire {
            Wire::Cast { origin, number, step: ACastMsg::Msg(_) } => Self::Msg(origin, number),
            Wire::Cast { origin, number, step: ACastMsg::Echo(_) } => Self::Echo(origin, number),
            Wire::Cast { origin, number, .. } => Self::Ready(origin, number),
            Wire::Private { round, dealer, msg: SharingMsg::Rows(_) } => Self::Rows(round, dealer),
            Wire::Private { round, dealer, .. } => Self::Points(round, dealer),
            Wire::Decided(bit) => Self::Decided(bit),
        }
    }
}

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Step {
    pub(super) from: Process,
    pub(super) to: Process,
    pub(super) message: Label,
}

/// All that a replay needs but its steps.
pub(super) struct Stage<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) seed: u64,
    pub(super) inputs: &'a [Bit],
    pub(super) faulty: ProcessSet,
    pub(super) forged: &'a [NodeMsg],
    /// What the steps should break; `None` for a run that is only recorded.
    pub(super) property: Option<Invariant>,
}

pub(super) struct Played {
    /// Only if it is of the stage's property, or the stage has none.
    pub(super) violation: Option<Violation>,
    /// The steps that happened before the verdict.
    pub(super) taken: Vec<Step>,
    /// The place of the first step that could not happen, and was skipped.
    pub(super) impossible: Option<usize>,
    pub(super) decision: Option<Bit>,
    pub(super) story: Vec<String>,
}

struct Links {
    correct: Correct,
    in_flight: FxHashMap<Step, NodeMsg>,
    /// Everything sent, in order.
    sent: VecDeque<Step>,
}

impl Links {
    fn post(&mut self, from: Process, sends: Sends) {
        for (recipients, wire) in sends {
            for to in (recipients & self.correct.monitor.correct).iter() {
                let step = Step { from, to, message: Label::of(&wire) };
                self.in_flight.insert(step, NodeMsg(wire.clone()));
                self.sent.push_back(step);
            }
        }
    }

    fn take(&mut self, stage: &Stage, step: Step) -> Option<()> {
        let msg = match step.message {
            Label::Forged(place) => stage.forged.get(place).filter(|_| stage.faulty.contains(step.from)),
            _ => self.in_flight.get(&step),
        };
        let state = self.correct.state(step.to)?;
        let (msg, mut sends) = (msg.filter(|msg| state.halted() || !is_early(state, msg))?.clone(), Sends::new());
        self.in_flight.remove(&step);
        self.correct.receive(step.from, step.to, msg, &mut sends);
        self.post(step.to, sends);
        Some(())
    }

    /// Delivers all that can still arrive, oldest first.
    fn drain(&mut self, stage: &Stage) {
        let mut refusals = 0;
        while refusals < self.sent.len() && !self.correct.is_over() {
            let Some(step) = self.sent.pop_front().filter(|step| self.in_flight.contains_key(step)) else { continue };
            refusals = if self.take(stage, step).is_some() { 0 } else { refusals + 1 };
            self.sent.extend((refusals > 0).then_some(step));
        }
    }
}

impl Stage<'_> {
    pub(super) fn play(&self, steps: impl IntoIterator<Item = Step>, narrate: bool) -> Played {
        let (mut correct, sent) = Correct::start(self.scenario, self.seed, self.inputs, self.faulty);
        correct.monitor.story = narrate.then(Default::default);
        let mut links = Links { correct, in_flight: FxHashMap::default(), sent: VecDeque::new() };
        sent.into_iter().for_each(|(from, sends)| links.post(from, sends));
        let (mut taken, mut impossible) = (Vec::new(), None);
        for (place, step) in steps.into_iter().enumerate() {
            if links.correct.is_over() {
                break;
            }
            match links.take(self, step) {
                Some(()) => taken.push(step),
                None => impossible = impossible.or(Some(place)),
            }
        }
        let drains = self.property == Some(Invariant::Termination);
        if drains {
            links.drain(self);
        }
        links.correct.conclude(drains);
        let mut monitor = links.correct.monitor;
        let story = monitor.story.take().into_iter().flatten().collect();
        let Outcome { violation, decision, .. } = monitor.outcome(0, 0);
        let violation = violation.filter(|violation| self.property.is_none_or(|it| it == violation.property));
        Played { violation, taken, impossible, decision, story }
    }

    /// Drops ever smaller stretches of steps, with all that depended on them, while the property
    /// stays broken. It ends early at its budget, or when `stop` says so.
    pub(super) fn shrink(&self, mut steps: Vec<Step>, stop: &dyn Fn() -> bool) -> Vec<Step> {
        let (mut budget, mut stretch) = (SHRINK_BUDGET, steps.len());
        while stretch > 0 {
            let mut end = steps.len();
            while end > 0 {
                let Some(left) = budget.checked_sub(steps.len().max(1000)).filter(|_| !stop()) else { return steps };
                let start = end.saturating_sub(stretch);
                let played = self.play(steps[..start].iter().chain(&steps[end..]).copied(), false);
                if played.violation.is_some() {
                    steps = played.taken;
                }
                (budget, end) = (left, start.min(steps.len()));
            }
            stretch = stretch.div_ceil(4) * usize::from(stretch > 1);
        }
        steps
    }
}

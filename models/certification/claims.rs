//! What is claimed of certification.

use itertools::Itertools;

use super::History;
use super::voucher::Voucher;
use crate::check::{Property, Spec, Step};
use crate::models::ivss::{SECRET, can_err};
use crate::protocol::certification::CertificationMsg::{Checked, Opened};
use crate::protocol::ivss::sharing::Admission;
use crate::protocol::layer::LayerActor;
use crate::{Process, ProcessSet, Round};

const EXCLUDED: &str = "exposed-pair-excluded";

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(super) struct View {
    open: bool,
    moved_on: bool,
    in_last_round: bool,
    inferred_correct_pair: bool,
    /// The candidate sets that no process can accept yet, for want of a statement from this one.
    withheld: Vec<ProcessSet>,
    /// Whether its output is the secret.
    pub(super) right: Option<bool>,
}

impl View {
    pub(super) fn remark(&self, case: &History, me: Process) -> Option<String> {
        let vouched = case.exposed_sets.iter().copied().find(|set| set.contains(me) && !self.withheld.contains(set));
        if self.inferred_correct_pair {
            Some("has inferred a pair of correct processes".into())
        } else if let Some(set) = vouched {
            let pair = (set & case.opponents()).lowest(1).with(case.faulty());
            Some(format!("has checked {set} as an M for round {}, though the rows of {pair} conflict", case.last))
        } else {
            let refuses = self.in_last_round && self.withheld.contains(&case.correct());
            refuses.then(|| format!("has not checked {} as an M for round {}", case.correct(), case.last))
        }
    }

    pub(super) fn update(&mut self, case: &History, step: &Step<'_, LayerActor<Voucher>>) {
        let (state, correct) = (step.state, case.correct());
        (self.open, self.moved_on, self.in_last_round) =
            (state.open, state.round > Round::FIRST, state.round == case.last);
        // The claim is about FP itself, and about what the process says on its ground.
        self.inferred_correct_pair |= state.certification.faulty_pairs(correct).next().is_some();
        let mut has_news = step.received.is_none();
        for (_, msg) in step.sent {
            match msg {
                Opened { value, .. } => self.right = Some(*value == SECRET),
                Checked { clearance, .. } => {
                    has_news = true;
                    self.inferred_correct_pair |=
                        clearance.except.iter().any(|&(i, j)| correct.contains(i) && correct.contains(j));
                }
                _ => {}
            }
        }
        if has_news {
            let sets = case.exposed_sets.iter().copied().chain([correct]);
            self.withheld = sets.filter(|&set| state.clearances.objection(set).is_some()).collect();
        }
    }
}

/// The faulty process vouches for everything.
fn is_admitted(views: &[View], set: ProcessSet) -> bool {
    views.iter().all(|view| !view.withheld.contains(&set))
}

pub(super) fn all(case: &History) -> Vec<Property<View>> {
    let (correct, exposed) = (case.correct(), case.exposed_sets.clone());
    let all_moved_on = |views: &[View]| views.iter().all(|view| view.in_last_round);
    let all_stay_open = |views: &[View]| views.iter().all(|view| view.open && !view.moved_on);
    let some_wrong = |views: &[View]| views.iter().any(|view| view.right == Some(false));
    // If no output is wrong, there is nothing to claim of one, and any output is a witness.
    let can_err = can_err(case.params());
    let is_tested =
        move |views: &[View]| if can_err { some_wrong(views) } else { views.iter().any(|view| view.right.is_some()) };
    let mut claims = vec![
        Property::always("no-correct-pair-inferred", "no FP holds two correct processes", |views: &[View]| {
            views.iter().all(|view| !view.inferred_correct_pair)
        })
        .witness(move |views| is_tested(views) && is_admitted(views, correct)),
        Property::always(
            EXCLUDED,
            "after a wrong output, no M of a later round can be accepted with a pair that it exposed",
            move |views| !some_wrong(views) || !exposed.iter().any(|&set| is_admitted(views, set)),
        )
        .witness(move |views| some_wrong(views) && is_admitted(views, correct)),
        Property::finally(
            "correct-dealer-finishes",
            "once all are in a later round, the correct processes are an acceptable M",
            move |views| !all_moved_on(views) || is_admitted(views, correct),
        )
        .witness(move |views| all_moved_on(views) && is_tested(views)),
        Property::finally("opening-terminates", "if all open a secret and stay in its round, all learn a value", {
            move |views| !all_stay_open(views) || views.iter().all(|view| view.right.is_some())
        })
        .witness(|views| views.iter().all(|view| view.open && view.right.is_some())),
        Property::finally(
            "opening-totality",
            "if one learns a value, all do, in whichever round",
            |views: &[View]| views.iter().map(|view| view.right.is_some()).all_equal(),
        )
        .witness(|views| views.iter().any(|view| view.right.is_some()) && views.iter().any(|view| view.moved_on)),
    ];
    claims.retain(|claim| can_err || claim.name != EXCLUDED);
    claims
}

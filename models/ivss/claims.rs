//! What is claimed of IVSS: Definition 2 of the paper, and its lemmas on event 𝔼.

use itertools::Itertools;

use super::dealings::{SECRET, fixed_value};
use super::reader::Reader;
use super::{Instance, reads_in_order};
use crate::algebra::{Element, Polynomial};
use crate::check::{Property, Spec, Step};
use crate::protocol::Setup;
use crate::protocol::ivss::IvssMsg;
use crate::protocol::ivss::reconstruction::ReconstructionMsg::{Conflict, Opened, Row};
use crate::protocol::layer::LayerActor;
use crate::{Process, ProcessSet};

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(super) struct View {
    /// The row that it was dealt; after sharing, only if it is in M.
    row: Option<Polynomial>,
    /// M, once sharing is complete.
    members: Option<ProcessSet>,
    open: bool,
    published: bool,
    /// How many conflicting pairs it has seen, up to the number that is claimed.
    exposed: usize,
    exposed_correct_pair: bool,
    /// Whether its output is the value of the correct members' rows.
    pub(super) right: Option<bool>,
}

/// t(n−3t).
fn pairs_owed(Setup { params, .. }: Setup) -> usize {
    params.t() * (params.n() - 3 * params.t())
}

impl View {
    pub(super) fn remark(&self) -> String {
        let row = self.row.as_ref().map_or("no row".into(), |row| format!("the row {row}"));
        match *self {
            Self { members: None, .. } => format!("has {row}, and has not completed sharing"),
            Self { published: true, open: false, .. } => "has published its row before reconstruction".into(),
            Self { exposed_correct_pair: true, .. } => "has seen the rows of two correct members conflict".into(),
            Self { right: Some(_), exposed: 0, .. } => "has seen no conflict within M".into(),
            Self { right: Some(_), .. } => "has seen a conflict within M".into(),
            Self { open: true, .. } => "has begun reconstruction, and has no output".into(),
            Self { members: Some(members), .. } => format!("has completed sharing, with M = {members} and {row}"),
        }
    }

    pub(super) fn update(&mut self, case: &Instance, step: &Step<'_, LayerActor<Reader>>) {
        let (sharing, correct) = (&step.state.sharing, case.correct());
        self.row = sharing.rows.as_ref().and_then(|rows| rows.first().cloned());
        self.members = sharing.members.filter(|_| sharing.complete);
        self.open = step.state.reconstruction.open;
        for (_, msg) in step.sent {
            match *msg {
                IvssMsg::Reconstruction(Row(_)) => self.published = true,
                IvssMsg::Reconstruction(Conflict(i, j)) => {
                    self.exposed = pairs_owed(case.setup).min(self.exposed + 1);
                    self.exposed_correct_pair |= correct.contains(i) && correct.contains(j);
                }
                IvssMsg::Reconstruction(Opened(value)) => {
                    let holders = self.members.unwrap_or_default() & correct;
                    let rows = holders.iter().map(|i| (i, case.dealt(i))).collect_vec();
                    self.right = Some(fixed_value(case.setup, &rows) == Some(value));
                }
                _ => {}
            }
        }
    }
}

/// For each process that has completed sharing, the value that the correct members' rows fix now.
fn values(setup: Setup, views: &[View]) -> impl Iterator<Item = Option<Element>> {
    views.iter().filter_map(|view| view.members).map(move |members| {
        let holders = ProcessSet::first(views.len()) & members;
        let row = |i: Process| Some((i, views[i.index()].row.clone()?));
        fixed_value(setup, &holders.iter().map(row).collect::<Option<Vec<_>>>()?)
    })
}

pub(super) fn all(case: &Instance) -> Vec<Property<View>> {
    let (setup, correct_dealer) = (case.setup, case.faulty_rows.is_none());
    // A dealer that reads only the statements of a set with a faulty member need not find it.
    let must_finish = correct_dealer && (!reads_in_order(setup.params) || case.set.is_subset(case.correct()));
    let some_shared = |views: &[View]| views.iter().any(|view| view.members.is_some());
    let all_shared = |views: &[View]| views.iter().all(|view| view.members.is_some());
    let all_open = |views: &[View]| views.iter().all(|view| view.open);
    let some_output = |views: &[View]| views.iter().any(|view| view.right.is_some());
    let some_wrong = |views: &[View]| views.iter().any(|view| view.right == Some(false));
    let mut claims = vec![
        Property::finally("sharing-terminates", "with a correct dealer, all complete sharing", move |views| {
            !must_finish || all_shared(views)
        })
        .witness(move |views| correct_dealer && all_shared(views)),
        Property::finally("sharing-totality", "if one completes sharing, all do, with one M", |views: &[View]| {
            views.iter().map(|view| view.members).all_equal()
        })
        .witness(move |views| !correct_dealer && some_shared(views)),
        Property::finally("reconstruction-terminates", "if all begin reconstruction, all complete it", move |views| {
            !all_open(views) || views.iter().all(|view| view.right.is_some())
        })
        .witness(all_open),
        Property::finally(
            "reconstruction-totality",
            "if one completes reconstruction, so do all that begin it",
            move |views| !some_output(views) || views.iter().all(|view| !view.open || view.right.is_some()),
        )
        .witness(some_output),
        Property::always("value-fixed", "once one completes sharing, the correct members' rows fix a value", {
            move |views| values(setup, views).all(|value| value.is_some())
        })
        .witness(move |views| !correct_dealer && some_shared(views)),
        Property::always("dealer-secret", "with a correct dealer, the fixed value is its secret", move |views| {
            !correct_dealer || values(setup, views).all(|value| value == Some(SECRET))
        })
        .witness(move |views| correct_dealer && some_shared(views)),
        Property::always("correct-rows-agree", "the rows of two correct members never conflict", |views: &[View]| {
            views.iter().all(|view| !view.exposed_correct_pair)
        })
        .witness(|views| views.iter().any(|view| view.exposed > 0)),
        Property::always("rows-stay-private", "no row is published before reconstruction", |views: &[View]| {
            views.iter().all(|view| view.open || !view.published)
        })
        .witness(|views| views.iter().any(|view| view.published)),
    ];
    if setup.params.n() > 4 * setup.params.t() {
        let claim = "with n > 4t, every output is the fixed value";
        claims.push(Property::always("no-wrong-output", claim, move |views| !some_wrong(views)).witness(some_output));
        return claims;
    }
    claims.extend([
        Property::finally(
            "wrong-output-exposes-pairs",
            "after a wrong output, all see t(n−3t) conflicting pairs in M, once all have begun reconstruction",
            move |views| {
                !(some_wrong(views) && all_open(views)) || views.iter().all(|view| view.exposed >= pairs_owed(setup))
            },
        )
        .witness(move |views| some_wrong(views) && all_open(views)),
        Property::sometimes("event-e", "a correct process can output a wrong value (event 𝔼)", some_wrong),
    ]);
    claims
}

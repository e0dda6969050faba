//! What is claimed of IVSS: Definition 2 of the paper, and its lemmas on event 𝔼.

use itertools::Itertools;

use super::dealings::{SECRET, fixed_value};
use super::reader::Reader;
use super::{Instance, can_err};
use crate::address::Address;
use crate::algebra::{Element, Polynomial};
use crate::check::{Property, Spec, Step};
use crate::models::placement::Placement;
use crate::models::record::{Record, Recorded};
use crate::protocol::Setup;
use crate::protocol::ivss::IvssMsg;
use crate::protocol::ivss::reconstruction::ReconstructionMsg::{Conflict, Open, Opened, Row};
use crate::protocol::ivss::sharing::SharingMsg::{Rows, Shared};
use crate::protocol::layer::LayerActor;
use crate::{Process, ProcessSet};

/// How far a process has come, by its messages.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(super) struct Progress {
    me: Process,
    row: Option<Polynomial>,
    members: Option<ProcessSet>,
    open: bool,
}

impl Record<IvssMsg> for Progress {
    fn new(_: &Setup, me: Process) -> Self {
        Self { me, row: None, members: None, open: false }
    }

    fn receives(&mut self, _: Address, msg: &IvssMsg) {
        match msg {
            IvssMsg::Sharing(Rows(rows)) if self.row.is_none() && self.members.is_none() => {
                self.row = rows.first().cloned()
            }
            IvssMsg::Reconstruction(Open) => self.open = true,
            _ => {}
        }
    }

    fn sends(&mut self, msg: &IvssMsg) {
        if let IvssMsg::Sharing(Shared(members)) = *msg {
            self.members = Some(members);
            self.row.take_if(|_| !members.contains(self.me));
        }
    }
}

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

    pub(super) fn update(&mut self, case: &Instance, step: &Step<'_, LayerActor<Recorded<Reader, Progress>>>) {
        let (&Progress { me, ref row, members, open }, correct) = (&step.state.record, case.correct());
        (self.members, self.open) = (members, open);
        // A dealer sends itself no row.
        self.row = if me == case.dealer() { self.row.take().or_else(|| Some(case.dealt(me))) } else { row.clone() };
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
fn values(setup: Setup, placement: Placement, views: &[View]) -> impl Iterator<Item = Option<Element>> {
    views.iter().filter_map(|view| view.members).map(move |members| {
        let holders = placement.correct() & members;
        let row = |i: Process| Some((i, views[placement.position(i)].row.clone()?));
        fixed_value(setup, &holders.iter().map(row).collect::<Option<Vec<_>>>()?)
    })
}

pub(super) fn all(case: &Instance) -> Vec<Property<View>> {
    let (setup, placement, correct_dealer) = (case.setup, case.placement, case.faulty_rows.is_none());
    // A dealer that reads only the statements of a set with a faulty member need not find it.
    let must_finish = correct_dealer && (!case.reads_in_order() || case.set.is_subset(case.correct()));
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
            move |views| values(setup, placement, views).all(|value| value.is_some())
        })
        .witness(move |views| !correct_dealer && some_shared(views)),
        Property::always("dealer-secret", "with a correct dealer, the fixed value is its secret", move |views| {
            !correct_dealer || values(setup, placement, views).all(|value| value == Some(SECRET))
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
    if !can_err(setup.params) {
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

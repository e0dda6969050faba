//! IVSS sharing. One dealer shares several secrets at once: each has its own polynomial, and all
//! have one candidate set M.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::candidates;
pub(crate) use super::candidates::Admission;
use crate::algebra::{Element, Graph, Polynomial, SymmetricPolynomial};
use crate::protocol::layer::{Outbox, Reading, Target};
use crate::protocol::{Guard, Setup, Threshold};
use crate::{Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum SharingMsg {
    /// Private, from the dealer: the recipient's row of each secret.
    Rows(Arc<[Polynomial]>),
    /// Private: the sender's rows at the recipient's point.
    Points(Arc<[Element]>),
    /// A-Cast: "equal: (k,i)" for each i of the set.
    Equal(ProcessSet),
    /// A-Cast by the dealer: M.
    Members(ProcessSet),
    /// The output: sharing is complete, with this M.
    Shared(ProcessSet),
}

impl fmt::Display for SharingMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rows(rows) => write!(f, "row {}", rows.iter().format(", ")),
            Self::Points(points) => write!(f, "point {}", points.iter().format(", ")),
            Self::Equal(peers) => write!(f, "equal with {peers}"),
            Self::Members(members) => write!(f, "M = {members}"),
            Self::Shared(members) => write!(f, "shared with M = {members}"),
        }
    }
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct SharingState {
    pub(crate) rows: Option<Arc<[Polynomial]>>,
    /// Those for whom this process has A-Cast "equal".
    pub(crate) confirmed: ProcessSet,
    /// The "equal" statements received; once M is known, only those within it.
    pub(crate) equal: Graph,
    pub(crate) members: Option<ProcessSet>,
    pub(crate) complete: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sharing {
    pub(crate) setup: Setup,
    pub(crate) dealer: Process,
    pub(crate) secrets: usize,
}

impl Sharing {
    pub(crate) fn start(&self) -> SharingState {
        let equal = Graph::empty(self.setup.params.n());
        SharingState { rows: None, confirmed: ProcessSet::EMPTY, equal, members: None, complete: false }
    }

    /// Step 1: the dealer sends each process its rows.
    pub(crate) fn deal(
        &self,
        state: &mut SharingState,
        polynomials: &[SymmetricPolynomial],
        out: &mut Outbox<SharingMsg>,
    ) {
        for process in self.setup.params.everyone().iter() {
            let rows = polynomials.iter().map(|f| f.row(self.setup.field, process)).collect();
            if process == self.dealer {
                self.send_points(process, state, rows, out);
            } else {
                out.push(Target::One(process), SharingMsg::Rows(rows));
            }
        }
    }

    /// Whether a correct `from` could send `msg`. It does not depend on state.
    pub(crate) fn is_well_formed(&self, from: Process, msg: &SharingMsg) -> bool {
        let Setup { params, field, .. } = self.setup;
        match msg {
            SharingMsg::Rows(rows) => {
                from == self.dealer && rows.len() == self.secrets && rows.iter().all(|row| row.is_row(field, params))
            }
            SharingMsg::Points(points) => points.len() == self.secrets,
            SharingMsg::Equal(peers) => peers.is_subset(params.everyone().without(from)),
            SharingMsg::Members(members) => {
                from == self.dealer
                    && members.is_subset(params.everyone())
                    && members.len() == self.setup.needs(Threshold::Members)
            }
            SharingMsg::Shared(_) => false,
        }
    }

    /// Reads one message. Follow it with [`Self::advance`].
    pub(crate) fn receive(
        &self,
        me: Process,
        state: &mut SharingState,
        from: Process,
        msg: &SharingMsg,
        out: &mut Outbox<SharingMsg>,
    ) -> Reading {
        if !self.is_well_formed(from, msg) {
            return Reading::Malformed;
        }
        match msg {
            // All that completion needs was A-Cast, so nobody waits for more from this process.
            _ if state.complete => {}
            SharingMsg::Rows(rows) if state.rows.is_none() => self.send_points(me, state, rows.clone(), out),
            // Step 3: confirm a process whose points all match.
            SharingMsg::Points(points) if from != me => {
                let Some(rows) = &state.rows else { return Reading::Later };
                let own = rows.iter().map(|row| row.at(self.setup.field, from));
                let matches = own.eq(points.iter().copied()) || !self.setup.guards(Guard::PointsMatch);
                if matches && state.confirmed.insert(from) {
                    out.acast(SharingMsg::Equal(from.into()));
                }
            }
            &SharingMsg::Equal(peers) => match state.members {
                Some(members) if members.contains(from) => state.equal[from] |= peers & members,
                Some(_) => {}
                None if me == self.dealer => state.equal[from] |= peers,
                None => return Reading::Later,
            },
            &SharingMsg::Members(members) if me != self.dealer => {
                state.members.get_or_insert(members);
            }
            _ => {}
        }
        Reading::Done
    }

    /// Step 2: send each process its points.
    fn send_points(
        &self,
        me: Process,
        state: &mut SharingState,
        rows: Arc<[Polynomial]>,
        out: &mut Outbox<SharingMsg>,
    ) {
        for peer in self.setup.params.everyone().without(me).iter() {
            let points = rows.iter().map(|row| row.at(self.setup.field, peer)).collect();
            out.push(Target::One(peer), SharingMsg::Points(points));
        }
        state.rows = Some(rows);
    }

    /// Steps 4 and 5, whenever "equal" statements, M or `admission` may have changed.
    pub(crate) fn advance(
        &self,
        me: Process,
        state: &mut SharingState,
        admission: &impl Admission,
        out: &mut Outbox<SharingMsg>,
    ) {
        if state.complete {
            return;
        }
        // Step 4: the dealer announces M.
        if me == self.dealer && state.members.is_none() {
            state.members =
                candidates::find(self.setup.params, self.setup.needs(Threshold::Members), &state.equal, admission);
            if let Some(members) = state.members {
                out.acast(SharingMsg::Members(members));
            }
        }
        // Step 5: everyone verifies it.
        let Some(members) = state.members else { return };
        if state.rows.is_none() && !self.setup.guards(Guard::RowlessCompletion) {
            return;
        }
        let all_equal = members.iter().all(|i| members.is_subset(state.equal[i].with(i)));
        if (all_equal || !self.setup.guards(Guard::MembersEqual)) && admission.objection(members).is_none() {
            let rows = state.rows.take().filter(|_| members.contains(me));
            *state = SharingState { rows, members: Some(members), complete: true, ..self.start() };
            out.emit(SharingMsg::Shared(members));
        }
    }
}

//! IVSS reconstruction of one secret, whose sharing this process has completed.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::algebra::{Element, Graph, Polynomial};
use crate::protocol::layer::{Outbox, Reading};
use crate::protocol::{Guard, Setup, Threshold, Variant};
use crate::{Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum ReconstructionMsg {
    /// From above: begin reconstruction.
    Open,
    /// A-Cast: the sender's row.
    Row(Polynomial),
    /// A-Cast: "ready to complete".
    Ready,
    /// To certification: the rows of these two members of M disagree.
    Conflict(Process, Process),
    /// The output.
    Opened(Element),
}

impl fmt::Display for ReconstructionMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => write!(f, "begin reconstruction"),
            Self::Row(row) => write!(f, "published row {row}"),
            Self::Ready => write!(f, "ready to complete"),
            Self::Conflict(i, j) => write!(f, "the rows of {i} and {j} conflict"),
            Self::Opened(value) => write!(f, "secret {value}"),
        }
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct ReconstructionState {
    pub(crate) open: bool,
    pub(crate) published: bool,
    /// The published rows, sorted by process. Dropped once nothing more can be learnt from them.
    pub(crate) rows: Vec<(Process, Polynomial)>,
    pub(crate) publishers: ProcessSet,
    /// The pairs of `rows` that disagree, sorted.
    conflicts: Vec<(Process, Process)>,
    pub(crate) value: Option<Element>,
    pub(crate) readies: ProcessSet,
    pub(crate) complete: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reconstruction<'a> {
    pub(crate) setup: Setup,
    pub(crate) members: ProcessSet,
    /// This process's row, if it is in M.
    pub(crate) row: Option<&'a Polynomial>,
    /// False once the round's list is out: the instance could no longer be on it.
    pub(crate) may_be_ready: bool,
}

type Out = Outbox<ReconstructionMsg>;

impl Reconstruction<'_> {
    /// Step 1: a member of M A-Casts its row.
    pub(crate) fn publish(&self, state: &mut ReconstructionState, out: &mut Out) {
        if let Some(row) = self.row.filter(|_| !state.published) {
            state.published = true;
            out.acast(ReconstructionMsg::Row(row.clone()));
        }
    }

    pub(crate) fn open(&self, state: &mut ReconstructionState, out: &mut Out) {
        if self.row.is_none() && !self.setup.guards(Guard::RowlessOpen) {
            return;
        }
        state.open = true;
        self.publish(state, out);
        self.advance(state, out);
    }

    /// Rows are compared even before `open`, because certification needs that.
    pub(crate) fn receive_row(
        &self,
        state: &mut ReconstructionState,
        from: Process,
        row: &Polynomial,
        out: &mut Out,
    ) -> Reading {
        let Setup { params, field, .. } = self.setup;
        let may_publish = self.members.contains(from) || self.setup.as_printed(Variant::OutsiderRows);
        if !may_publish || !row.is_row(field, params) {
            return Reading::Malformed;
        }
        if self.is_exhausted(state) || !state.publishers.insert(from) {
            return Reading::Done;
        }
        for (other, other_row) in &state.rows {
            let (i, j) = (from.min(*other), from.max(*other));
            let differ = row.at(field, *other) != other_row.at(field, from);
            if differ {
                state.conflicts.push((i, j));
            }
            let both_members = self.members.contains(i) && self.members.contains(j);
            if both_members && (differ || !self.setup.guards(Guard::InferOnConflict)) {
                out.emit(ReconstructionMsg::Conflict(i, j));
            }
        }
        state.conflicts.sort_unstable();
        let place = state.rows.partition_point(|(other, _)| *other < from);
        state.rows.insert(place, (from, row.clone()));
        self.advance(state, out);
        Reading::Done
    }

    pub(crate) fn receive_ready(&self, state: &mut ReconstructionState, from: Process, out: &mut Out) {
        if !state.complete && state.readies.insert(from) {
            self.complete(state, out);
        }
    }

    fn is_exhausted(&self, state: &ReconstructionState) -> bool {
        state.value.is_some() && self.members.is_subset(state.publishers)
    }

    /// Step 2: interpolate n−2t rows that agree pairwise (Lemma 3).
    fn advance(&self, state: &mut ReconstructionState, out: &mut Out) {
        if state.open && state.value.is_none() {
            state.value = self.interpolate(state);
            if state.value.is_some() && self.may_be_ready {
                out.acast(ReconstructionMsg::Ready);
            }
            self.complete(state, out);
        }
        if self.is_exhausted(state) {
            state.rows = Vec::new();
            state.conflicts = Vec::new();
        }
    }

    fn interpolate(&self, state: &ReconstructionState) -> Option<Element> {
        let size = self.setup.needs(Threshold::InterpolationSet);
        if state.publishers.len() < size || (state.publishers.len() > size && !self.setup.guards(Guard::LaterRows)) {
            return None;
        }
        let mut agree = Graph::from_fn(self.setup.params.n(), |_| state.publishers);
        for &(i, j) in &state.conflicts {
            agree[i] = agree[i].without(j);
            agree[j] = agree[j].without(i);
        }
        let set = agree.find_clique(state.publishers, size, &|_| None)?;
        let rows = state.rows.iter().filter(|(i, _)| set.contains(*i) || !self.setup.guards(Guard::CliqueRows));
        let points: Vec<_> = rows.take(self.setup.params.one_correct()).map(|(i, row)| (*i, row.at_zero())).collect();
        Some(self.setup.field.interpolate_at_zero(&points))
    }

    /// Step 3: output on n−t "ready to complete".
    fn complete(&self, state: &mut ReconstructionState, out: &mut Out) {
        let enough = state.readies.len() >= self.setup.needs(Threshold::ReadiesToComplete);
        if let Some(value) = state.value.filter(|_| enough) {
            state.complete = true;
            state.readies = ProcessSet::EMPTY;
            out.emit(ReconstructionMsg::Opened(value));
        }
    }
}

//! Inferable verifiable secret sharing (Section III).
//!
//! Once sharing completes, a value is fixed, and it is a correct dealer's secret. Either every
//! correct process reconstructs it, or t(n−3t) faulty pairs in M have rows that conflict or are
//! withheld. Until a correct process begins reconstruction, the faulty ones learn nothing of a correct
//! dealer's secret.

mod candidates;
pub(crate) mod reconstruction;
#[cfg(test)]
mod secrecy;
pub(crate) mod sharing;

use std::fmt;

use serde::{Deserialize, Serialize};

use self::reconstruction::{Reconstruction, ReconstructionMsg, ReconstructionState};
use self::sharing::{Admission, Sharing, SharingMsg, SharingState};
use super::layer::{Layer, Outbox, Reading};
use super::{Guard, Setup};
use crate::address::Address;
use crate::algebra::SymmetricPolynomial;
use crate::{Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum IvssMsg {
    Sharing(SharingMsg),
    Reconstruction(ReconstructionMsg),
    /// From certification: every "checked" statement for this set has arrived.
    Admitted(ProcessSet),
}

impl fmt::Display for IvssMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sharing(msg) => msg.fmt(f),
            Self::Reconstruction(msg) => msg.fmt(f),
            Self::Admitted(set) => write!(f, "{set} is checked"),
        }
    }
}

/// The sets that certification has admitted, sorted.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct Admitted(Vec<ProcessSet>);

impl Admission for Admitted {
    fn objection(&self, set: ProcessSet) -> Option<ProcessSet> {
        Some(set).filter(|set| !self.0.iter().any(|&admitted| set.is_subset(admitted)))
    }
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct IvssState {
    pub(crate) sharing: SharingState,
    admitted: Admitted,
    pub(crate) reconstruction: ReconstructionState,
}

/// Sharing, then reconstruction, of one secret. Only the dealer uses `polynomial`.
#[derive(Clone, Debug)]
pub(crate) struct Ivss {
    pub(crate) setup: Setup,
    pub(crate) dealer: Process,
    pub(crate) polynomial: Option<SymmetricPolynomial>,
}

impl Ivss {
    fn sharing(&self) -> Sharing {
        Sharing { setup: self.setup, dealer: self.dealer, secrets: 1 }
    }

    fn share(
        &self,
        me: Process,
        state: &mut IvssState,
        from: Address,
        msg: &IvssMsg,
        out: &mut Outbox<SharingMsg>,
    ) -> Reading {
        let reading = match (from, msg) {
            (Address::Process(from), IvssMsg::Sharing(msg)) => {
                self.sharing().receive(me, &mut state.sharing, from, msg, out)
            }
            (Address::Host, &IvssMsg::Admitted(set)) => match state.sharing.members {
                None if me != self.dealer => Reading::Later,
                Some(members) if members != set => Reading::Done,
                _ => {
                    if let Err(place) = state.admitted.0.binary_search(&set) {
                        state.admitted.0.insert(place, set);
                    }
                    Reading::Done
                }
            },
            _ => Reading::Malformed,
        };
        if reading == Reading::Done {
            self.sharing().advance(me, &mut state.sharing, &state.admitted, out);
        }
        if state.sharing.complete {
            state.admitted.0.clear();
        }
        reading
    }

    /// Runs `step` once sharing is complete.
    fn reconstruct(
        &self,
        state: &mut IvssState,
        out: &mut Outbox<IvssMsg>,
        step: impl FnOnce(Reconstruction, &mut ReconstructionState, &mut Outbox<ReconstructionMsg>) -> Reading,
    ) -> Reading {
        let Some(members) = state.sharing.members.filter(|_| state.sharing.complete) else { return Reading::Later };
        let row = state.sharing.rows.as_ref().and_then(|rows| rows.first());
        let layer = Reconstruction { setup: self.setup, members, row, may_be_ready: true };
        out.nested(IvssMsg::Reconstruction, |out| step(layer, &mut state.reconstruction, out))
    }
}

impl Layer for Ivss {
    type Msg = IvssMsg;
    type State = IvssState;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<IvssMsg>) -> IvssState {
        let mut sharing = self.sharing().start();
        if me == self.dealer {
            out.nested(IvssMsg::Sharing, |out| self.sharing().deal(&mut sharing, self.polynomial.as_slice(), out));
        }
        IvssState { sharing, admitted: Admitted::default(), reconstruction: ReconstructionState::default() }
    }

    fn receive(
        &self,
        me: Process,
        state: &mut IvssState,
        from: Address,
        msg: &IvssMsg,
        out: &mut Outbox<IvssMsg>,
    ) -> Reading {
        let IvssMsg::Reconstruction(msg) = msg else {
            let reading = out.nested(IvssMsg::Sharing, |out| self.share(me, state, from, msg, out));
            if !self.setup.guards(Guard::RowsAfterOpen) {
                let _ = self.reconstruct(state, out, |layer, state, out| {
                    layer.publish(state, out);
                    Reading::Done
                });
            }
            return reading;
        };
        self.reconstruct(state, out, |layer, state, out| {
            match (from, msg) {
                (Address::Host, ReconstructionMsg::Open) => layer.open(state, out),
                (Address::Process(from), ReconstructionMsg::Row(row)) => {
                    return layer.receive_row(state, from, row, out);
                }
                (Address::Process(from), ReconstructionMsg::Ready) => layer.receive_ready(state, from, out),
                _ => return Reading::Malformed,
            }
            Reading::Done
        })
    }
}

//! The real certification layer, with the real reader of its own "checked" statements.
//!
//! Only sharing reads those statements, and it admits a set once every member has vouched for it.
//! So they need not travel. Each process reads its own beside a statement from every other that
//! clears everything, and the properties put together what the processes then refuse.

use std::sync::Arc;

use crate::address::Address;
use crate::protocol::Setup;
use crate::protocol::certification::{Certification, CertificationMsg, CertificationState, Clearance, Clearances};
use crate::protocol::ivss::reconstruction::ReconstructionState;
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::{Process, Round};

/// The instance is P1's secret for itself. Sharing is ideal, so it does not matter whether P1 is correct.
pub(super) const DEALER: Process = Process::FIRST;
pub(super) const TARGET: Process = Process::FIRST;

pub(in crate::models) fn secret(
    state: &CertificationState,
    dealer: Process,
    target: Process,
) -> Option<&ReconstructionState> {
    Some(&state.history.get(&Round::FIRST)?.dealings[dealer.index()].as_ref()?.secrets[target.index()])
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(super) struct VoucherState {
    pub(super) certification: CertificationState,
    /// Of the last round.
    pub(super) clearances: Arc<Clearances>,
    /// Whether it was told to open the secret and is still in its round; and the latest round that it
    /// was told to enter.
    pub(super) open: bool,
    pub(super) round: Round,
}

pub(super) struct Voucher {
    pub(super) layer: Certification,
    /// The round whose statements are read.
    pub(super) last: Round,
    /// Whether lists are read only in that round, which makes far fewer states.
    pub(super) lists_wait: bool,
}

impl Layer for Voucher {
    type Msg = CertificationMsg;
    type State = VoucherState;

    fn setup(&self) -> &Setup {
        self.layer.setup()
    }

    fn start(&self, me: Process, out: &mut Outbox<CertificationMsg>) -> VoucherState {
        let (mut certification, everyone) = (self.layer.start(me, out), self.setup().params.everyone());
        // The rounds in between have no instance, so their lists are empty.
        for (round, lister) in itertools::iproduct!(2..self.last.0, everyone.iter()) {
            let list = CertificationMsg::List { round: Round(round), instances: Vec::new() };
            let _ = self.layer.receive(me, &mut certification, Address::Process(lister), &list, out);
        }
        let mut clearances = Clearances::new(*self.setup());
        let everything = Clearance { listers: everyone, members: everyone, except: Vec::new() };
        everyone.without(me).iter().for_each(|other| clearances.record(other, &everything));
        VoucherState { certification, clearances: Arc::new(clearances), open: false, round: Round::FIRST }
    }

    fn receive(
        &self,
        me: Process,
        state: &mut VoucherState,
        from: Address,
        msg: &CertificationMsg,
        out: &mut Outbox<CertificationMsg>,
    ) -> Reading {
        // A "ready" is only counted until there is a value, so it may as well come after.
        let has_value = || secret(&state.certification, DEALER, TARGET).is_some_and(|secret| secret.value.is_some());
        if matches!(msg, CertificationMsg::Ready { .. }) && !has_value() {
            return Reading::Later;
        }
        if matches!(msg, CertificationMsg::List { .. }) && self.lists_wait && state.round < self.last {
            return Reading::Later;
        }
        let mut sent = Outbox::default();
        let reading = self.layer.receive(me, &mut state.certification, from, msg, &mut sent);
        match *msg {
            _ if reading == Reading::Later => {}
            CertificationMsg::Open { .. } => state.open |= state.round == Round::FIRST,
            CertificationMsg::Enter(round) => (state.open, state.round) = (false, state.round.max(round)),
            _ => {}
        }
        for (target, msg) in sent {
            let CertificationMsg::Checked { round, clearance } = &msg else {
                let is_known = matches!(msg, CertificationMsg::List { round, .. } if round > Round::FIRST);
                out.push(if is_known { Target::Host } else { target }, msg);
                continue;
            };
            if *round == self.last {
                Arc::make_mut(&mut state.clearances).record(me, clearance);
            }
            out.push(Target::Host, msg);
        }
        reading
    }
}

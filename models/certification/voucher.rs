//! The real certification layer, and a tally of its own "checked" statements.
//!
//! Only sharing reads those statements, and it admits a set once every member has vouched for it.
//! So they need not travel: the properties put the processes' tallies together.

use super::{DEALER, TARGET, secret};
use crate::address::Address;
use crate::protocol::Setup;
use crate::protocol::certification::{Certification, CertificationMsg, CertificationState, Clearance, Clearances};
use crate::protocol::ivss::sharing::Admission;
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::{Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(super) struct VoucherState {
    pub(super) certification: CertificationState,
    /// For each candidate set with this process in it, the listers against whom it has cleared the set.
    pub(super) cleared: Vec<(ProcessSet, ProcessSet)>,
}

impl VoucherState {
    /// The candidate sets that still lack some statement from this process.
    pub(super) fn withheld(&self) -> impl Iterator<Item = ProcessSet> {
        self.cleared.iter().filter(|(set, listers)| set != listers).map(|(set, _)| *set)
    }
}

pub(super) struct Voucher {
    layer: Certification,
    /// The candidate sets that the properties ask about.
    sets: Vec<ProcessSet>,
}

impl Voucher {
    pub(super) fn new(setup: Setup, sets: Vec<ProcessSet>) -> Self {
        Self { layer: Certification(setup), sets }
    }

    /// Whether sharing takes `clearance` to cover all of `set`. No two statements do so only
    /// together, since the later one has all the members of the earlier, and FP only grows.
    fn covers(&self, set: ProcessSet, clearance: &Clearance) -> bool {
        let (mut clearances, everywhere) =
            (Clearances::new(self.setup().params), Clearance { listers: set, ..clearance.clone() });
        set.iter().for_each(|checker| clearances.record(checker, &everywhere));
        clearances.objection(set).is_none()
    }
}

impl Layer for Voucher {
    type Msg = CertificationMsg;
    type State = VoucherState;

    fn setup(&self) -> &Setup {
        self.layer.setup()
    }

    fn start(&self, me: Process, out: &mut Outbox<CertificationMsg>) -> VoucherState {
        let cleared = self.sets.iter().filter(|set| set.contains(me)).map(|&set| (set, ProcessSet::EMPTY));
        VoucherState { certification: self.layer.start(me, out), cleared: cleared.collect() }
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
        let mut sent = Outbox::default();
        let reading = self.layer.receive(me, &mut state.certification, from, msg, &mut sent);
        for (target, msg) in sent {
            let CertificationMsg::Checked { clearance, .. } = &msg else {
                out.push(target, msg);
                continue;
            };
            for (set, listers) in &mut state.cleared {
                let fresh = (clearance.listers & *set) - *listers;
                if !fresh.is_empty() && self.covers(*set, clearance) {
                    *listers |= fresh;
                }
            }
            out.push(Target::Host, msg);
        }
        reading
    }
}

//! The real IVSS layer, and the order in which it reads statements.
//!
//! At n=5 a dealer can hold 2²⁰ sets of them. All that they can do is complete a candidate set, in
//! whichever order they come. So a case may name that set, and read only its statements, in order.
//! Likewise a "ready" is only counted until there is a value, so it may as well come after.

use itertools::iproduct;

use crate::address::Address;
use crate::protocol::Setup;
use crate::protocol::ivss::reconstruction::ReconstructionMsg::Ready;
use crate::protocol::ivss::sharing::SharingMsg::Equal;
use crate::protocol::ivss::{Ivss, IvssMsg, IvssState};
use crate::protocol::layer::{Layer, Outbox, Reading};
use crate::{Process, ProcessSet};

pub(super) struct Reader {
    pub(super) layer: Ivss,
    /// `None` reads every statement as it comes.
    pub(super) in_order: Option<ProcessSet>,
}

impl Layer for Reader {
    type Msg = IvssMsg;
    type State = IvssState;

    fn setup(&self) -> &Setup {
        self.layer.setup()
    }

    fn start(&self, me: Process, out: &mut Outbox<IvssMsg>) -> IvssState {
        self.layer.start(me, out)
    }

    fn receive(
        &self,
        me: Process,
        state: &mut IvssState,
        from: Address,
        msg: &IvssMsg,
        out: &mut Outbox<IvssMsg>,
    ) -> Reading {
        if let (Some(set), Address::Process(from), &IvssMsg::Sharing(Equal(peers))) = (self.in_order, from, msg) {
            if state.sharing.complete || !peers.with(from).is_subset(set) {
                return Reading::Done;
            }
            let is_unread = |&(i, j): &(Process, Process)| i != j && !state.sharing.equal[i].contains(j);
            let next = iproduct!(set.iter(), set.iter()).find(is_unread);
            if next.is_some_and(|next| peers.iter().any(|peer| next < (from, peer))) {
                return Reading::Later;
            }
        }
        let is_early = *msg == IvssMsg::Reconstruction(Ready) && state.reconstruction.value.is_none();
        if self.in_order.is_some() && is_early {
            return Reading::Later;
        }
        self.layer.receive(me, state, from, msg, out)
    }
}

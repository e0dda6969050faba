//! The coin's attachments joined to certification by the node's own wiring, up to the publishing of rows.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::coin::attachments::OneTarget;
use super::ivss::polynomial;
use crate::address::Address;
use crate::algebra::Polynomial;
use crate::protocol::Setup;
use crate::protocol::certification::{Certification, CertificationMsg, CertificationState};
use crate::protocol::coin::CoinMsg;
use crate::protocol::coin::attachments::{Attachments, AttachmentsState};
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::protocol::node::wiring;
use crate::protocol::statement::Statement;
use crate::{Process, ProcessSet, Round};

pub(super) const ROUND: Round = Round::FIRST;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Msg {
    Coin(CoinMsg),
    Certification(CertificationMsg),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coin(msg) => msg.fmt(f),
            Self::Certification(msg) => msg.fmt(f),
        }
    }
}

/// Follows the secrets that `dealers` share for `target`, each with the candidate set `members`.
#[derive(Clone, Copy)]
pub(super) struct Publishing {
    pub(super) setup: Setup,
    pub(super) dealers: ProcessSet,
    pub(super) target: Process,
    pub(super) members: ProcessSet,
    /// Where published rows go: to all, or to the host if reconstruction is ideal.
    pub(super) rows_to: Target,
}

impl Publishing {
    pub(super) fn row(&self, process: Process) -> Polynomial {
        polynomial(self.setup.params).row(self.setup.field, process)
    }

    fn coin(&self) -> OneTarget {
        OneTarget { layer: Attachments(self.setup), target: self.target }
    }

    /// What the node's wiring hands to certification for `output`, in the followed instances.
    fn forwarded(&self, me: Process, output: Statement) -> impl Iterator<Item = CertificationMsg> {
        let secrets = if self.members.contains(me) { self.setup.params.n() } else { 0 };
        let events = wiring::events(output, |_, _| vec![self.row(me); secrets].into());
        events.into_iter().filter_map(|event| match event {
            Statement::Certification(
                CertificationMsg::Shared { dealer, .. } | CertificationMsg::Open { dealer, .. },
            ) if !self.dealers.contains(dealer) => None,
            Statement::Certification(event) => Some(event),
            _ => None,
        })
    }
}

impl Layer for Publishing {
    type Msg = Msg;
    type State = (AttachmentsState, CertificationState);

    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<Msg>) -> Self::State {
        let coin = out.nested(Msg::Coin, |out| self.coin().start(me, out));
        (coin, out.nested(Msg::Certification, |out| Certification(self.setup).start(me, out)))
    }

    fn receive(
        &self,
        me: Process,
        state: &mut Self::State,
        from: Address,
        msg: &Msg,
        out: &mut Outbox<Msg>,
    ) -> Reading {
        let (certification, mut sent) = (Certification(self.setup), Outbox::default());
        let reading = match msg {
            Msg::Certification(msg) => certification.receive(me, &mut state.1, from, msg, &mut sent),
            Msg::Coin(msg) => {
                let (mut requests, mut events) = (Outbox::default(), Vec::new());
                if let CoinMsg::Shared(dealer) = *msg {
                    events.extend(
                        self.forwarded(me, Statement::Sharing(ROUND, dealer, SharingMsg::Shared(self.members))),
                    );
                }
                let reading = self.coin().receive(me, &mut state.0, from, msg, &mut requests);
                for (to, request) in requests {
                    events.extend(self.forwarded(me, Statement::Coin(ROUND, request.clone())));
                    out.push(to, Msg::Coin(request));
                }
                for event in events {
                    // It waits only for the sharing, which the coin has seen complete.
                    let _ = certification.receive(me, &mut state.1, Address::Host, &event, &mut sent);
                }
                reading
            }
        };
        let rows = sent.into_iter().filter(|(_, msg)| matches!(msg, CertificationMsg::Rows { .. }));
        rows.for_each(|(_, msg)| out.push(self.rows_to, Msg::Certification(msg)));
        reading
    }
}

//! The inferable common coin, ICC (Appendix II), over IVSS.
//!
//! Every correct process finishes. Unless a reconstruction goes wrong, each bit is every correct
//! process's output with probability at least 1/4.
//!
//! It has two halves that meet in three events. [`Attachments`] ties a random value to each
//! process, and [`Core`] settles whose values count. Steps 1 and 2, dealing, belong to the node.

pub(crate) mod attachments;
pub(crate) mod core;

use std::collections::VecDeque;
use std::fmt;

use serde::{Deserialize, Serialize};

use self::attachments::{Attachments, AttachmentsState};
use self::core::{Core, CoreState};
use super::Setup;
use super::layer::{Layer, Outbox, Reading, Target};
use crate::address::Address;
use crate::algebra::Element;
use crate::{Bit, Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum CoinMsg {
    /// A-Cast: "attach T_i to i".
    Attach(ProcessSet),
    /// A-Cast: "i accepts A_i".
    Accept(ProcessSet),
    /// A-Cast: "Reconstruct Enabled", with (H_i, S_i).
    Enable { counted: ProcessSet, supporters: ProcessSet },
    /// From IVSS: this dealer's sharing is complete.
    Shared(Process),
    /// To IVSS: reconstruct x_{dealer,target}.
    Open { dealer: Process, target: Process },
    /// From IVSS.
    Opened { dealer: Process, target: Process, value: Element },
    /// Between the halves: this process is in 𝒜_i.
    Attached(Process),
    /// Between the halves: step 5 is done.
    Enabled,
    /// Between the halves: whether v_target is 0.
    Value { target: Process, zero: bool },
    /// The coin, and the H that gave it.
    Output { coin: Bit, counted: ProcessSet },
}

impl fmt::Display for CoinMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Attach(dealers) => write!(f, "attach T = {dealers}"),
            Self::Accept(accepted) => write!(f, "accept A = {accepted}"),
            Self::Enable { counted, supporters } => write!(f, "enable with H = {counted}, S = {supporters}"),
            Self::Shared(dealer) => write!(f, "{dealer}'s secrets are shared"),
            Self::Open { dealer, target } => write!(f, "open {dealer}'s secret for {target}"),
            Self::Opened { dealer, target, value } => write!(f, "{dealer}'s secret for {target} is {value}"),
            Self::Attached(process) => write!(f, "{process} is attached"),
            Self::Enabled => write!(f, "reconstruction is enabled"),
            Self::Value { target, zero } => write!(f, "{target}'s value is {}", if *zero { "0" } else { "not 0" }),
            Self::Output { coin, counted } => write!(f, "coin {coin} from H = {counted}"),
        }
    }
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct CoinState {
    pub(crate) attachments: AttachmentsState,
    pub(crate) core: CoreState,
}

#[derive(Clone, Debug)]
pub(crate) struct Coin(pub(crate) Setup);

impl Coin {
    fn dispatch(
        &self,
        me: Process,
        state: &mut CoinState,
        from: Address,
        msg: &CoinMsg,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        match msg {
            CoinMsg::Attach(_) | CoinMsg::Shared(_) | CoinMsg::Opened { .. } | CoinMsg::Enabled => {
                Attachments(self.0).receive(me, &mut state.attachments, from, msg, out)
            }
            _ => Core(self.0).receive(me, &mut state.core, from, msg, out),
        }
    }
}

impl Layer for Coin {
    type Msg = CoinMsg;
    type State = CoinState;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, me: Process, out: &mut Outbox<CoinMsg>) -> CoinState {
        CoinState { attachments: Attachments(self.0).start(me, out), core: Core(self.0).start(me, out) }
    }

    fn receive(
        &self,
        me: Process,
        state: &mut CoinState,
        from: Address,
        msg: &CoinMsg,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        let mut sent = Outbox::default();
        let reading = self.dispatch(me, state, from, msg, &mut sent);
        let mut queue: VecDeque<_> = sent.into_iter().collect();
        while let Some((target, msg)) = queue.pop_front() {
            if target == Target::Host && matches!(msg, CoinMsg::Attached(_) | CoinMsg::Enabled | CoinMsg::Value { .. })
            {
                let mut sent = Outbox::default();
                // The halves emit these in the order in which the other can read them.
                let _ = self.dispatch(me, state, Address::Host, &msg, &mut sent);
                queue.extend(sent);
            } else {
                out.push(target, msg);
            }
        }
        reading
    }
}

//! The half of ICC that ties a value to each process: steps 3, 6, 7 and the set 𝒜 of step 4.
//!
//! Each target has its own slot; the slots share only 𝒯 and whether step 5 is done. These rules
//! stay live after the coin is output, because slower processes need this one's rows.

use super::CoinMsg;
use crate::address::Address;
use crate::protocol::layer::{Layer, Outbox, Reading};
use crate::protocol::{Guard, Setup, Threshold, Variant};
use crate::{Process, ProcessSet};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Attachment {
    Unknown,
    /// T_j, whose secrets are still closed here.
    Closed(ProcessSet),
    /// The dealers still awaited, and the sum so far, mod u. With none awaited it is v_j.
    Opening {
        awaited: ProcessSet,
        sum: u8,
    },
}

#[derive(Debug, Eq, Hash, PartialEq)]
pub(crate) struct AttachmentsState {
    /// 𝒯_i.
    pub(crate) shared: ProcessSet,
    pub(crate) announced: bool,
    pub(crate) enabled: bool,
    pub(crate) targets: smallvec::SmallVec<[Attachment; 4]>,
}

/// `SmallVec` would clone its members one by one.
impl Clone for AttachmentsState {
    fn clone(&self) -> Self {
        Self { targets: smallvec::SmallVec::from_slice(&self.targets), ..*self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Attachments(pub(crate) Setup);

impl Attachments {
    /// Step 3: attach the first t+1 dealers whose sharing completes.
    fn attach(&self, state: &mut AttachmentsState, out: &mut Outbox<CoinMsg>) {
        if let Some(dealers) = self.0.first(state.shared, Threshold::Dealers).filter(|_| !state.announced) {
            state.announced = true;
            out.acast(CoinMsg::Attach(dealers));
        }
    }

    /// Step 4: j joins 𝒜_i once all of T_j is shared.
    fn admit(
        &self,
        state: &mut AttachmentsState,
        target: Process,
        dealers: ProcessSet,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        let sized = dealers.len() == self.0.needs(Threshold::Dealers) || self.0.as_printed(Variant::UnsizedAttach);
        if !sized || !dealers.is_subset(self.0.params.everyone()) {
            return Reading::Malformed;
        }
        if state.targets[target.index()] != Attachment::Unknown {
            return Reading::Done;
        }
        if !dealers.is_subset(state.shared) && self.0.guards(Guard::AttachShared) {
            return Reading::Later;
        }
        state.targets[target.index()] = Attachment::Closed(dealers);
        out.emit(CoinMsg::Attached(target));
        if self.0.guards(Guard::OpenLateComers) {
            self.open(state, target, out);
        }
        Reading::Done
    }

    /// Step 6: after step 5, open the secrets attached to a member of 𝒜_i. No other rule opens one.
    fn open(&self, state: &mut AttachmentsState, target: Process, out: &mut Outbox<CoinMsg>) {
        let Attachment::Closed(dealers) = state.targets[target.index()] else { return };
        if state.enabled || !self.0.guards(Guard::OpenAfterEnabled) {
            dealers.iter().for_each(|dealer| out.emit(CoinMsg::Open { dealer, target }));
            Self::await_secrets(state, target, dealers, 0, out);
        }
    }

    /// Step 7: v_j is the sum of its secrets' representatives, mod u.
    fn await_secrets(
        state: &mut AttachmentsState,
        target: Process,
        awaited: ProcessSet,
        sum: u8,
        out: &mut Outbox<CoinMsg>,
    ) {
        state.targets[target.index()] = Attachment::Opening { awaited, sum };
        if awaited.is_empty() {
            out.emit(CoinMsg::Value { target, zero: sum == 0 });
        }
    }
}

impl Layer for Attachments {
    type Msg = CoinMsg;
    type State = AttachmentsState;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, _: Process, _: &mut Outbox<CoinMsg>) -> AttachmentsState {
        let targets = smallvec::smallvec![Attachment::Unknown; self.0.params.n()];
        let enabled = !self.0.guards(Guard::StartsDisabled);
        AttachmentsState { shared: ProcessSet::EMPTY, announced: false, enabled, targets }
    }

    fn receive(
        &self,
        _: Process,
        state: &mut AttachmentsState,
        from: Address,
        msg: &CoinMsg,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        match (from, msg) {
            (Address::Host, &CoinMsg::Shared(dealer)) => {
                state.shared.insert(dealer);
                self.attach(state, out);
            }
            (Address::Process(target), &CoinMsg::Attach(dealers)) => return self.admit(state, target, dealers, out),
            (Address::Host, CoinMsg::Enabled) if state.enabled => {}
            (Address::Host, CoinMsg::Enabled) => {
                state.enabled = true;
                self.0.params.everyone().iter().for_each(|target| self.open(state, target, out));
            }
            (Address::Host, &CoinMsg::Opened { dealer, target, value }) => {
                let Attachment::Opening { awaited, sum } = state.targets[target.index()] else { return Reading::Later };
                if awaited.contains(dealer) {
                    let range = self.0.params.coin_range();
                    let sum = (sum + value.0 % range) % range;
                    let rest = self.0.guards(Guard::AllSecrets).then(|| awaited.without(dealer));
                    Self::await_secrets(state, target, rest.unwrap_or_default(), sum, out);
                }
            }
            _ => return Reading::Malformed,
        }
        Reading::Done
    }
}

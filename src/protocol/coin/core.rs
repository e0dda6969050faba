//! The half of ICC that settles whose values count: steps 4, 5 and 8.
//!
//! Before any secret opens, a common core of at least n/3 processes is fixed that lies in every H
//! that a correct process accepts.

use super::CoinMsg;
use crate::address::Address;
use crate::algebra::Graph;
use crate::protocol::layer::{Layer, Outbox, Reading};
use crate::protocol::{Guard, Setup, Threshold, Variant};
use crate::{Bit, Process, ProcessSet};

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct CoreState {
    /// 𝒜_i.
    pub(crate) attached: ProcessSet,
    pub(crate) accepted: bool,
    /// 𝒮_i.
    pub(crate) supporters: ProcessSet,
    /// A_l, for each l of 𝒮_i.
    pub(crate) accepts: Graph,
    pub(crate) enabled: bool,
    /// Those whose value is known, and those for whom it is 0.
    pub(crate) valued: ProcessSet,
    pub(crate) zeros: ProcessSet,
    pub(crate) output: Option<Bit>,
}

#[derive(Clone, Debug)]
pub(crate) struct Core(pub(crate) Setup);

impl Core {
    /// Step 5: j joins 𝒮_i once all of A_j is attached.
    fn support(&self, state: &mut CoreState, from: Process, accepted: ProcessSet) -> Reading {
        if accepted.len() != self.0.needs(Threshold::Accepted) && !self.0.as_printed(Variant::UnsizedAttach) {
            return Reading::Malformed;
        }
        if state.supporters.contains(from) {
            return Reading::Done;
        }
        if !accepted.is_subset(state.attached) && self.0.guards(Guard::AcceptAttached) {
            return if self.0.guards(Guard::AcceptWaits) { Reading::Later } else { Reading::Done };
        }
        state.supporters.insert(from);
        state.accepts[from] = accepted;
        Reading::Done
    }

    fn advance(&self, state: &mut CoreState, out: &mut Outbox<CoinMsg>) {
        // Step 4: accept the first n−t attached processes.
        if let Some(accepted) = self.0.first(state.attached, Threshold::Accepted).filter(|_| !state.accepted) {
            state.accepted = true;
            out.acast(CoinMsg::Accept(accepted));
            if !self.0.guards(Guard::EnabledAtStepFive) {
                out.emit(CoinMsg::Enabled);
            }
        }
        // Step 5: n−t supporters enable reconstruction.
        if let Some(supporters) = self.0.first(state.supporters, Threshold::Supporters).filter(|_| !state.enabled) {
            state.enabled = true;
            out.acast(CoinMsg::Enable { counted: state.attached, supporters });
            out.emit(CoinMsg::Enabled);
        }
    }

    /// Step 8: anyone's (H,S) will do, if H holds all that its n−t supporters accepted.
    fn toss(
        &self,
        state: &mut CoreState,
        counted: ProcessSet,
        supporters: ProcessSet,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        let checks = !self.0.as_printed(Variant::UncheckedCore);
        if checks && supporters.len() != self.0.needs(Threshold::Supporters) {
            return Reading::Malformed;
        }
        if state.output.is_some() {
            return Reading::Done;
        }
        let valued = counted.is_subset(state.valued) || !self.0.guards(Guard::AllValues);
        if !supporters.is_subset(state.supporters) || !counted.is_subset(state.attached) || !valued {
            return Reading::Later;
        }
        if checks && !supporters.iter().all(|l| state.accepts[l].is_subset(counted)) {
            return Reading::Malformed;
        }
        let coin = Bit::from((counted & state.zeros).is_empty());
        state.output = Some(coin);
        out.emit(CoinMsg::Output { coin, counted });
        Reading::Done
    }
}

impl Layer for Core {
    type Msg = CoinMsg;
    type State = CoreState;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, _: Process, _: &mut Outbox<CoinMsg>) -> CoreState {
        CoreState { accepts: Graph::empty(self.0.params.n()), ..Default::default() }
    }

    fn receive(
        &self,
        me: Process,
        state: &mut CoreState,
        from: Address,
        msg: &CoinMsg,
        out: &mut Outbox<CoinMsg>,
    ) -> Reading {
        let has_said_all = |state: &CoreState| state.accepted && state.enabled && state.output.is_some();
        if has_said_all(state) {
            return Reading::Done;
        }
        let reading = match (from, msg) {
            (Address::Host, &CoinMsg::Attached(process)) => {
                state.attached.insert(process);
                Reading::Done
            }
            (Address::Process(from), &CoinMsg::Accept(accepted)) => self.support(state, from, accepted),
            (Address::Host, &CoinMsg::Value { target, .. }) if !state.attached.contains(target) => Reading::Later,
            (Address::Host, CoinMsg::Value { .. }) if !state.enabled && self.0.guards(Guard::OpenAfterEnabled) => {
                Reading::Later
            }
            (Address::Host, &CoinMsg::Value { target, zero }) => {
                if state.valued.insert(target) && zero {
                    state.zeros.insert(target);
                }
                Reading::Done
            }
            (Address::Process(from), CoinMsg::Enable { .. }) if from != me && !self.0.guards(Guard::AnyonesCore) => {
                Reading::Done
            }
            (Address::Process(_), &CoinMsg::Enable { counted, supporters }) => {
                self.toss(state, counted, supporters, out)
            }
            _ => Reading::Malformed,
        };
        if reading == Reading::Done {
            self.advance(state, out);
        }
        if has_said_all(state) {
            *state = CoreState { accepted: true, enabled: true, output: state.output, ..Default::default() };
        }
        reading
    }
}

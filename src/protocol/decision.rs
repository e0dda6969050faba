//! ABA step 2d: deciding, and halting safely.
//!
//! A process that halts stops relaying A-Casts, which others may need. So it halts only when
//! enough plain "decided" messages are under way to make every correct process decide.

use super::aba_message::AbaMsg;
use super::acast::Tally;
use super::layer::{Layer, Outbox, Reading, Target};
use super::{Setup, Threshold, Variant};
use crate::address::Address;
use crate::{Bit, Process};

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct DecisionState {
    pub(crate) value: Option<Bit>,
    pub(crate) halted: bool,
    pub(crate) announcements: Tally<Bit>,
    pub(crate) decided: Tally<Bit>,
}

#[derive(Clone, Debug)]
pub(crate) struct Decision(pub(crate) Setup);

impl Decision {
    fn decide(&self, state: &mut DecisionState, bit: Bit, out: &mut Outbox<AbaMsg>) {
        if state.value.is_some() {
            return;
        }
        state.value = Some(bit);
        state.announcements = Tally::default();
        if self.0.as_printed(Variant::HaltOnOutput) {
            state.halted = true;
        } else {
            out.push(Target::Each, AbaMsg::Decided(bit));
        }
    }
}

impl Layer for Decision {
    type Msg = AbaMsg;
    type State = DecisionState;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, _: Process, _: &mut Outbox<AbaMsg>) -> DecisionState {
        DecisionState::default()
    }

    fn receive(
        &self,
        _: Process,
        state: &mut DecisionState,
        from: Address,
        msg: &AbaMsg,
        out: &mut Outbox<AbaMsg>,
    ) -> Reading {
        let Address::Process(from) = from else { return Reading::Malformed };
        match *msg {
            _ if state.halted => {}
            AbaMsg::CompleteWith(_) if state.value.is_some() => {}
            AbaMsg::CompleteWith(bit) => {
                if state.announcements.add(from, &bit) >= Some(self.0.needs(Threshold::Completions)) {
                    self.decide(state, bit, out);
                }
            }
            // The paper has no such message.
            AbaMsg::Decided(_) if self.0.as_printed(Variant::HaltOnOutput) => {}
            AbaMsg::Decided(bit) => {
                let count = state.decided.add(from, &bit);
                if count >= Some(self.0.needs(Threshold::DecidedToJoin)) {
                    self.decide(state, bit, out);
                }
                if count >= Some(self.0.needs(Threshold::DecidedToHalt)) {
                    *state = DecisionState { value: state.value, halted: true, ..Default::default() };
                }
            }
            _ => return Reading::Malformed,
        }
        Reading::Done
    }
}

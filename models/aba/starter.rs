//! The real ABA layer, with an input that the adversary picks.
//!
//! Input vectors differ only in round 1, so one search over all of them shares the later rounds.

use crate::address::Address;
use crate::protocol::Setup;
use crate::protocol::aba::{Aba, AbaMsg, AbaState};
use crate::protocol::layer::{Layer, Outbox, Reading};
use crate::{Bit, Process, Round};

/// Starts on the host's "start Vote 1", and until then lets everything wait.
pub(super) struct Starter(pub(super) Setup);

impl Starter {
    pub(super) fn input(bit: Bit) -> AbaMsg {
        AbaMsg::StartVote(Round::FIRST, bit)
    }
}

impl Layer for Starter {
    type Msg = AbaMsg;
    type State = Option<AbaState>;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, _: Process, _: &mut Outbox<AbaMsg>) -> Self::State {
        None
    }

    fn receive(
        &self,
        me: Process,
        state: &mut Self::State,
        from: Address,
        msg: &AbaMsg,
        out: &mut Outbox<AbaMsg>,
    ) -> Reading {
        let layer = |input| Aba { setup: self.0, input };
        match (&mut *state, from, msg) {
            // Only starting reads the input.
            (Some(state), ..) => layer(Bit::Zero).receive(me, state, from, msg, out),
            (None, Address::Host, &AbaMsg::StartVote(Round::FIRST, input)) => {
                *state = Some(layer(input).start(me, out));
                Reading::Done
            }
            (None, ..) => Reading::Later,
        }
    }
}

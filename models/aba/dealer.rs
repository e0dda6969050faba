//! The real ABA layer, with the one effect of the ideal coin that ABA sees before its output: a process
//! that begins a coin sends everyone rows.

use crate::Process;
use crate::address::Address;
use crate::protocol::Setup;
use crate::protocol::aba::{Aba, AbaMsg, AbaState};
use crate::protocol::layer::{Layer, Outbox, Reading, Target};

pub(super) struct Dealer {
    pub(super) aba: Aba,
    /// Whether any correct process heeds them.
    pub(super) sends_rows: bool,
}

impl Layer for Dealer {
    type Msg = AbaMsg;
    type State = AbaState;

    fn setup(&self) -> &Setup {
        &self.aba.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<AbaMsg>) -> AbaState {
        self.aba.start(me, out)
    }

    fn receive(
        &self,
        me: Process,
        state: &mut AbaState,
        from: Address,
        msg: &AbaMsg,
        out: &mut Outbox<AbaMsg>,
    ) -> Reading {
        let reading = self.aba.receive(me, state, from, msg, out);
        let coin = out.messages().find(|sent| matches!(sent, AbaMsg::StartCoin(_))).cloned();
        if let Some(coin) = coin.filter(|_| self.sends_rows) {
            out.push(Target::Each, coin);
        }
        reading
    }
}

//! [`Address::Everyone`](crate::address::Address::Everyone) on the network: the checked A-Cast, once
//! for each message. Everyone delivers an origin's messages in the same order.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::net::guest::{Message, Sent, Slot};
use crate::net::wire::Position;
use crate::protocol::Setup;
use crate::protocol::acast::{ACast, ACastMsg, ACastState};
use crate::protocol::layer::{Layer, Outbox};
use crate::{Params, Process};

/// How many of an origin's messages may be under way at one peer.
const WINDOW: u32 = 16;

/// An actor's encoded message, on its way.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
pub(in crate::net) enum Envelope {
    Direct(Bytes),
    Cast { origin: Process, number: u32, step: ACastMsg<Bytes> },
}

impl Message for Envelope {
    type Payload = Bytes;

    fn trusted_source(&self) -> Option<Process> {
        if let Self::Cast { origin, .. } = *self { Some(origin) } else { None }
    }

    fn slot(&self, _: Params) -> Option<Slot> {
        let Self::Cast { origin, number, step } = self else { return None };
        let (kind, is_relay) = Slot::of_step(step);
        Some(Slot { position: Some(Position { lane: origin.index() as u16, number: *number }), kind, is_relay })
    }

    fn payload(&mut self) -> Option<&mut Bytes> {
        if let Self::Cast { step, .. } = self { Some(step.value_mut()) } else { None }
    }
}

#[derive(Clone, Default)]
struct Origin {
    next: u32,
    /// By number, each with its value once that is delivered.
    casts: BTreeMap<u32, (ACastState<Bytes>, Option<Bytes>)>,
}

pub(super) struct Broadcasts {
    setup: Setup,
    me: Process,
    started: u32,
    origins: Vec<Origin>,
}

impl Broadcasts {
    pub(super) fn new(params: Params, me: Process) -> Self {
        Self { setup: Setup::deployed(params), me, started: 0, origins: vec![Origin::default(); params.n()] }
    }

    pub(super) fn window(&self, origin: usize) -> Range<u32> {
        self.origins.get(origin).map_or(0..0, |origin| origin.next..origin.next + WINDOW)
    }

    pub(super) fn start(&mut self, value: Bytes, sent: &mut Sent<Envelope>) {
        let mut steps = Outbox::default();
        ACast { setup: self.setup, sender: self.me, input: Some(value) }.start(self.me, &mut steps);
        self.carry_out(self.me, self.started, steps, sent);
        self.started += 1;
    }

    pub(super) fn relay(
        &mut self,
        from: Process,
        (origin, number): (Process, u32),
        step: &ACastMsg<Bytes>,
        sent: &mut Sent<Envelope>,
    ) {
        let is_near = from == self.me || number < self.window(origin.index()).end;
        let Some(state) = self.origins.get_mut(origin.index()).filter(|state| is_near && number >= state.next) else {
            return;
        };
        let (layer, mut steps) = (ACast { setup: self.setup, sender: origin, input: None }, Outbox::default());
        let cast = &mut state.casts.entry(number).or_default().0;
        let _ = layer.receive(self.me, cast, Address::Process(from), step, &mut steps);
        self.carry_out(origin, number, steps, sent);
    }

    /// The next message of `origin`, once it is delivered.
    pub(super) fn take(&mut self, origin: Process) -> Option<Bytes> {
        let state = self.origins.get_mut(origin.index())?;
        let value = state.casts.get_mut(&state.next)?.1.take()?;
        state.casts.remove(&state.next);
        state.next += 1;
        Some(value)
    }

    fn carry_out(&mut self, origin: Process, number: u32, steps: Outbox<ACastMsg<Bytes>>, sent: &mut Sent<Envelope>) {
        for (_, step) in steps {
            if let ACastMsg::Delivered(value) = step {
                self.origins[origin.index()].casts.entry(number).or_default().1 = Some(value);
            } else {
                sent.push(self.setup.params.everyone(), Envelope::Cast { origin, number, step });
            }
        }
    }
}

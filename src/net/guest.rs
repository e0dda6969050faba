//! What the runtime asks of whatever it hosts.

use std::time::Instant;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::wire::{MAX_ITEM_BYTES, Position, Version};
use crate::protocol::acast::ACastMsg;
use crate::{Params, Process, ProcessSet};

/// A role that a correct process fills at most once towards each peer, such as "echo of P2's batch
/// 5". Only a sender's first message for a slot is delivered, so a link may repeat itself.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Slot {
    pub(super) position: Option<Position>,
    pub(super) kind: u8,
    /// Whether the payload is one that another process has sent to everyone, at this position.
    pub(super) is_relay: bool,
}

impl Slot {
    pub(super) const ECHO: u8 = 1;
    pub(super) const READY: u8 = 2;

    /// The kind of a step of A-Cast, and whether it relays.
    pub(super) fn of_step<V>(step: &ACastMsg<V>) -> (u8, bool) {
        match step {
            ACastMsg::Msg(_) | ACastMsg::Delivered(_) => (0, false),
            ACastMsg::Echo(_) => (Self::ECHO, true),
            ACastMsg::Ready(_) => (Self::READY, true),
        }
    }
}

/// What the links need to know of a message.
pub(crate) trait Message: Clone + Eq + Send + Serialize + DeserializeOwned + 'static {
    /// Bytes that clones share.
    type Payload: AsRef<[u8]> + Clone + From<Vec<u8>> + Send;

    /// Added to the name of the session, so that nodes that would misread each other never connect.
    const DIALECT: &str = "";

    /// The earliest that any release has spoken in this dialect.
    const OLDEST_VERSION: Version = Version::One;

    /// The limit for an item with a message that [is long](Self::is_long).
    const LONGEST_ITEM: usize = MAX_ITEM_BYTES;

    /// The origin of its A-Cast, if a payload is to be taken from anyone else only once enough back it for
    /// A-Cast to act. Faulty relays then cannot make a node store anything but digests.
    fn trusted_source(&self) -> Option<Process> {
        None
    }

    /// Whether its payload may be longer than others, and take a while to arrive. Only the first variant may.
    fn is_long(&self) -> bool {
        false
    }

    /// Messages without a slot arrive in order, and are told from their repeats by counting.
    fn slot(&self, params: Params) -> Option<Slot>;

    /// The part that a digest may stand for on a link.
    fn payload(&mut self) -> Option<&mut Self::Payload>;
}

/// Messages with their recipients, in the order sent.
pub(super) struct Sent<M>(pub(super) Vec<(ProcessSet, M)>);

impl<M: Eq> Sent<M> {
    /// A run of equal messages becomes one, which is encoded and kept once.
    pub(super) fn push(&mut self, to: ProcessSet, msg: M) {
        match self.0.last_mut() {
            Some((recipients, last)) if (*recipients & to).is_empty() && *last == msg => *recipients |= to,
            _ => self.0.push((to, msg)),
        }
    }
}

/// A timer or random choice that a guest has asked for, and how it comes out.
#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize, Deserialize)]
pub(super) struct Alarm {
    pub(super) serial: u64,
    pub(super) choice: usize,
}

/// What the actor did wrong, if anything.
pub(super) type Conduct = Result<(), String>;

/// An actor with its state, which sends only to processes.
///
/// What it sends must follow from its messages and alarms alone: that is how it is restored after a
/// restart. The methods that change it, and [`Self::next_alarm`], are all called on one thread.
pub(super) trait Guest: Send + 'static {
    type Msg: Message;

    fn start(&mut self, sent: &mut Sent<Self::Msg>) -> Conduct;

    /// Whether `msg` could still matter. What cannot is neither delivered nor stored.
    fn heeds(&self, from: Process, msg: &Self::Msg) -> bool;

    /// What a whole message takes from its sender's budget. `None` if no correct peer sends it. Only those may be
    /// free that have a slot and a small size, or that relay what enough others back.
    fn cost(&self, from: Process, msg: &Self::Msg) -> Option<usize>;

    /// At least the cost of all that a correct peer can have got it to take. It never decreases.
    fn budget(&self) -> usize;

    fn receive(&mut self, from: Process, msg: Self::Msg, sent: &mut Sent<Self::Msg>) -> Conduct;

    fn next_alarm(&self) -> Option<(Instant, Alarm)> {
        None
    }

    fn ring(&mut self, _: Alarm, _: &mut Sent<Self::Msg>) -> Conduct {
        Ok(())
    }

    fn lanes(&self) -> u16;

    /// The numbers of `lane` that it takes now. It ignores earlier ones, and peers must hold back
    /// later ones. Neither end ever decreases.
    fn window(&self, lane: u16) -> std::ops::Range<u32>;

    /// Whether it has its result. It goes on serving its peers.
    fn is_done(&self) -> bool;
}

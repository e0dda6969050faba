//! Between an actor and its links: local delivery, encoding and credits. It does no I/O.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::Notify;

use super::Error;
use super::outbox::Outbox;
use super::wire::{Decoder, Item, Position, WireError};
use crate::{Params, Process, ProcessSet};

/// Items are joined into writes of about this size.
const CHUNK_BYTES: usize = 32 * 1024;

/// How many of its own messages an actor handles before the other tasks get a turn.
const LOCAL_BUDGET: usize = 4096;

/// Messages with their recipients, in the order sent.
pub(super) type Sent<M> = Vec<(Process, M)>;

/// A started actor with its state, which sends only to processes.
pub(super) trait Guest: Send + 'static {
    type Msg: Eq + Send + Serialize + DeserializeOwned;

    /// An error says what the actor did wrong.
    fn receive(&mut self, from: Process, msg: Self::Msg, sent: &mut Sent<Self::Msg>) -> Result<(), String>;

    fn position(&self, msg: &Self::Msg) -> Option<Position>;

    /// The first number of `lane` that peers must still hold back.
    fn horizon(&self, lane: u8) -> u32;

    /// Whether it has its result. It goes on serving its peers.
    fn is_done(&self) -> bool;
}

/// What a host tells the thread that waits for it.
pub(super) enum Event {
    Done(Process),
    /// It is done, and no peer needs it any more.
    Released,
    Failed(Error),
}

struct Peer {
    outbox: Outbox,
    /// The credits that it has been sent. Only the latest go out, so none pile up for a peer that
    /// does not read.
    credited: Vec<u32>,
    told_done: bool,
    /// Wakes the task that writes to it.
    bell: Arc<Notify>,
}

pub(super) struct Host<G: Guest> {
    /// Until the run ends or the actor fails.
    guest: Option<G>,
    me: Process,
    /// By index. A process's own entry rings for the messages that it sends itself.
    peers: Vec<Peer>,
    sent: Sent<G::Msg>,
    local: VecDeque<G::Msg>,
    horizons: Vec<u32>,
    /// The processes, this one among them, that have neither a result nor left.
    working: ProcessSet,
    messages: u64,
    events: Sender<Event>,
}

/// A host, as its tasks share it.
pub(super) struct Shared<G: Guest>(Mutex<Host<G>>);

impl<G: Guest> Shared<G> {
    /// `sent` is what the guest sent on starting.
    pub(super) fn new(params: Params, me: Process, guest: G, sent: Sent<G::Msg>, events: Sender<Event>) -> Self {
        let horizons = vec![0; params.n() + 1];
        let peer = |_| Peer {
            outbox: Outbox::new(horizons.len()),
            credited: horizons.clone(),
            told_done: false,
            bell: Arc::default(),
        };
        let (peers, local, working) =
            (params.everyone().iter().map(peer).collect(), VecDeque::new(), params.everyone());
        Self(Mutex::new(Host { guest: Some(guest), me, peers, sent, local, horizons, working, messages: 0, events }))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Host<G>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<G: Guest> Host<G> {
    pub(super) fn guest(&self) -> Option<&G> {
        self.guest.as_ref()
    }

    pub(super) fn take_guest(&mut self) -> Option<G> {
        self.guest.take()
    }

    pub(super) fn messages(&self) -> u64 {
        self.messages
    }

    pub(super) fn working(&self) -> ProcessSet {
        self.working
    }

    pub(super) fn bell(&self, peer: Process) -> Arc<Notify> {
        Arc::clone(&self.peers[peer.index()].bell)
    }

    /// Handles every complete item in `decoder`.
    pub(super) fn read(&mut self, from: Process, decoder: &mut Decoder) -> Result<(), WireError> {
        let mut read = || {
            while let Some(item) = decoder.next()? {
                match item {
                    Item::Message(msg) => self.deliver(from, msg),
                    Item::Credit(horizon) => self.peers[from.index()].outbox.credit(horizon),
                    Item::Done => self.release(from),
                }
            }
            Ok(())
        };
        let outcome = read();
        self.settle();
        outcome
    }

    /// Notes that `process` needs nothing more.
    pub(super) fn release(&mut self, process: Process) {
        if self.working == process.into() {
            let _ = self.events.send(Event::Released);
        }
        self.working = self.working.without(process);
    }

    /// Sends on what the guest has sent, and wakes the links that have something to write.
    pub(super) fn settle(&mut self) {
        self.post();
        for _ in 0..LOCAL_BUDGET {
            let Some(msg) = self.local.pop_front() else { break };
            self.deliver(self.me, msg);
            self.post();
        }
        let Some(guest) = &self.guest else { return };
        let mut has_news = false;
        for (lane, horizon) in (0..).zip(&mut self.horizons) {
            has_news |= std::mem::replace(horizon, guest.horizon(lane)) != *horizon;
        }
        if self.working.contains(self.me) && guest.is_done() {
            let _ = self.events.send(Event::Done(self.me));
            self.release(self.me);
            has_news = true;
        }
        for (index, peer) in self.peers.iter().enumerate() {
            let is_me = index == self.me.index();
            let has_work = if is_me { !self.local.is_empty() } else { has_news || peer.outbox.is_ready() };
            if has_work {
                peer.bell.notify_one();
            }
        }
    }

    /// Prepares for a new connection to `peer`, which has heard nothing on it.
    pub(super) fn greet(&mut self, peer: Process) {
        let peer = &mut self.peers[peer.index()];
        peer.credited.fill(0);
        peer.told_done = false;
    }

    /// The credits that `peer` has not been sent yet.
    pub(super) fn credits(&mut self, peer: Process) -> Vec<u8> {
        let mut chunk = Vec::new();
        for ((lane, &number), credited) in (0..).zip(&self.horizons).zip(&mut self.peers[peer.index()].credited) {
            if std::mem::replace(credited, number) != number {
                chunk.extend(Item::<()>::Credit(Position { lane, number }).encode().iter().flatten());
            }
        }
        chunk
    }

    /// The next bytes for `peer`, which may be none.
    pub(super) fn chunk(&mut self, peer: Process) -> Vec<u8> {
        let mut chunk = self.credits(peer);
        let peer = &mut self.peers[peer.index()];
        peer.outbox.drain_into(&mut chunk, CHUNK_BYTES);
        if !self.working.contains(self.me) && !std::mem::replace(&mut peer.told_done, true) {
            chunk.extend(Item::<()>::Done.encode().iter().flatten());
        }
        chunk
    }

    fn deliver(&mut self, from: Process, msg: G::Msg) {
        let Some(guest) = &mut self.guest else { return };
        let handled = catch_unwind(AssertUnwindSafe(|| guest.receive(from, msg, &mut self.sent)));
        if let Err(fault) = handled.unwrap_or_else(|_| Err(format!("panicked on a message from {from}"))) {
            self.fail(fault);
        }
    }

    fn post(&mut self) {
        let Some(guest) = &self.guest else { return };
        // A broadcast is a run of equal messages, and is encoded once.
        let mut last: Option<(G::Msg, Bytes)> = None;
        let posted = self.sent.drain(..).try_for_each(|(to, msg)| {
            if to == self.me {
                self.local.push_back(msg);
                return Ok(());
            }
            let item = match last.take() {
                Some((previous, item)) if previous == msg => item,
                _ => Item::Message(&msg).encode()?,
            };
            self.peers[to.index()].outbox.push(guest.position(&msg), item.clone());
            self.messages += 1;
            last = Some((msg, item));
            Ok::<_, WireError>(())
        });
        if let Err(error) = posted {
            self.fail(format!("sends {error}"));
        }
    }

    fn fail(&mut self, fault: String) {
        self.guest = None;
        let _ = self.events.send(Event::Failed(Error::Actor(self.me, fault)));
    }
}

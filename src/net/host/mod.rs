//! Between a guest and its links: credits, greetings, and what may leave when. It does no I/O.
//!
//! The links see only the last [`Snapshot`] that was published. With a journal, one is published only
//! once all that led to it is on disk.

mod history;
mod inbox;
mod outbox;
#[cfg(test)]
mod recovery;
#[cfg(test)]
pub(super) mod rig;
#[cfg(test)]
mod tests;

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::Notify;
use tracing::warn;

use self::history::History;
use self::inbox::{GRACE, Reference};
use self::outbox::Outbox;
use super::guest::{Guest, Message};
use super::state::{Group, Journal};
use super::wire::{Decoder, Incarnation, Item, MAX_ITEM_BYTES, Position, Version, WireError};
use super::{Error, StateError};
use crate::{Params, Process, ProcessSet};

/// Items are joined into writes of about this size.
const CHUNK_BYTES: usize = 32 * 1024;

/// How many of its own messages an actor handles before the other tasks get a turn.
const LOCAL_BUDGET: usize = 4096;

/// What a host tells the thread that waits for it.
pub(super) enum Event {
    Done(Process),
    /// It is done, and no peer needs it any more.
    Released,
    Failed(Error),
}

/// All that the outside may learn of a guest at one moment.
#[derive(Default, Eq, PartialEq)]
pub(super) struct Snapshot {
    letters: usize,
    /// By lane.
    horizons: Vec<u32>,
    is_done: bool,
}

/// One connection to a peer. Once a later one is opened, it carries nothing.
#[derive(Clone)]
pub(super) struct Line {
    peer: Process,
    /// Wakes the task that writes to it.
    pub(super) bell: Arc<Notify>,
}

/// What has been said on the latest connection to a peer.
struct Conversation {
    bell: Arc<Notify>,
    version: Version,
    outbox: Outbox,
    /// The credits that it has been sent. Only the latest go out, so none pile up for a peer that
    /// does not read.
    credited: Vec<u32>,
    told_done: bool,
    /// The ordinals to ask about.
    asks: Vec<u32>,
    shorts_read: u32,
    /// How many more of its messages without a slot were delivered on earlier connections.
    repeats: u64,
}

pub(super) struct Host<G: Guest> {
    params: Params,
    me: Process,
    incarnation: Incarnation,
    history: History<G>,
    published: Snapshot,
    /// How many letters an earlier run may have written.
    inherited: usize,
    /// By index.
    conversations: Vec<Option<Conversation>>,
    /// The peers that have said on their latest connection that they have their result, or leave for good.
    released: ProcessSet,
    /// The peers that have come back without their state.
    amnesiacs: ProcessSet,
    /// The peers that say that this process has.
    witnesses: ProcessSet,
    next_inquiry: Instant,
    /// Rings when [`Self::settle`] has work.
    bell: Arc<Notify>,
    events: Sender<Event>,
}

/// A host, as its tasks share it.
pub(super) struct Shared<G: Guest>(Mutex<Host<G>>);

impl<G: Guest> Shared<G> {
    pub(super) fn new(params: Params, me: Process, incarnation: Incarnation, guest: G, events: Sender<Event>) -> Self {
        Self(Mutex::new(Host {
            params,
            me,
            incarnation,
            published: Snapshot { horizons: vec![0; guest.lanes().into()], ..Snapshot::default() },
            history: History::new(params, me, guest),
            inherited: 0,
            conversations: params.everyone().iter().map(|_| None).collect(),
            released: ProcessSet::EMPTY,
            amnesiacs: ProcessSet::EMPTY,
            witnesses: ProcessSet::EMPTY,
            next_inquiry: Instant::now(),
            bell: Arc::default(),
            events,
        }))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Host<G>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<G: Guest> Host<G> {
    pub(super) fn guest(&self) -> Option<&G> {
        self.history.guest.as_ref()
    }

    pub(super) fn take_guest(&mut self) -> Option<G> {
        self.history.guest.take()
    }

    pub(super) fn messages(&self) -> u64 {
        self.history.messages
    }

    /// The processes, this one among them, that have neither a result nor left.
    pub(super) fn working(&self) -> ProcessSet {
        let working = self.params.everyone() - self.released;
        if self.published.is_done { working.without(self.me) } else { working }
    }

    /// The peers that say that they have met this process before, in a run that it has forgotten.
    pub(super) fn witnesses(&self) -> ProcessSet {
        self.witnesses
    }

    /// The peers that have sent what no correct one sends, which the guest therefore never saw.
    pub(super) fn offenders(&self) -> ProcessSet {
        self.history.offenders
    }

    pub(super) fn bell(&self) -> Arc<Notify> {
        Arc::clone(&self.bell)
    }

    pub(super) fn start(&mut self, keeps_journal: bool) {
        self.history.journal = keeps_journal.then(Journal::default);
        self.history.start();
    }

    /// Takes the guest through a stored group. An unfiltered one may have messages that would now be dropped.
    pub(super) fn replay(&mut self, stored: &[u8], is_unfiltered: bool) -> Result<(), StateError> {
        self.history.is_lenient = is_unfiltered;
        let is_possible = Group::records(stored).all(|record| record.is_some_and(|it| self.history.replay(it)));
        self.history.is_lenient = false;
        // The journal now holds these records again, and the fingerprint of what they caused.
        let again = self.history.journal.as_mut().map(Journal::take);
        if !is_possible || again.is_none_or(|again| !again.ends_like(stored)) {
            return Err(StateError::Diverges);
        }
        self.inherited = self.history.letters.len();
        self.survey();
        Ok(())
    }

    /// Lets the guest take its own messages and an alarm that is due, and publishes the result if no
    /// journal must be written first. Says when to do so again, unless the bell rings earlier.
    pub(super) fn settle(&mut self, now: Instant) -> Instant {
        let next_alarm = |host: &Self| host.guest().and_then(G::next_alarm);
        if let Some((_, alarm)) = next_alarm(self).filter(|(due, _)| *due <= now) {
            self.history.ring(alarm);
        }
        (0..LOCAL_BUDGET).take_while(|_| self.history.take_own()).count();
        if self.history.has_own() {
            self.bell.notify_one();
        }
        if let Some(fault) = self.history.fault.take() {
            self.fail(Error::Actor(self.me, fault));
        }
        if self.history.journal.is_none()
            && let Some(snapshot) = self.survey()
        {
            self.publish(snapshot);
        }
        if self.next_inquiry <= now {
            self.history.inbox.ask_for_overdue(now);
            self.next_inquiry = now + GRACE / 2;
        }
        for Reference { from, ordinal } in self.history.inbox.asks.drain(..) {
            if let Some(conversation) = &mut self.conversations[from.index()] {
                conversation.asks.push(ordinal);
                conversation.bell.notify_one();
            }
        }
        next_alarm(self).map_or(self.next_inquiry, |(due, _)| due.min(self.next_inquiry))
    }

    /// How things stand now. What has dropped out of the guest's windows is forgotten on the way.
    fn survey(&mut self) -> Option<Snapshot> {
        let History { guest, inbox, letters, .. } = &mut self.history;
        let guest = guest.as_ref()?;
        let horizon = |lane| {
            let window = guest.window(lane);
            inbox.forget_before(lane, window.start);
            window.end
        };
        let horizons = (0..guest.lanes()).map(horizon).collect();
        Some(Snapshot { letters: letters.len(), horizons, is_done: guest.is_done() })
    }

    /// The records to put on disk, and what to publish afterwards. Records that nothing waits for stay
    /// for a later group, unless this is the last.
    pub(super) fn take_group(&mut self, is_last: bool) -> Option<(Group, Snapshot)> {
        let snapshot = self.survey()?;
        let journal = self.history.journal.as_mut()?;
        let is_due = snapshot != self.published || journal.is_full() || (is_last && !journal.is_empty());
        is_due.then(|| (journal.take(), snapshot))
    }

    pub(super) fn publish(&mut self, snapshot: Snapshot) {
        if snapshot == self.published {
            return;
        }
        let was_done = std::mem::replace(&mut self.published, snapshot).is_done;
        if self.published.is_done && !was_done {
            let _ = self.events.send(Event::Done(self.me));
            self.report_if_released();
        }
        self.conversations.iter().flatten().for_each(|conversation| conversation.bell.notify_one());
    }

    /// Ends the guest's run. The links get nothing more.
    pub(super) fn fail(&mut self, error: Error) {
        self.history.guest = None;
        self.conversations.fill_with(|| None);
        let _ = self.events.send(Event::Failed(error));
    }

    /// Notes that `peer` needs nothing more.
    pub(super) fn release(&mut self, peer: Process) {
        if self.released.insert(peer) {
            self.report_if_released();
        }
    }

    fn report_if_released(&self) {
        if self.working().is_empty() {
            let _ = self.events.send(Event::Released);
        }
    }

    /// Takes up a new connection to `peer`, and gives its first bytes.
    pub(super) fn greet(&mut self, peer: Process, version: Version) -> (Line, Vec<u8>) {
        let (lanes, earlier) = (self.published.horizons.len(), self.conversations[peer.index()].take());
        let written = self.inherited.max(earlier.map_or(0, |earlier| earlier.outbox.written()));
        self.history.inbox.forget_sender(peer);
        self.released = self.released.without(peer);
        let mut conversation = Conversation::new(version, Outbox::new(peer, version, lanes, written), lanes);
        let mut chunk = Vec::new();
        if version != Version::One {
            let recipient = self.history.peers[peer.index()].incarnation;
            write(&mut chunk, Item::Hello { sender: self.incarnation, recipient });
        }
        conversation.write_credits(&self.published, &mut chunk);
        // A caller learns of the stream from its first bytes, and no credit may be on disk yet.
        if chunk.is_empty() {
            write(&mut chunk, Item::Credit(Position { lane: 0, number: 0 }));
        }
        let line = Line { peer, bell: Arc::clone(&conversation.bell) };
        self.conversations[peer.index()] = Some(conversation);
        (line, chunk)
    }

    /// Handles every complete item in `decoder`.
    pub(super) fn read(&mut self, line: &Line, decoder: &mut Decoder) -> Result<(), WireError> {
        self.bell.notify_one();
        while let Some(item) = decoder.next::<G::Msg>()? {
            let (from, Some(conversation)) = (line.peer, line.find(&mut self.conversations)) else { continue };
            match item {
                _ if !item.is_part_of(conversation.version) => return Err(WireError::Malformed),
                Item::Message(msg) if conversation.repeats > 0 && msg.slot(self.params).is_none() => {
                    conversation.repeats -= 1;
                }
                Item::Message(msg) => {
                    self.history.take_whole(from, msg, conversation.version);
                    self.history.take_resolved();
                }
                Item::Short(msg) => {
                    let ordinal = conversation.shorts_read;
                    conversation.shorts_read = ordinal.wrapping_add(1);
                    self.history.take_short(Reference { from, ordinal }, msg)?;
                    self.history.take_resolved();
                }
                Item::Ask(ordinal) => conversation.outbox.answer(ordinal),
                Item::Credit(horizon) => conversation.outbox.credit(horizon),
                Item::Done => self.release(from),
                Item::Hello { sender, recipient } => {
                    if self.history.meet(from, sender) {
                        conversation.repeats = self.history.peers[from.index()].counted;
                    } else if self.amnesiacs.insert(from) {
                        warn!("{from} has restarted without its state, and counts as faulty");
                    }
                    if recipient.is_some_and(|met| met != self.incarnation) && self.witnesses.insert(from) {
                        warn!("{from} says that this node has restarted without its state, so it counts as faulty");
                    }
                }
            }
        }
        if line.find(&mut self.conversations).is_some_and(|conversation| conversation.outbox.is_prompted()) {
            line.bell.notify_one();
        }
        Ok(())
    }

    /// The next bytes for a line, which may be none.
    pub(super) fn chunk(&mut self, line: &Line) -> Vec<u8> {
        let mut chunk = Vec::new();
        let Some(conversation) = line.find(&mut self.conversations) else { return chunk };
        conversation.write_credits(&self.published, &mut chunk);
        conversation.asks.drain(..).for_each(|ordinal| write(&mut chunk, Item::Ask(ordinal)));
        conversation.outbox.drain_into(&self.history.letters[..self.published.letters], &mut chunk, CHUNK_BYTES);
        if self.published.is_done && !std::mem::replace(&mut conversation.told_done, true) {
            write(&mut chunk, Item::Done);
        }
        chunk
    }
}

impl Line {
    fn find<'a>(&self, conversations: &'a mut [Option<Conversation>]) -> Option<&'a mut Conversation> {
        conversations[self.peer.index()].as_mut().filter(|latest| Arc::ptr_eq(&latest.bell, &self.bell))
    }
}

impl Conversation {
    fn new(version: Version, outbox: Outbox, lanes: usize) -> Self {
        let (bell, credited, asks) = (Arc::default(), vec![0; lanes], Vec::new());
        Self { bell, version, outbox, credited, told_done: false, asks, shorts_read: 0, repeats: 0 }
    }

    fn write_credits(&mut self, published: &Snapshot, chunk: &mut Vec<u8>) {
        for ((lane, &number), credited) in (0..).zip(&published.horizons).zip(&mut self.credited) {
            if std::mem::replace(credited, number) != number {
                write(chunk, Item::Credit(Position { lane, number }));
            }
        }
    }
}

fn write(chunk: &mut Vec<u8>, item: Item<()>) {
    item.encode_into(chunk, MAX_ITEM_BYTES).expect("an item without a message is small");
}

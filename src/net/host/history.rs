//! A guest with all that it has taken in and sent: the part of a host that outlives a restart.
//!
//! It changes only by [`Record`]s, each of which goes to the journal. Playing those again rebuilds
//! the guest, its letters and the slots that its peers have filled.
//!
//! So all that a peer can make a node keep, in memory or on disk, comes through [`History::take`]. That drops what no
//! correct peer sends, and what is beyond the sender's budget. A faulty peer might as well never have sent it.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::inbox::{Inbox, Reference, with_digest};
use super::outbox::Letter;
use crate::net::guest::{Alarm, Conduct, Guest, Message, Sent, Slot};
use crate::net::state::{Journal, Record};
use crate::net::wire::{Incarnation, Item, Version, WireError};
use crate::{Params, Process, ProcessSet};

/// What is remembered of a peer.
#[derive(Clone, Copy, Default)]
pub(super) struct Acquaintance {
    /// The first that was met.
    pub(super) incarnation: Option<Incarnation>,
    /// How many of its messages without a slot were delivered.
    pub(super) counted: u64,
    /// Of its budget.
    spent: usize,
}

pub(super) struct History<G: Guest> {
    params: Params,
    me: Process,
    /// Until the run ends or the actor fails.
    pub(super) guest: Option<G>,
    /// What the actor did wrong, until that is reported.
    pub(super) fault: Option<String>,
    pub(super) inbox: Inbox<G::Msg>,
    pub(super) letters: Vec<Letter<G::Msg>>,
    /// One for each recipient of a letter.
    pub(super) messages: u64,
    /// By index.
    pub(super) peers: Vec<Acquaintance>,
    /// The peers of which a message was dropped as malformed, or as beyond their budget.
    pub(super) offenders: ProcessSet,
    /// While it replays a log of an earlier release, which took more.
    pub(super) is_lenient: bool,
    pub(super) journal: Option<Journal>,
    sent: Sent<G::Msg>,
    /// What the guest has sent itself.
    own: VecDeque<G::Msg>,
}

impl<G: Guest> History<G> {
    pub(super) fn new(params: Params, me: Process, guest: G) -> Self {
        Self {
            params,
            me,
            inbox: Inbox::new(params, guest.lanes()),
            guest: Some(guest),
            fault: None,
            letters: Vec::new(),
            messages: 0,
            peers: vec![Acquaintance::default(); params.n()],
            offenders: ProcessSet::EMPTY,
            is_lenient: false,
            journal: None,
            sent: Sent(Vec::new()),
            own: VecDeque::new(),
        }
    }

    pub(super) fn start(&mut self) {
        self.step(G::start, || "on starting".to_owned());
    }

    /// Does again what a record describes, and says whether that was possible.
    pub(super) fn replay(&mut self, record: Record<G::Msg>) -> bool {
        let is_member = |process| self.params.everyone().contains(process);
        match record {
            Record::Whole(from, msg) => is_member(from) && self.take(from, msg),
            Record::Short(from, msg) => {
                is_member(from) && self.take_short(Reference { from, ordinal: 0 }, msg) == Ok(true)
            }
            Record::Own => self.take_own(),
            Record::Alarm(alarm) => {
                self.ring(alarm);
                true
            }
            Record::Met(peer, incarnation) => is_member(peer) && self.meet(peer, incarnation),
            Record::Released(_) => true,
        }
    }

    fn note(&mut self, record: Record<&G::Msg>) {
        if let Some(journal) = &mut self.journal {
            journal.note(&record);
        }
    }

    fn admits(&self, from: Process, slot: Option<Slot>, msg: &G::Msg) -> bool {
        self.guest.as_ref().is_some_and(|guest| {
            let position = slot.and_then(|slot| slot.position);
            position.is_none_or(|at| at.lane < guest.lanes() && guest.window(at.lane).contains(&at.number))
                && (self.is_lenient || guest.heeds(from, msg))
        })
    }

    /// What `from` has spent once `msg` is taken, if it may send that.
    fn charge(&self, from: Process, msg: &G::Msg) -> Option<usize> {
        let (guest, spent) = (self.guest.as_ref()?, self.peers[from.index()].spent);
        match guest.cost(from, msg) {
            cost if self.is_lenient => Some(spent.saturating_add(cost.unwrap_or(0))),
            Some(0) => Some(spent),
            cost => spent.checked_add(cost?).filter(|&spent| spent <= guest.budget()),
        }
    }

    /// Takes a message that has come whole. Only a peer of version 1 may bring a relay's payload unasked.
    pub(super) fn take_whole(&mut self, from: Process, mut msg: G::Msg, version: Version) {
        if !self.inbox.is_unasked(from, &mut msg) {
            self.take(from, msg);
        } else if let Some(slot) = msg.slot(self.params).filter(|slot| slot.is_relay && version == Version::One)
            && self.admits(from, Some(slot), &msg)
            && self.charge(from, &msg).is_some()
        {
            self.inbox.await_backing(from, slot, msg);
        }
    }

    /// Delivers a peer's message, unless it is a repeat, of no use or not allowed. Says whether it did.
    fn take(&mut self, from: Process, mut msg: G::Msg) -> bool {
        let slot = msg.slot(self.params);
        if !self.admits(from, slot, &msg) {
            return false;
        }
        let Some(spent) = self.charge(from, &msg) else {
            // A repeat was paid for the first time.
            if !slot.is_some_and(|slot| self.inbox.is_filled(from, slot)) && self.offenders.insert(from) {
                tracing::warn!("{from} sends what no correct node sends, or more than its budget; that is dropped");
            }
            return false;
        };
        match slot.map(|slot| self.inbox.accept(from, slot, &mut msg)) {
            Some(None) => return false,
            Some(Some(Some(known))) if self.journal.is_some() => {
                self.note(Record::Short(from, &with_digest(&msg, known)));
            }
            _ => self.note(Record::Whole(from, &msg)),
        }
        self.peers[from.index()].spent = spent;
        self.peers[from.index()].counted += u64::from(slot.is_none());
        self.deliver(from, msg);
        true
    }

    pub(super) fn take_short(&mut self, reference: Reference, msg: G::Msg) -> Result<bool, WireError> {
        let slot = msg.slot(self.params).ok_or(WireError::Malformed)?;
        if !self.admits(reference.from, Some(slot), &msg) {
            return Ok(false);
        }
        Ok(self.inbox.resolve(reference, slot, msg)?.is_some_and(|whole| self.take(reference.from, whole)))
    }

    /// Delivers the short messages whose payload has come.
    pub(super) fn take_resolved(&mut self) {
        while let Some((from, msg)) = self.inbox.resolved.pop() {
            self.take(from, msg);
        }
    }

    pub(super) fn has_own(&self) -> bool {
        self.guest.is_some() && !self.own.is_empty()
    }

    /// Delivers the next message that the guest has sent itself, if there is one.
    pub(super) fn take_own(&mut self) -> bool {
        let Some(msg) = self.own.pop_front() else { return false };
        self.note(Record::Own);
        self.deliver(self.me, msg);
        true
    }

    pub(super) fn ring(&mut self, alarm: Alarm) {
        self.note(Record::Alarm(alarm));
        self.step(|guest, sent| guest.ring(alarm, sent), || "on a timer or a random choice".to_owned());
    }

    /// Says whether this is the incarnation of `peer` that was met first.
    pub(super) fn meet(&mut self, peer: Process, incarnation: Incarnation) -> bool {
        if self.peers[peer.index()].incarnation.is_none() {
            self.note(Record::Met(peer, incarnation));
        }
        *self.peers[peer.index()].incarnation.get_or_insert(incarnation) == incarnation
    }

    fn deliver(&mut self, from: Process, msg: G::Msg) {
        self.step(|guest, sent| guest.receive(from, msg, sent), || format!("on a message from {from}"));
    }

    fn step(&mut self, act: impl FnOnce(&mut G, &mut Sent<G::Msg>) -> Conduct, occasion: impl FnOnce() -> String) {
        let Some(guest) = &mut self.guest else { return };
        let acted = catch_unwind(AssertUnwindSafe(|| act(guest, &mut self.sent)));
        let conduct = acted.unwrap_or_else(|_| Err(format!("panicked {}", occasion())));
        if let Err(fault) = conduct.and_then(|()| self.post().map_err(|error| format!("sends {error}"))) {
            (self.guest, self.fault) = (None, Some(fault));
        }
    }

    fn post(&mut self) -> Result<(), WireError> {
        for (recipients, mut msg) in self.sent.0.drain(..) {
            let (to, slot) = (recipients.without(self.me), msg.slot(self.params));
            if recipients.contains(self.me) {
                self.own.push_back(msg.clone());
            }
            if to.is_empty() {
                continue;
            }
            let whole = Item::Message(&msg).encode_within(G::Msg::LONGEST_ITEM)?;
            if let Some(journal) = &mut self.journal {
                journal.note_sent(to, &whole);
            }
            self.messages += to.len() as u64;
            self.letters.push(match slot.and_then(|slot| self.inbox.shorten(slot, &mut msg)) {
                Some(short) => Letter { to, slot, item: Item::Short(short).encode()?, whole: Some(msg) },
                None => Letter { to, slot, item: whole, whole: None },
            });
        }
        Ok(())
    }
}

//! Which messages a guest gets: the first for each slot, and each of them whole.
//!
//! A short message names its payload by digest. It waits here until that payload arrives from anyone,
//! and its sender is asked for it if that takes long. A sender has at most one message waiting for
//! each slot of the window, so those that never resolve cost a bounded amount and hold up no other.
//!
//! If a message has a [`Message::trusted_source`], its payload is asked for only once n−t echoes or t+1 readies name it,
//! and no relay may bring one unasked. Fewer would have no effect on A-Cast, so they may as well wait.
//! Only one payload of an A-Cast can have that many, so a node stores at most that one and the origin's.
//! A relay of version 1 always comes whole. It waits for the same backing, in memory alone.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ring::digest::{SHA256, SHA256_OUTPUT_LEN, digest};
use smallvec::SmallVec;

use crate::net::guest::{Message, Slot};
use crate::net::wire::WireError;
use crate::{Params, Process, ProcessSet};

/// How long a payload may be overdue before one more sender is asked for it. Their number doubles
/// each time, so t that do not answer cost log t such pauses.
pub(super) const GRACE: Duration = Duration::from_millis(200);

/// The same for a long payload, which may only be slow. The pause doubles too, so that a slow link is not
/// made slower by many copies.
const LONG_GRACE: Duration = Duration::from_secs(1);

type Digest = [u8; SHA256_OUTPUT_LEN];

/// A short message: who sent it, and which of the connection's it is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Reference {
    pub(super) from: Process,
    pub(super) ordinal: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Short,
    /// Short, and its sender has been asked for the payload.
    Asked,
    Whole,
}

struct Waiting<M> {
    reference: Reference,
    kind: u8,
    msg: M,
    form: Form,
}

/// A payload that has not arrived.
struct Missing<M> {
    digest: Digest,
    waiting: Vec<Waiting<M>>,
    /// When it was first named, or last asked for.
    since: Instant,
}

impl<M: Message> Missing<M> {
    fn is_long(&self) -> bool {
        self.waiting.iter().any(|waiting| waiting.msg.is_long())
    }

    /// Whether it may be asked for.
    fn is_backed(&self, params: Params) -> bool {
        let count = |kind| self.waiting.iter().filter(|waiting| waiting.kind == kind).count();
        let is_guarded = self.waiting.iter().any(|waiting| waiting.msg.trusted_source().is_some());
        !is_guarded || count(Slot::ECHO) >= params.quorum() || count(Slot::READY) >= params.one_correct()
    }

    fn is_overdue(&self, now: Instant) -> bool {
        self.since + if self.is_long() { LONG_GRACE * (self.asked() as u32 + 1) } else { GRACE } <= now
    }

    fn asked(&self) -> usize {
        self.waiting.iter().filter(|waiting| waiting.form == Form::Asked).count()
    }

    fn ask(&mut self, count: usize, now: Instant, asks: &mut Vec<Reference>) {
        self.since = now;
        for waiting in self.waiting.iter_mut().filter(|waiting| waiting.form == Form::Short).take(count) {
            waiting.form = Form::Asked;
            asks.push(waiting.reference);
        }
    }
}

/// A set of senders for each kind of slot.
#[derive(Default)]
struct Senders(SmallVec<[ProcessSet; 4]>);

impl Senders {
    fn of(&mut self, kind: u8) -> &mut ProcessSet {
        if self.0.len() <= kind.into() {
            self.0.resize(usize::from(kind) + 1, ProcessSet::EMPTY);
        }
        &mut self.0[usize::from(kind)]
    }
}

/// All that is known at one position.
struct Place<M: Message> {
    delivered: Senders,
    /// Those with a message in `missing`.
    promised: Senders,
    payloads: Vec<(Digest, M::Payload)>,
    missing: Vec<Missing<M>>,
}

impl<M: Message> Default for Place<M> {
    fn default() -> Self {
        Self { delivered: Senders::default(), promised: Senders::default(), payloads: Vec::new(), missing: Vec::new() }
    }
}

impl<M: Message> Place<M> {
    /// Keeps one copy of a payload that is worth a digest, and says whether it was here before.
    fn share(&mut self, msg: &mut M) -> Option<(Digest, bool)> {
        let payload = msg.payload().filter(|payload| payload.as_ref().len() > SHA256_OUTPUT_LEN)?;
        let bytes = payload.as_ref();
        let is_same = |known: &[u8]| std::ptr::eq(known, bytes) || known == bytes;
        if let Some((digest, known)) = self.payloads.iter().find(|(_, known)| is_same(known.as_ref())) {
            *payload = known.clone();
            return Some((*digest, true));
        }
        let digest = digest(&SHA256, bytes).as_ref().try_into().ok()?;
        self.payloads.push((digest, payload.clone()));
        Some((digest, false))
    }

    fn withdraw(&mut self, is_withdrawn: impl Fn(&Waiting<M>) -> bool) {
        for missing in &mut self.missing {
            for gone in missing.waiting.extract_if(.., |waiting| is_withdrawn(waiting)) {
                let promised = self.promised.of(gone.kind);
                *promised = promised.without(gone.reference.from);
            }
        }
        self.missing.retain(|missing| !missing.waiting.is_empty());
    }
}

pub(super) struct Inbox<M: Message> {
    params: Params,
    lanes: Vec<BTreeMap<u32, Place<M>>>,
    unplaced: Place<M>,
    /// Messages that have waited for their payload or its backing, now whole.
    pub(super) resolved: Vec<(Process, M)>,
    /// Short messages to ask their senders about.
    pub(super) asks: Vec<Reference>,
}

impl<M: Message> Inbox<M> {
    pub(super) fn new(params: Params, lanes: u16) -> Self {
        let lanes = (0..lanes).map(|_| BTreeMap::new()).collect();
        Self { params, lanes, unplaced: Place::default(), resolved: Vec::new(), asks: Vec::new() }
    }

    /// The caller has checked that the slot lies within its lane's window, or is this process's own.
    fn place(&mut self, slot: Slot) -> &mut Place<M> {
        match slot.position.and_then(|at| Some((self.lanes.get_mut(usize::from(at.lane))?, at.number))) {
            Some((lane, number)) => lane.entry(number).or_default(),
            None => &mut self.unplaced,
        }
    }

    /// Whether `msg` brings a payload that its sender may bring only when asked, and was not asked for.
    pub(super) fn is_unasked(&self, from: Process, msg: &mut M) -> bool {
        let Some(source) = msg.trusted_source() else { return false };
        let slot = msg.slot(self.params).filter(|slot| slot.is_relay || from != source);
        let Some(Slot { position: Some(at), kind, .. }) = slot else { return false };
        let Some(payload) = msg.payload().filter(|payload| payload.as_ref().len() > SHA256_OUTPUT_LEN) else {
            return false;
        };
        let place = self.lanes.get(usize::from(at.lane)).and_then(|lane| lane.get(&at.number));
        let is_asked = |waiting: &Waiting<M>| {
            waiting.form == Form::Asked && (waiting.reference.from, waiting.kind) == (from, kind)
        };
        let asked = place.and_then(|place| place.missing.iter().find(|missing| missing.waiting.iter().any(is_asked)));
        asked.is_none_or(|missing| digest(&SHA256, payload.as_ref()).as_ref() != missing.digest)
    }

    pub(super) fn is_filled(&mut self, from: Process, slot: Slot) -> bool {
        self.place(slot).delivered.of(slot.kind).contains(from)
    }

    /// Fills a slot, if it is free. Then it also gives the digest of a payload that it had before.
    pub(super) fn accept(&mut self, from: Process, slot: Slot, msg: &mut M) -> Option<Option<Digest>> {
        let place = self.place(slot);
        if !place.delivered.of(slot.kind).insert(from) {
            return None;
        }
        if place.promised.of(slot.kind).contains(from) {
            place.withdraw(|waiting| (waiting.reference.from, waiting.kind) == (from, slot.kind));
        }
        let Some((digest, was_known)) = place.share(msg) else { return Some(None) };
        if let Some(found) = place.missing.iter().position(|missing| missing.digest == digest) {
            let mut waiting = place.missing.swap_remove(found).waiting;
            for Waiting { reference, kind, msg: short, .. } in &mut waiting {
                let promised = place.promised.of(*kind);
                *promised = promised.without(reference.from);
                short.payload().into_iter().zip(msg.payload()).for_each(|(digest, whole)| *digest = whole.clone());
            }
            self.resolved.extend(waiting.into_iter().map(|waiting| (waiting.reference.from, waiting.msg)));
        }
        Some(was_known.then_some(digest))
    }

    /// The whole form of a short message, if its payload is here. Otherwise the message waits.
    pub(super) fn resolve(&mut self, reference: Reference, slot: Slot, mut msg: M) -> Result<Option<M>, WireError> {
        let payload = msg.payload().ok_or(WireError::Malformed)?;
        let digest = Digest::try_from(payload.as_ref()).map_err(|_| WireError::Malformed)?;
        if let Some((_, whole)) = self.place(slot).payloads.iter().find(|(known, _)| *known == digest) {
            *payload = whole.clone();
            return Ok(Some(msg));
        }
        self.wait(slot, digest, Waiting { reference, kind: slot.kind, msg, form: Form::Short });
        Ok(None)
    }

    /// Resolves a whole relay once its payload has come from the origin, or has enough backing.
    pub(super) fn await_backing(&mut self, from: Process, slot: Slot, mut msg: M) {
        let Some(payload) = msg.payload() else { return };
        if self.place(slot).payloads.iter().any(|(_, known)| known.as_ref() == payload.as_ref()) {
            self.resolved.push((from, msg));
        } else if let Ok(digest) = digest(&SHA256, payload.as_ref()).as_ref().try_into() {
            let reference = Reference { from, ordinal: 0 };
            self.wait(slot, digest, Waiting { reference, kind: slot.kind, msg, form: Form::Whole });
        }
    }

    fn wait(&mut self, slot: Slot, digest: Digest, waiting: Waiting<M>) {
        let (params, from, place) = (self.params, waiting.reference.from, self.place(slot));
        if place.delivered.of(slot.kind).contains(from) || !place.promised.of(slot.kind).insert(from) {
            return;
        }
        let found = place.missing.iter().position(|missing| missing.digest == digest).unwrap_or_else(|| {
            place.missing.push(Missing { digest, waiting: Vec::with_capacity(1), since: Instant::now() });
            place.missing.len() - 1
        });
        let (missing, mut asks) = (&mut place.missing[found], Vec::new());
        missing.waiting.push(waiting);
        if !missing.is_backed(params) {
            return;
        }
        let whole = missing.waiting.iter().find(|waiting| waiting.form == Form::Whole);
        let whole = whole.map(|whole| (whole.reference.from, whole.msg.clone()));
        // With so many ahead of it, the origin's copy is unlikely to be merely next.
        if whole.is_none()
            && missing.waiting.len() >= params.mostly_correct()
            && missing.asked() == 0
            && !missing.is_long()
        {
            missing.ask(1, Instant::now(), &mut asks);
        }
        self.resolved.extend(whole);
        self.asks.append(&mut asks);
    }

    /// The short form of a message that this process sends, if it has one. Peers will name its
    /// payload in turn.
    pub(super) fn shorten(&mut self, slot: Slot, msg: &mut M) -> Option<M> {
        let (digest, _) = self.place(slot).share(msg)?;
        slot.is_relay.then(|| with_digest(msg, digest))
    }

    pub(super) fn ask_for_overdue(&mut self, now: Instant) {
        let places = self.lanes.iter_mut().flat_map(BTreeMap::values_mut).chain([&mut self.unplaced]);
        let missing = places.flat_map(|place| &mut place.missing);
        for missing in missing.filter(|missing| missing.is_overdue(now) && missing.is_backed(self.params)) {
            missing.ask(missing.asked() + 1, now, &mut self.asks);
        }
    }

    /// Drops the short messages of a connection that has ended. The next repeats them.
    pub(super) fn forget_sender(&mut self, peer: Process) {
        let places = self.lanes.iter_mut().flat_map(BTreeMap::values_mut).chain([&mut self.unplaced]);
        places
            .for_each(|place| place.withdraw(|waiting| waiting.reference.from == peer && waiting.form != Form::Whole));
        self.asks.retain(|ask| ask.from != peer);
    }

    #[cfg(test)]
    pub(super) fn stored(&self) -> usize {
        let places = self.lanes.iter().flat_map(BTreeMap::values);
        places.flat_map(|place| &place.payloads).map(|(_, payload)| payload.as_ref().len()).sum()
    }

    /// Drops what the guest has no more use for.
    pub(super) fn forget_before(&mut self, lane: u16, number: u32) {
        while let Some(first) = self.lanes[usize::from(lane)].first_entry().filter(|first| *first.key() < number) {
            first.remove();
        }
    }
}

pub(super) fn with_digest<M: Message>(msg: &M, digest: Digest) -> M {
    let mut short = msg.clone();
    if let Some(payload) = short.payload() {
        *payload = digest.to_vec().into();
    }
    short
}

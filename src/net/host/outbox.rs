//! What goes to one peer, on one connection.
//!
//! A message is held until the peer gives credit for it. So the peer stores a bounded window, never
//! has to stop reading, and loses nothing however far it falls behind. Each connection starts again
//! from the first message, so the peer also loses nothing by a restart.

use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;

use crate::net::guest::{Message, Slot};
use crate::net::wire::{Item, Position, Version};
use crate::{Process, ProcessSet};

/// Most writes fit one datagram, so this much room saves growing them item by item.
const USUAL_CHUNK_BYTES: usize = 1000;

/// A message that this process has sent. All outboxes read from one list of them.
pub(super) struct Letter<M> {
    pub(super) to: ProcessSet,
    pub(super) slot: Option<Slot>,
    /// Encoded, in its short form if it has one.
    pub(super) item: Bytes,
    /// The message, if `item` is short.
    pub(super) whole: Option<M>,
}

/// Letters are named by their place in the list.
pub(super) struct Outbox {
    peer: Process,
    version: Version,
    /// The first letter that has not been looked at.
    next: usize,
    /// Before this letter, those without a slot are left out.
    repeats_from: usize,
    lanes: Vec<Lane>,
    released: VecDeque<usize>,
    /// The letters that went in short form, in order, until they are asked for.
    shortened: Vec<Option<u32>>,
    asked: VecDeque<usize>,
}

#[derive(Clone, Default)]
struct Lane {
    credit: u32,
    held: BTreeMap<u32, Vec<usize>>,
}

impl Outbox {
    /// An earlier connection may have carried the first `written` letters. A peer of version 1 does
    /// not count messages, so it would take one without a slot twice.
    pub(super) fn new(peer: Process, version: Version, lanes: usize, written: usize) -> Self {
        Self {
            peer,
            version,
            next: 0,
            repeats_from: if version == Version::One { written } else { 0 },
            lanes: vec![Lane::default(); lanes],
            released: VecDeque::new(),
            shortened: Vec::new(),
            asked: VecDeque::new(),
        }
    }

    pub(super) fn written(&self) -> usize {
        self.next.max(self.repeats_from)
    }

    /// Releases what lies before `horizon` in its lane.
    pub(super) fn credit(&mut self, horizon: Position) {
        let Some(lane) = self.lanes.get_mut(usize::from(horizon.lane)) else { return };
        lane.credit = lane.credit.max(horizon.number);
        while let Some(first) = lane.held.first_entry().filter(|first| *first.key() < lane.credit) {
            self.released.extend(first.remove());
        }
    }

    /// Queues the whole form of a short item, once.
    pub(super) fn answer(&mut self, ordinal: u32) {
        let letter = self.shortened.get_mut(ordinal as usize).and_then(Option::take);
        self.asked.extend(letter.map(|letter| letter as usize));
    }

    /// Whether a credit or a question has made something ready.
    pub(super) fn is_prompted(&self) -> bool {
        !self.released.is_empty() || !self.asked.is_empty()
    }

    /// Adds to `chunk` what may go, until it has `enough` bytes.
    pub(super) fn drain_into<M: Message>(&mut self, letters: &[Letter<M>], chunk: &mut Vec<u8>, enough: usize) {
        while chunk.len() < enough {
            let asked = self.asked.pop_front();
            let Some(index) = asked.or_else(|| self.released.pop_front()).or_else(|| self.advance(letters)) else {
                return;
            };
            chunk.reserve(USUAL_CHUNK_BYTES.saturating_sub(chunk.len()));
            let Letter { item, whole, .. } = &letters[index];
            match whole {
                Some(whole) if asked.is_some() || self.version == Version::One => {
                    Item::Message(whole).encode_into(chunk, M::LONGEST_ITEM).expect("it was encoded when it was sent");
                }
                _ => {
                    self.shortened.extend(whole.as_ref().map(|_| index.try_into().ok()));
                    chunk.extend_from_slice(item);
                }
            }
        }
    }

    /// The next new letter that has credit.
    fn advance<M>(&mut self, letters: &[Letter<M>]) -> Option<usize> {
        loop {
            let (index, letter) = (self.next, letters.get(self.next)?);
            self.next += 1;
            if !letter.to.contains(self.peer) || (letter.slot.is_none() && index < self.repeats_from) {
                continue;
            }
            let position = letter.slot.and_then(|slot| slot.position);
            match position.and_then(|at| Some((self.lanes.get_mut(usize::from(at.lane))?, at.number))) {
                Some((lane, number)) if number >= lane.credit => lane.held.entry(number).or_default().push(index),
                _ => return Some(index),
            }
        }
    }
}

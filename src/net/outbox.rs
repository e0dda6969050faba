//! What waits to go to one peer.
//!
//! A message is held until the peer gives credit for it. So the peer stores a bounded window, never
//! has to stop reading, and loses nothing however far it falls behind.

use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;

use super::wire::Position;

/// Encoded items. Those of a broadcast share their bytes with the other peers' outboxes.
pub(super) struct Outbox {
    ready: VecDeque<Bytes>,
    lanes: Vec<Lane>,
}

#[derive(Clone, Default)]
struct Lane {
    credit: u32,
    held: BTreeMap<u32, Vec<Bytes>>,
}

impl Outbox {
    pub(super) fn new(lanes: usize) -> Self {
        Self { ready: VecDeque::new(), lanes: vec![Lane::default(); lanes] }
    }

    pub(super) fn push(&mut self, position: Option<Position>, item: Bytes) {
        match position.and_then(|at| Some((self.lanes.get_mut(usize::from(at.lane))?, at.number))) {
            Some((lane, number)) if number >= lane.credit => lane.held.entry(number).or_default().push(item),
            _ => self.ready.push_back(item),
        }
    }

    /// Releases what lies before `horizon` in its lane.
    pub(super) fn credit(&mut self, horizon: Position) {
        let Some(lane) = self.lanes.get_mut(usize::from(horizon.lane)) else { return };
        lane.credit = lane.credit.max(horizon.number);
        while let Some(first) = lane.held.first_entry().filter(|first| *first.key() < lane.credit) {
            self.ready.extend(first.remove());
        }
    }

    pub(super) fn is_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Moves released items to `chunk`, until it has `enough` bytes.
    pub(super) fn drain_into(&mut self, chunk: &mut Vec<u8>, enough: usize) {
        while chunk.len() < enough {
            let Some(item) = self.ready.pop_front() else { return };
            chunk.extend_from_slice(&item);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(outbox: &mut Outbox) -> Vec<u8> {
        let mut chunk = Vec::new();
        outbox.drain_into(&mut chunk, usize::MAX);
        chunk
    }

    #[test]
    fn a_held_message_blocks_no_other_and_leaves_exactly_on_its_credit() {
        let (mut outbox, at) = (Outbox::new(2), |lane, number| Position { lane, number });
        for (position, name) in [(Some(at(0, 5)), "a"), (Some(at(0, 4)), "b"), (Some(at(1, 0)), "c"), (None, "d")] {
            outbox.push(position, name.into());
        }
        assert_eq!(drain(&mut outbox), b"d");
        outbox.credit(at(0, 5));
        assert_eq!(drain(&mut outbox), b"b");
        outbox.credit(at(0, 1));
        outbox.credit(at(9, 9));
        outbox.push(Some(at(0, 4)), "e".into());
        assert_eq!(drain(&mut outbox), b"e");
        outbox.credit(at(0, u32::MAX));
        outbox.credit(at(1, 1));
        assert_eq!(drain(&mut outbox), b"ac");
    }
}

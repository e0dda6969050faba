//! What a guest has taken in, since the last group went to disk.

use ring::digest::{Context, SHA256};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::net::guest::Alarm;
use crate::net::wire::Incarnation;
use crate::{Process, ProcessSet};

/// Records beyond this size are written even if nothing waits for them.
const FULL_BYTES: usize = 1 << 20;

const FINGERPRINT_BYTES: usize = 8;

/// One thing that happened to a host.
#[derive(Serialize, Deserialize)]
pub(in crate::net) enum Record<M> {
    Whole(Process, M),
    /// With a digest in place of a payload that came before.
    Short(Process, M),
    /// The guest took the next of the messages that it had sent itself.
    Own,
    Alarm(Alarm),
    Met(Process, Incarnation),
    /// No longer written: a peer that needed nothing more then may need it now.
    Released(Process),
}

pub(in crate::net) struct Journal {
    records: Vec<u8>,
    /// Over all that the guest has sent.
    fingerprint: Context,
}

impl Default for Journal {
    fn default() -> Self {
        Self { records: Vec::new(), fingerprint: Context::new(&SHA256) }
    }
}

impl Journal {
    pub(in crate::net) fn note<M: Serialize>(&mut self, record: &Record<M>) {
        postcard::to_io(record, &mut self.records).expect("a message that was decoded can be encoded");
    }

    pub(in crate::net) fn note_sent(&mut self, to: ProcessSet, item: &[u8]) {
        self.fingerprint.update(&to.iter().map(Process::number).chain([0]).collect::<Vec<_>>());
        self.fingerprint.update(item);
    }

    pub(in crate::net) fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub(in crate::net) fn is_full(&self) -> bool {
        self.records.len() >= FULL_BYTES
    }

    pub(in crate::net) fn take(&mut self) -> Group {
        let mut group = std::mem::take(&mut self.records);
        group.extend_from_slice(&self.fingerprint.clone().finish().as_ref()[..FINGERPRINT_BYTES]);
        Group(group)
    }
}

/// Records that go to disk together, and then the fingerprint of all that was sent up to their end.
/// That catches an actor, or a release, that would answer the same records in another way.
pub(in crate::net) struct Group(Vec<u8>);

impl Group {
    pub(in crate::net) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether the same had been sent by the end of both.
    pub(in crate::net) fn ends_like(&self, stored: &[u8]) -> bool {
        stored.ends_with(&self.0[self.0.len() - FINGERPRINT_BYTES..])
    }

    /// The records of a stored group. `None` stands for all from the first that cannot be decoded.
    pub(in crate::net) fn records<M: DeserializeOwned>(stored: &[u8]) -> impl Iterator<Item = Option<Record<M>>> {
        let mut rest = &stored[..stored.len().saturating_sub(FINGERPRINT_BYTES)];
        std::iter::from_fn(move || {
            let unread = Some(std::mem::take(&mut rest)).filter(|unread| !unread.is_empty())?;
            let Ok((record, after)) = postcard::take_from_bytes(unread) else { return Some(None) };
            rest = after;
            Some(Some(record))
        })
    }
}

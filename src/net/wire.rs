//! What travels on a link's stream: items, each a postcard varint length and a postcard body.

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Changes with any encoding that peers exchange. It is part of the handshake.
pub(super) const VERSION: u32 = 1;

/// The longest body of an item.
pub(super) const MAX_ITEM_BYTES: usize = 64 * 1024;

/// The varint of [`MAX_ITEM_BYTES`] takes this many.
const MAX_PREFIX_BYTES: usize = 3;

/// A place in a sequence of messages of which the recipient stores only a window. Of n processes,
/// lane i−1 has Pi's broadcasts, and lane n the rounds.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) struct Position {
    pub(super) lane: u8,
    pub(super) number: u32,
}

#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
pub(super) enum Item<M> {
    Message(M),
    /// The sender now takes everything before this position in its lane.
    Credit(Position),
    /// The sender has its result, and stays only for the others.
    Done,
}

/// No correct peer sends this.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub(super) enum WireError {
    #[error("an item of more than {MAX_ITEM_BYTES} bytes")]
    Oversized,
    #[error("a malformed item")]
    Malformed,
}

impl<M: Serialize> Item<M> {
    pub(super) fn encode(&self) -> Result<Bytes, WireError> {
        let body = postcard::to_stdvec(self).map_err(|_| WireError::Malformed)?;
        if body.len() > MAX_ITEM_BYTES {
            return Err(WireError::Oversized);
        }
        let prefix = postcard::to_extend(&body.len(), Vec::with_capacity(MAX_PREFIX_BYTES + body.len()));
        let mut item = prefix.map_err(|_| WireError::Malformed)?;
        item.extend_from_slice(&body);
        Ok(item.into())
    }
}

/// Decodes a value that must fill `bytes`.
pub(super) fn decode_exactly<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, WireError> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        _ => Err(WireError::Malformed),
    }
}

/// Cuts a stream into items. Once drained, it holds less than one.
#[derive(Default)]
pub(super) struct Decoder {
    buffer: Vec<u8>,
    read: usize,
}

impl Decoder {
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.read));
        self.buffer.extend_from_slice(bytes);
    }

    #[cfg(test)]
    pub(super) fn unread(&self) -> usize {
        self.buffer.len() - self.read
    }

    /// `None` until the next item is complete.
    pub(super) fn next<M: DeserializeOwned>(&mut self) -> Result<Option<Item<M>>, WireError> {
        let unread = &self.buffer[self.read..];
        let prefix = &unread[..unread.len().min(MAX_PREFIX_BYTES)];
        let (length, start) = match postcard::take_from_bytes::<usize>(prefix) {
            Ok((length @ ..=MAX_ITEM_BYTES, rest)) => (length, prefix.len() - rest.len()),
            Err(_) if prefix.len() < MAX_PREFIX_BYTES => return Ok(None),
            _ => return Err(WireError::Oversized),
        };
        let Some(body) = unread.get(start..start + length) else { return Ok(None) };
        self.read += start + length;
        decode_exactly(body).map(Some)
    }
}

//! What nodes send each other.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::{Sharing, SharingMsg};
use crate::protocol::statement::Statement;
use crate::protocol::{Guard, MAX_BATCH_BYTES, Setup};
use crate::{Bit, Process, Round};

/// Encoded statements. A-Cast relays and compares the bytes; they are decoded after delivery.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Batch(pub(crate) Arc<[u8]>);

impl Batch {
    pub(crate) fn encode(statements: &[Statement]) -> Self {
        Self(postcard::to_stdvec(statements).expect("statements have known lengths").into())
    }

    /// Whether the bytes are an encoding and nothing else.
    fn is_exact(&self) -> bool {
        matches!(postcard::take_from_bytes::<Vec<Statement>>(&self.0), Ok((_, [])))
    }

    /// No statements if the bytes do not begin with an encoding. All releases must read a delivered batch alike,
    /// so padding is refused earlier, by [`Wire::is_well_formed`].
    pub(crate) fn decode(&self) -> Vec<Statement> {
        postcard::from_bytes(&self.0).unwrap_or_default()
    }
}

impl AsRef<[u8]> for Batch {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl From<Vec<u8>> for Batch {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }
}

impl PartialEq for Batch {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Hash for Batch {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl Ord for Batch {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Batch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Serialize for Batch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Batch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_bytes(BatchVisitor)
    }
}

/// Copies the bytes once: nearly every message that a node reads has a batch.
struct BatchVisitor;

impl<'de> Visitor<'de> for BatchVisitor {
    type Value = Batch;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("byte array")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Batch, E> {
        Ok(Batch(bytes.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Batch, E> {
        Ok(Batch(text.as_bytes().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, bytes: A) -> Result<Batch, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(bytes)).map(Batch::from)
    }
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum Wire {
    /// A step of the A-Cast of one batch.
    Cast {
        origin: Process,
        number: u32,
        step: ACastMsg<Batch>,
    },
    /// A dealer's rows, or points of them.
    Private {
        round: Round,
        dealer: Process,
        msg: SharingMsg,
    },
    Decided(Bit),
}

impl Wire {
    /// Whether a correct `from` could send it. That does not depend on state, so a host can drop the rest unstored.
    pub(crate) fn is_well_formed(&self, setup: Setup, from: Process) -> bool {
        match *self {
            Self::Cast { origin, ref step, .. } => {
                step.value().0.len() <= MAX_BATCH_BYTES
                    && step.may_come(origin, from)
                    && (step.is_relay() || step.value().is_exact())
            }
            Self::Private { round, dealer, ref msg } => {
                (matches!(msg, SharingMsg::Rows(_) | SharingMsg::Points(_)) || !setup.guards(Guard::PrivateKinds))
                    && round >= Round::FIRST
                    && setup.params.everyone().contains(dealer)
                    && Sharing { setup, dealer, secrets: setup.params.n() }.is_well_formed(from, msg)
            }
            Self::Decided(_) => true,
        }
    }

    pub(crate) fn position(&self) -> Option<(Lane, u32)> {
        match *self {
            Self::Cast { origin, number, .. } => Some((Lane::Batches(origin), number)),
            Self::Private { round, .. } => Some((Lane::Rounds, round.0)),
            Self::Decided(_) => None,
        }
    }
}

impl fmt::Display for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cast { origin, number, step } => write!(f, "{} of {origin}'s batch {number}", step.name()),
            Self::Private { round, dealer, msg } => write!(f, "round {round} {msg} in {dealer}'s sharing"),
            Self::Decided(bit) => write!(f, "decided {bit}"),
        }
    }
}

/// A message between two [`Node`](super::Node)s.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NodeMsg(pub(crate) Wire);

/// A sequence of messages of which a node stores only a window.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Lane {
    /// The batches of one origin, by number.
    Batches(Process),
    /// Private messages, by round.
    Rounds,
}

impl NodeMsg {
    /// Its place in a lane. A node drops what lies at or beyond its
    /// [`horizon`](super::NodeState::horizon), so a host must hold the message back until then.
    pub fn position(&self) -> Option<(Lane, u32)> {
        self.0.position()
    }
}

impl fmt::Display for NodeMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

//! What goes into any run, and what comes out of it.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::Serialize;

use crate::Process;
use crate::protocol::Order;

/// Settings of a run. Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How long to wait for a result. Default: 10 minutes.
    pub timeout: Duration,
    /// How long a member that has its result stays for peers that lack theirs. Default: 10 seconds.
    /// Less than a quarter of a second counts as that much. It starts anew with each 32 KiB that pass to or
    /// from such a peer, until [`Self::timeout`] has gone by since the result.
    pub linger: Duration,
    /// Only members that give the same name connect. Default: `default`.
    pub session: String,
    /// Where a member listens, if not at its address in the cluster file.
    pub listen: Option<SocketAddr>,
    /// A directory in which a member stores all that it takes in, before it acts on it. Run again
    /// with the same directory, it goes on as the same process. On loopback, each process gets a
    /// directory within this one. By default nothing is written.
    pub state: Option<PathBuf>,
    /// The share of its datagrams that each node drops on purpose, from 0 to below 1.
    pub loss: f64,
    /// When the nodes of [`agreement`](super::agreement) announce. Default: [`Order::Early`]. A member
    /// with a stored state goes on in the order that it began in.
    pub order: Order,
    /// Setting it ends the run.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(600),
            linger: Duration::from_secs(10),
            session: "default".to_owned(),
            listen: None,
            state: None,
            loss: 0.0,
            order: Order::Early,
            interrupt: Arc::default(),
        }
    }
}

/// What was sent.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// The actors' messages to other processes, whether or not those were there to take them.
    pub messages: u64,
    /// UDP datagrams, with handshakes, acknowledgements and lost ones.
    pub datagrams: u64,
    /// The payload of those datagrams.
    pub bytes: u64,
}

impl std::iter::Sum for Traffic {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            messages: sum.messages + part.messages,
            datagrams: sum.datagrams + part.datagrams,
            bytes: sum.bytes + part.bytes,
        })
    }
}

/// A peer that a member is not in touch with.
#[derive(Clone, Debug, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unreachable {
    /// The peer.
    pub id: Process,
    /// Its address in the cluster file.
    pub address: String,
    /// What is known of the cause, in words.
    pub reason: String,
}

impl fmt::Display for Unreachable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {} ({})", self.id, self.address, self.reason)
    }
}

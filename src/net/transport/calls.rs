//! Making connections, in whatever order the nodes start.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use quinn::{ClientConfig, Connection, Incoming};
use tokio::time::{Instant, sleep_until, timeout, timeout_at};
use tracing::{debug, warn};

use super::link::{Link, MISSED_KEEP_ALIVES, explain};
use super::{KEEP_ALIVE, Station};
use crate::Process;
use crate::net::guest::Guest;
use crate::net::wire::Version;

/// How long a handshake may take. QUIC's own retries back off without limit, so a new call finds a
/// late peer sooner.
const PATIENCE: Duration = Duration::from_secs(4);

/// The least time between two calls to one peer.
const REDIAL: Duration = Duration::from_secs(1);

/// The most connections at once, with those that are being made or closed. Past half of them, a
/// caller must first prove its address.
const MAX_CONNECTIONS: usize = 512;

impl<G: Guest> Station<G> {
    /// Keeps a connection to a peer with a lower id. One that has fallen silent is served until a new
    /// call succeeds: the peer may be paused, or may have come back at another address.
    pub(super) async fn call(self: Arc<Self>, peer: Process) {
        let mut current: Option<Connection> = None;
        for attempt in 0.. {
            let start = Instant::now();
            match timeout_at(start + PATIENCE, self.dial(peer, attempt)).await {
                _ if self.departure.has_begun() => return,
                Ok(Ok(link)) => {
                    current = Some(link.connection.clone());
                    tokio::spawn(Arc::clone(&self).serve(peer, link, attempt));
                }
                Ok(Err(reason)) => self.lose(peer, reason),
                Err(_) => debug!("{peer} does not answer"),
            }
            sleep_until(start + REDIAL).await;
            if let Some(connection) = &current {
                while !self.should_replace(peer, connection).await {}
            }
        }
    }

    /// Waits until `connection` has ended or fallen silent.
    async fn should_replace(&self, peer: Process, connection: &Connection) -> bool {
        // Pauses are counted, not timed, so that a stall of this node is not held against the peer.
        let (mut heard, mut missed) = (0, 0);
        while missed <= MISSED_KEEP_ALIVES {
            if timeout(KEEP_ALIVE, connection.closed()).await.is_ok() {
                return true;
            }
            let datagrams = connection.stats().udp_rx.datagrams;
            missed = if std::mem::replace(&mut heard, datagrams) == datagrams { missed + 1 } else { 0 };
        }
        if self.credentials.version(connection) != Version::One {
            return true;
        }
        // Version 1 repeats nothing, so a connection that may yet recover must not be given up.
        let is_current =
            |address: &SocketAddr| address.ip().to_canonical() == connection.remote_address().ip().to_canonical();
        self.member.address(peer).resolve().await.is_ok_and(|found| !found.iter().any(is_current))
    }

    /// Successive attempts try each address of a name in turn.
    async fn dial(&self, peer: Process, attempt: usize) -> Result<Link, String> {
        let found = self.member.address(peer).resolve().await.map_err(|error| error.to_string())?;
        let usable: Vec<SocketAddr> = found.into_iter().filter(|&address| self.socket.reaches(address)).collect();
        let address = attempt.checked_rem(usable.len()).map(|turn| usable[turn]);
        let address = address.ok_or("it has no address of the IP version that this node listens on")?;
        let mut config = ClientConfig::new(self.credentials.client(peer).map_err(|error| error.to_string())?);
        config.transport_config(Arc::clone(&self.transport));
        let connecting = self.endpoint.connect_with(config, address, "abalab").map_err(|error| error.to_string())?;
        let connection = connecting.await.map_err(|error| explain(&error))?;
        // The peer opens the stream only once it has accepted this node's key.
        let streams = connection.accept_bi().await.map_err(|error| explain(&error))?;
        Ok(Link { connection, streams })
    }

    /// Takes the calls of the peers with higher ids.
    pub(super) async fn answer(self: Arc<Self>) {
        let has_warned = Arc::new(AtomicBool::new(false));
        for serial in 0.. {
            let Some(incoming) = self.endpoint.accept().await else { return };
            let connections = self.endpoint.open_connections();
            if connections >= MAX_CONNECTIONS {
                incoming.ignore();
                continue;
            } else if connections >= MAX_CONNECTIONS / 2 && !incoming.remote_address_validated() {
                let _ = incoming.retry();
                continue;
            }
            let (station, has_warned) = (Arc::clone(&self), Arc::clone(&has_warned));
            tokio::spawn(async move {
                let caller = incoming.remote_address();
                match timeout(PATIENCE, station.admit(incoming)).await {
                    Ok(Ok((peer, link))) => station.serve(peer, link, serial).await,
                    // Strangers must not fill the log.
                    Ok(Err(reason))
                        if station.is_working(station.id()) && !has_warned.swap(true, Ordering::Relaxed) =>
                    {
                        warn!("refused a call from {caller}: {reason}; more refusals are logged at debug level")
                    }
                    Ok(Err(reason)) => debug!("refused a call from {caller}: {reason}"),
                    Err(_) => debug!("a call from {caller} did not finish its handshake"),
                }
            });
        }
    }

    /// A caller is whoever its key says. Its address counts for nothing.
    async fn admit(&self, incoming: Incoming) -> Result<(Process, Link), String> {
        let connection = incoming.await.map_err(|error| explain(&error))?;
        let peer = self.credentials.caller(&connection).ok_or("it showed no key")?;
        let streams = connection.open_bi().await.map_err(|error| explain(&error))?;
        Ok((peer, Link { connection, streams }))
    }
}

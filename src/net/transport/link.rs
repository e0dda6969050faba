//! An established connection: one stream, read and written until it ends.

use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Instant;

use bytes::Bytes;
use quinn::{Connection, ConnectionError, RecvStream, SendStream, TransportErrorCode};
use rustls::AlertDescription;
use tracing::{debug, warn};

use super::{BROKE_RULES, KEEP_ALIVE, LEAVING, PAUSING, REPLACED, Station};
use crate::Process;
use crate::net::guest::{Guest, Message};
use crate::net::host::Line;
use crate::net::wire::{Decoder, Version, WireError};

/// A peer that misses this many keep-alives is reported, and called again.
pub(super) const MISSED_KEEP_ALIVES: u32 = 4;

pub(super) struct Link {
    pub(super) connection: Connection,
    pub(super) streams: (SendStream, RecvStream),
}

/// What a node knows of its way to one peer.
pub(super) struct Contact {
    connection: Option<Connection>,
    /// Of the latest call. An earlier one that was given up may complete its handshake later.
    serial: usize,
    /// Why there is no connection.
    reason: String,
    /// The datagrams received, and when that count was first seen.
    heard: (u64, Instant),
    has_warned: bool,
}

impl Contact {
    pub(super) fn new(is_called: bool) -> Self {
        let reason = if is_called { "it does not answer" } else { "it has not called" }.to_owned();
        Self { connection: None, serial: 0, reason, heard: (0, Instant::now()), has_warned: false }
    }

    /// Warns only once, so that a peer cannot fill the log.
    fn fail(&mut self, peer: Process, reason: String, matters: bool) {
        if !matters || std::mem::replace(&mut self.has_warned, true) {
            debug!("no link to {peer}: {reason}");
        } else {
            warn!("no link to {peer}: {reason}");
        }
        self.reason = reason;
    }

    pub(super) fn trouble(&mut self) -> Option<String> {
        let Some(connection) = &self.connection else { return Some(self.reason.clone()) };
        let datagrams = connection.stats().udp_rx.datagrams;
        if datagrams != self.heard.0 {
            self.heard = (datagrams, Instant::now());
        }
        (self.heard.1.elapsed() > MISSED_KEEP_ALIVES * KEEP_ALIVE).then(|| "it has fallen silent".to_owned())
    }

    /// Grows with each eighth of a window that either end has read on the present connection.
    pub(super) fn progress(&self) -> u64 {
        let stats = self.connection.as_ref().map(Connection::stats).unwrap_or_default();
        stats.frame_rx.max_stream_data + stats.frame_tx.max_stream_data
    }

    fn adopt(&mut self, connection: &Connection, serial: usize) -> bool {
        let is_latest = serial >= self.serial;
        if is_latest {
            self.serial = serial;
            if let Some(earlier) = self.connection.replace(connection.clone()) {
                earlier.close(REPLACED, b"");
            }
        }
        is_latest
    }

    /// Says whether the connection that has ended was the latest.
    fn hang_up(&mut self, serial: usize) -> bool {
        serial == self.serial && self.connection.take().is_some()
    }
}

impl<G: Guest> Station<G> {
    pub(super) fn contact(&self, peer: Process) -> MutexGuard<'_, Contact> {
        self.contacts[peer.index()].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(in crate::net) fn is_working(&self, process: Process) -> bool {
        self.host.lock().working().contains(process)
    }

    /// Notes why there is no link. Once either end has its result, nodes leave, and that is no news.
    pub(super) fn lose(&self, peer: Process, reason: String) {
        let matters = self.is_working(peer) && self.is_working(self.id());
        self.contact(peer).fail(peer, reason, matters);
    }

    pub(super) async fn serve(self: Arc<Self>, peer: Process, Link { connection, streams }: Link, serial: usize) {
        if !self.contact(peer).adopt(&connection, serial) {
            return;
        }
        let version = self.credentials.version(&connection);
        debug!("connected to {peer} at {}, in version {}", connection.remote_address(), version as u8);
        let offence = self.exchange(peer, version, streams).await.err();
        let closed = connection.close_reason();
        connection.close(BROKE_RULES, b"");
        if !self.contact(peer).hang_up(serial) {
            return;
        }
        let note = |reason: &str| self.contact(peer).fail(peer, reason.to_owned(), false);
        let is_closed_as =
            |code| matches!(&closed, Some(ConnectionError::ApplicationClosed(it)) if it.error_code == code);
        match (offence, &closed) {
            (Some(offence), _) => self.contact(peer).fail(peer, format!("it sent {offence}"), true),
            _ if is_closed_as(LEAVING) => {
                note("it has left");
                self.host.lock().release(peer);
            }
            _ if is_closed_as(PAUSING) => note("it was stopped, and has kept its state"),
            _ if is_closed_as(REPLACED) => note("it has given up the connection for a new one"),
            (_, Some(ConnectionError::LocallyClosed)) => note("this node has left"),
            (_, Some(error @ ConnectionError::Reset)) if version != Version::One => note(&explain(error)),
            (_, Some(error)) => self.lose(peer, explain(error)),
            (_, None) => self.lose(peer, "it ended its stream".to_owned()),
        }
    }

    async fn exchange(
        &self,
        peer: Process,
        version: Version,
        (mut send, mut receive): (SendStream, RecvStream),
    ) -> Result<(), WireError> {
        let (line, greeting) = self.host.lock().greet(peer, version);
        // A caller may still give up until it has spoken, and a message sent before then would be lost.
        let mut decoder = Decoder::within(G::Msg::LONGEST_ITEM);
        if send.write_all(&greeting).await.is_err() || !self.read(&line, &mut receive, &mut decoder).await? {
            return Ok(());
        }
        let reading = async {
            while self.read(&line, &mut receive, &mut decoder).await? {
                tokio::task::coop::consume_budget().await;
            }
            Ok(())
        };
        let writing = async {
            loop {
                let chunk = self.host.lock().chunk(&line);
                if chunk.is_empty() {
                    line.bell.notified().await;
                } else if send.write_chunk(chunk.into()).await.is_err() {
                    return Ok(());
                }
            }
        };
        tokio::select! {
            biased;
            ended = reading => ended,
            ended = writing => ended,
        }
    }

    /// Hands the host what has arrived, and says whether the stream goes on.
    async fn read(&self, line: &Line, stream: &mut RecvStream, decoder: &mut Decoder) -> Result<bool, WireError> {
        let mut chunks = [const { Bytes::new() }; 32];
        let Ok(Some(count)) = stream.read_chunks(&mut chunks).await else { return Ok(false) };
        chunks[..count].iter().for_each(|chunk| decoder.feed(chunk));
        self.host.lock().read(line, decoder).map(|()| true)
    }
}

/// Why a connection ended, without any text that the peer chose.
pub(super) fn explain(error: &ConnectionError) -> String {
    let is = |code, alert: AlertDescription| code == TransportErrorCode::crypto(alert.into());
    let (code, is_ours) = match error {
        ConnectionError::TransportError(error) => (error.code, true),
        ConnectionError::ConnectionClosed(close) => (close.error_code, false),
        ConnectionError::ApplicationClosed(_) => return "it closed the connection".to_owned(),
        // Only its next greeting tells whether it has kept its state.
        ConnectionError::Reset => return "it has forgotten the connection, as after a restart".to_owned(),
        other => return other.to_string(),
    };
    match (is(code, AlertDescription::NoApplicationProtocol), is(code, AlertDescription::UnknownCA), is_ours) {
        (true, ..) => {
            "it has another session, cluster file or release of abalab, or agrees on another kind of value".to_owned()
        }
        (_, true, true) => "it showed a key that the cluster file does not allow there".to_owned(),
        (_, true, false) => "it refuses this node's key".to_owned(),
        _ => code.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A call meets a reset too, if its peer restarts between the handshake and the stream.
    #[test]
    fn a_reset_accuses_nobody() {
        assert!(!explain(&ConnectionError::Reset).contains("faulty"));
    }
}

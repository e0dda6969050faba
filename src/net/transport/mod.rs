//! One node's socket, and its connection to each peer.
//!
//! Of two nodes, the one with the higher id calls. Their connection has no idle timeout, so it
//! outlasts any pause or partition. It is replaced when one end has restarted, moved or broken the rules.

mod calls;
mod congestion;
mod link;
mod local;
mod lull;
mod socket;
mod tls;

use std::net::UdpSocket;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use quinn::{AckFrequencyConfig, Endpoint, ServerConfig, TokioRuntime, TransportConfig, VarInt};

use self::congestion::Departure;
use self::link::Contact;
pub(super) use self::local::Disk;
pub(super) use self::lull::Lull;
use self::socket::Socket;
pub(super) use self::socket::bind;
use self::tls::Credentials;
use super::guest::{Guest, Message};
use super::host::Shared;
use super::{Error, Member, Options, Traffic, Unreachable};
use crate::Process;

/// The unread bytes that a peer may have under way.
const RECEIVE_WINDOW: u32 = 256 * 1024;

const KEEP_ALIVE: Duration = Duration::from_secs(1);

/// How long a node that leaves tries to say so.
const FAREWELL: Duration = Duration::from_millis(500);

/// Why a connection is closed.
const REPLACED: VarInt = VarInt::from_u32(0);
const LEAVING: VarInt = VarInt::from_u32(1);
const BROKE_RULES: VarInt = VarInt::from_u32(2);
/// It has no result yet, but has stored its state: its peers should wait for it.
const PAUSING: VarInt = VarInt::from_u32(3);

/// A host on the network.
pub(super) struct Station<G: Guest> {
    pub(super) host: Shared<G>,
    disk: Option<Disk>,
    departure: Arc<Departure>,
    member: Member,
    credentials: Credentials,
    transport: Arc<TransportConfig>,
    socket: Arc<Socket>,
    endpoint: Endpoint,
    /// By index.
    contacts: Vec<Mutex<Contact>>,
}

impl<G: Guest> Station<G> {
    /// Binds it to the current tokio runtime.
    pub(super) fn new(
        member: Member,
        host: Shared<G>,
        disk: Option<Disk>,
        udp: UdpSocket,
        options: &Options,
    ) -> Result<Arc<Self>, Error> {
        let credentials =
            Credentials::new(&member, &[&options.session, G::Msg::DIALECT].concat(), G::Msg::OLDEST_VERSION)?;
        let departure = Arc::<Departure>::default();
        let is_quick = member.params().n() <= 16 && disk.is_none();
        let transport = Arc::new(transport_config(is_quick, Arc::clone(&departure)));
        let socket = Arc::new(Socket::new(udp, options.loss, Arc::clone(&departure))?);
        let mut server = ServerConfig::with_crypto(credentials.server()?);
        server.transport_config(Arc::clone(&transport));
        server.max_incoming(256).incoming_buffer_size(8 * 1024).incoming_buffer_size_total(1 << 20);
        let endpoint = Endpoint::new_with_abstract_socket(
            credentials.endpoint_config(),
            Some(server),
            socket.clone(),
            Arc::new(TokioRuntime),
        )?;
        let (me, everyone) = (member.id(), member.params().everyone());
        let contacts = everyone.iter().map(|peer| Mutex::new(Contact::new(peer < me))).collect();
        Ok(Arc::new(Self { host, disk, departure, member, credentials, transport, socket, endpoint, contacts }))
    }

    /// Starts its tasks, once its host has started.
    pub(super) fn open(self: &Arc<Self>, lull: Lull) {
        tokio::spawn(Arc::clone(self).work_locally(lull.clone()));
        tokio::spawn(Arc::clone(self).write_ahead(lull));
        tokio::spawn(Arc::clone(self).answer());
        for peer in self.member.params().everyone().lowest(self.id().index()).iter() {
            tokio::spawn(Arc::clone(self).call(peer));
        }
    }

    pub(super) fn id(&self) -> Process {
        self.member.id()
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic { messages: self.host.lock().messages(), ..self.socket.traffic() }
    }

    /// The peers that it is not in touch with. One that falls silent is noticed only across calls.
    /// Once it has its result, it does not miss those that have theirs.
    pub(super) fn unreachable(&self) -> Vec<Unreachable> {
        let (me, working) = (self.id(), self.host.lock().working());
        let peers = if working.contains(me) { self.member.params().everyone().without(me) } else { working };
        let trouble = |id| {
            let reason = self.contact(id).trouble()?;
            Some(Unreachable { id, address: self.member.address(id).to_string(), reason })
        };
        peers.iter().filter_map(trouble).collect()
    }

    /// By index, a count that grows with each 32 KiB that pass to or from a peer that has no result yet.
    pub(super) fn progress(&self) -> Vec<u64> {
        let working = self.host.lock().working();
        let progress = |peer| if working.contains(peer) { self.contact(peer).progress() } else { 0 };
        self.member.params().everyone().iter().map(progress).collect()
    }

    /// Tells the peers, so that they do not wait for it in vain.
    pub(super) async fn leave(&self) {
        if let Some(disk) = &self.disk {
            self.commit(disk, true).await;
        }
        let may_return = self.disk.is_some() && self.host.lock().working().contains(self.id());
        self.departure.begin();
        self.endpoint.close(if may_return { PAUSING } else { LEAVING }, b"");
        let _ = tokio::time::timeout(FAREWELL, self.endpoint.wait_idle()).await;
    }
}

fn transport_config(is_quick: bool, departure: Arc<Departure>) -> TransportConfig {
    // Most packets are the last of their burst, so only a timer finds their loss, and that timer must
    // allow for the delay of acknowledgements. But a cluster that is large or waits for disks is slow to
    // answer, and there a short delay would give most acknowledgements a datagram of their own.
    let delay = Duration::from_millis(if is_quick { 2 } else { 25 });
    let mut acknowledgements = AckFrequencyConfig::default();
    acknowledgements.max_ack_delay(Some(delay)).ack_eliciting_threshold(8u8.into());
    let mut config = TransportConfig::default();
    config
        .congestion_controller_factory(departure)
        .ack_frequency_config(Some(acknowledgements))
        .max_idle_timeout(None)
        .keep_alive_interval(Some(KEEP_ALIVE))
        .initial_rtt(Duration::from_millis(30))
        .mtu_discovery_config(None)
        .max_concurrent_bidi_streams(1u8.into())
        .max_concurrent_uni_streams(0u8.into())
        .datagram_receive_buffer_size(None)
        .stream_receive_window(RECEIVE_WINDOW.into())
        .receive_window(RECEIVE_WINDOW.into())
        .send_window(RECEIVE_WINDOW.into());
    config
}

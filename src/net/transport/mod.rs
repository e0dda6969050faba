//! One node's socket, and its connection to each peer.
//!
//! Of two nodes, the one with the higher id calls. Their connection has no idle timeout, so QUIC
//! delivers all that was written to it after any pause or partition. It is replaced only when one
//! end has restarted or broken the rules.

mod calls;
mod link;
mod socket;
mod tls;

use std::net::UdpSocket;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use quinn::{AckFrequencyConfig, Endpoint, ServerConfig, TokioRuntime, TransportConfig, VarInt};

use self::link::Contact;
use self::socket::Socket;
pub(super) use self::socket::bind;
use self::tls::Credentials;
use super::host::{Guest, Shared};
use super::{Error, Member, Options, Traffic, Unreachable};
use crate::Process;

/// The unread bytes that a peer may have under way.
const RECEIVE_WINDOW: u32 = 256 * 1024;

const KEEP_ALIVE: Duration = Duration::from_secs(1);

/// How long a node that leaves tries to say so.
const FAREWELL: Duration = Duration::from_millis(500);

/// Why a connection is closed. Code 0 is a call that was given up.
const LEAVING: VarInt = VarInt::from_u32(1);
const BROKE_RULES: VarInt = VarInt::from_u32(2);

/// A host on the network.
pub(super) struct Station<G: Guest> {
    pub(super) host: Shared<G>,
    member: Member,
    credentials: Credentials,
    transport: Arc<TransportConfig>,
    socket: Arc<Socket>,
    endpoint: Endpoint,
    /// By index.
    contacts: Vec<Mutex<Contact>>,
}

impl<G: Guest> Station<G> {
    /// Starts its tasks on the current tokio runtime.
    pub(super) fn open(member: Member, host: Shared<G>, udp: UdpSocket, options: &Options) -> Result<Arc<Self>, Error> {
        let credentials = Credentials::new(&member, &options.session)?;
        let (transport, socket) = (Arc::new(transport_config()), Arc::new(Socket::new(udp, options.loss)?));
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
        let station = Arc::new(Self { host, member, credentials, transport, socket, endpoint, contacts });
        station.host.lock().settle();
        tokio::spawn(Arc::clone(&station).deliver_locally());
        tokio::spawn(Arc::clone(&station).answer());
        for peer in everyone.lowest(me.index()).iter() {
            tokio::spawn(Arc::clone(&station).call(peer));
        }
        Ok(station)
    }

    async fn deliver_locally(self: Arc<Self>) {
        let bell = self.host.lock().bell(self.id());
        loop {
            bell.notified().await;
            self.host.lock().settle();
            tokio::task::yield_now().await;
        }
    }

    pub(super) fn id(&self) -> Process {
        self.member.id()
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic { messages: self.host.lock().messages(), ..self.socket.traffic() }
    }

    /// The peers that it is not in touch with. One that falls silent is noticed only across calls.
    pub(super) fn unreachable(&self) -> Vec<Unreachable> {
        let peers = self.member.params().everyone().without(self.id());
        let trouble = |id| {
            let reason = self.contact(id).trouble()?;
            Some(Unreachable { id, address: self.member.address(id).to_string(), reason })
        };
        peers.iter().filter_map(trouble).collect()
    }

    /// Tells the peers, so that they do not wait for it.
    pub(super) async fn leave(&self) {
        self.endpoint.close(LEAVING, b"");
        let _ = tokio::time::timeout(FAREWELL, self.endpoint.wait_idle()).await;
    }
}

fn transport_config() -> TransportConfig {
    // Most packets are the last of their burst, so only a timer finds their loss, and that timer must
    // allow for the delay of acknowledgements.
    let mut acknowledgements = AckFrequencyConfig::default();
    acknowledgements.max_ack_delay(Some(Duration::from_millis(2))).ack_eliciting_threshold(8u8.into());
    let mut config = TransportConfig::default();
    config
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

//! The UDP socket under QUIC. It counts what is sent, and loses some of it if asked to.

use std::io::{self, IoSliceMut};
use std::net::{SocketAddr, UdpSocket};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll};

use quinn::udp::{RecvMeta, Transmit};
use quinn::{AsyncUdpSocket, Runtime, TokioRuntime, UdpPoller};
use socket2::{Domain, Type};

use super::congestion::Departure;
use crate::net::{Error, Traffic};

/// Every peer may send a burst at once. The system may grant less.
const RECEIVE_BUFFER_BYTES: usize = 4 << 20;

/// Nobody stays to repeat a close that was lost, so it is sent this many times.
const CLOSE_COPIES: usize = 3;

/// Opens a socket. On `[::]` it takes IPv4 too.
pub(in crate::net) fn bind(address: SocketAddr) -> Result<UdpSocket, Error> {
    let open = || {
        let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if address.is_ipv6() {
            let _ = socket.set_only_v6(false);
        }
        let _ = socket.set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
        socket.bind(&address.into())?;
        Ok(socket.into())
    };
    open().map_err(|cause| Error::Listen(address, cause))
}

#[derive(Debug)]
pub(super) struct Socket {
    inner: Arc<dyn AsyncUdpSocket>,
    address: SocketAddr,
    loss: f64,
    departure: Arc<Departure>,
    datagrams: AtomicU64,
    bytes: AtomicU64,
}

impl Socket {
    pub(super) fn new(udp: UdpSocket, loss: f64, departure: Arc<Departure>) -> Result<Self, Error> {
        if !(0.0..1.0).contains(&loss) {
            return Err(Error::Setting(format!("the loss must be from 0 to below 1, not {loss}")));
        }
        let (address, inner) = (udp.local_addr()?, TokioRuntime.wrap_udp_socket(udp)?);
        Ok(Self { inner, address, loss, departure, datagrams: 0.into(), bytes: 0.into() })
    }

    pub(super) fn reaches(&self, peer: SocketAddr) -> bool {
        peer.is_ipv6() == self.address.is_ipv6() || (self.address.is_ipv6() && self.address.ip().is_unspecified())
    }

    pub(super) fn traffic(&self) -> Traffic {
        let (datagrams, bytes) = (self.datagrams.load(Ordering::Relaxed), self.bytes.load(Ordering::Relaxed));
        Traffic { messages: 0, datagrams, bytes }
    }

    fn send_once(&self, transmit: &Transmit) -> io::Result<()> {
        if self.loss == 0.0 || !rand::random_bool(self.loss) {
            self.inner.try_send(transmit)?;
        }
        let bytes = transmit.contents.len();
        let datagrams = transmit.segment_size.map_or(1, |size| bytes.div_ceil(size));
        self.datagrams.fetch_add(datagrams as u64, Ordering::Relaxed);
        self.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(())
    }
}

impl AsyncUdpSocket for Socket {
    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        let copies = if self.departure.has_begun() { CLOSE_COPIES } else { 1 };
        (0..copies).try_for_each(|_| self.send_once(transmit))
    }

    /// Datagrams are lost one by one.
    fn max_transmit_segments(&self) -> usize {
        if self.loss == 0.0 { self.inner.max_transmit_segments() } else { 1 }
    }

    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        Arc::clone(&self.inner).create_io_poller()
    }

    fn poll_recv(&self, cx: &mut Context, bufs: &mut [IoSliceMut], meta: &mut [RecvMeta]) -> Poll<io::Result<usize>> {
        self.inner.poll_recv(cx, bufs, meta)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }

    fn max_receive_segments(&self) -> usize {
        self.inner.max_receive_segments()
    }

    fn may_fragment(&self) -> bool {
        self.inner.may_fragment()
    }
}

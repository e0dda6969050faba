//! A network that the tests control. The cluster file names its ports, and it passes each datagram
//! on to where the node really listens.

use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::net::UdpSocket;
use tokio::runtime::Runtime;

/// A throttled link drops what would wait longer.
const QUEUE: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct Conditions {
    /// The chance that a datagram is lost, that it is doubled, and that it is overtaken.
    pub turmoil: f64,
    /// How long each datagram takes.
    pub latency: Duration,
    /// This id gets only so many bytes a second.
    pub throttle: Option<(usize, f64)>,
    /// Nothing passes between these ids and the rest.
    pub island: Option<RangeInclusive<usize>>,
    /// Nothing reaches this id.
    pub deaf: Option<usize>,
    /// Nothing passes once this many more datagrams have, not counting handshakes.
    pub ration: Option<usize>,
    /// Where each node listens, by index.
    pub seats: Vec<Option<SocketAddr>>,
}

pub struct Relay {
    pub runtime: Runtime,
    /// By index.
    pub addresses: Vec<SocketAddr>,
    pub conditions: Arc<Mutex<Conditions>>,
}

impl Relay {
    pub fn new(n: usize) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let bind = |_| Arc::new(runtime.block_on(UdpSocket::bind("127.0.0.1:0")).unwrap());
        let sockets: Vec<_> = (0..n).map(bind).collect();
        let conditions = Arc::new(Mutex::new(Conditions { seats: vec![None; n], ..Conditions::default() }));
        for to in 0..n {
            runtime.spawn(forward(to, sockets.clone(), Arc::clone(&conditions)));
        }
        Self { addresses: sockets.iter().map(|socket| socket.local_addr().unwrap()).collect(), conditions, runtime }
    }

    pub fn conditions(&self) -> MutexGuard<'_, Conditions> {
        self.conditions.lock().unwrap()
    }
}

impl Conditions {
    pub fn is_stalled(&self) -> bool {
        self.ration == Some(0)
    }

    /// The sender's index and the recipient's real address, if the datagram may pass.
    fn route(&mut self, source: SocketAddr, to: usize, datagram: &[u8]) -> Option<(usize, SocketAddr)> {
        let (from, target) = (self.seats.iter().position(|&seat| seat == Some(source))?, self.seats[to]?);
        let is_cut = self.island.as_ref().is_some_and(|ids| ids.contains(&(from + 1)) != ids.contains(&(to + 1)));
        if is_cut || self.deaf == Some(to + 1) || self.is_stalled() {
            return None;
        }
        // Handshake packets have QUIC's long header.
        let cost = usize::from(datagram.first()? & 0x80 == 0);
        self.ration = self.ration.map(|ration| ration - cost);
        Some((from, target))
    }
}

async fn forward(to: usize, sockets: Vec<Arc<UdpSocket>>, conditions: Arc<Mutex<Conditions>>) {
    let (mut rng, mut buffer) = (ChaCha8Rng::seed_from_u64(to as u64), [0; 2048]);
    let mut free = Instant::now();
    while let Ok((length, source)) = sockets[to].recv_from(&mut buffer).await {
        let mut conditions = conditions.lock().unwrap();
        let Some((from, target)) = conditions.route(source, to, &buffer[..length]) else { continue };
        let queued = free.saturating_duration_since(Instant::now());
        match conditions.throttle.filter(|&(id, _)| id == to + 1) {
            Some(_) if queued > QUEUE => continue,
            Some((_, rate)) => free = Instant::now() + queued + Duration::from_secs_f64(length as f64 / rate),
            None => {}
        }
        let mut strikes = || rng.random_bool(conditions.turmoil);
        let copies = if strikes() { 0 } else { 1 + usize::from(strikes()) };
        for _ in 0..copies {
            let (socket, datagram) = (Arc::clone(&sockets[from]), buffer[..length].to_vec());
            let delay = conditions.latency + queued + Duration::from_millis(if strikes() { 3 } else { 0 });
            tokio::spawn(async move {
                if !delay.is_zero() {
                    tokio::time::sleep(delay).await;
                }
                socket.send_to(&datagram, target).await
            });
        }
    }
}

//! Threads and time: starting stations, waiting for their results, and stopping them.

use std::net::{Ipv4Addr, UdpSocket};
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use itertools::Itertools;
use tokio::runtime::{self, Handle};
use tokio::sync::oneshot;
use tracing::{info, warn};

use super::host::{Event, Guest, Sent, Shared};
use super::transport::{Station, bind};
use super::{Error, HostPort, Member, Options, Unreachable};
use crate::{Params, Process, ProcessSet};

/// How often the waiting thread looks up.
const TICK: Duration = Duration::from_millis(100);

/// When a member without a result first says whom it cannot reach. The pauses then double.
const FIRST_COMPLAINT: Duration = Duration::from_secs(5);

/// Time for a member's last messages to go out. Without them, t+1 members that left at once would
/// strand the rest.
const LEAST_LINGER: Duration = Duration::from_millis(250);

/// A guest, and what it sent on starting.
pub(super) type Started<G> = (G, Sent<<G as Guest>::Msg>);

/// A thread that runs whole stations. Unlike a shared pool, it lets a node read all that has
/// arrived before it writes, which makes fewer and fuller datagrams.
struct Worker {
    handle: Handle,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Worker {
    fn start() -> Result<Self, Error> {
        let runtime = runtime::Builder::new_current_thread().enable_io().enable_time().build()?;
        let (handle, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
        let thread = thread::Builder::new().name("abalab-net".to_owned()).spawn(move || {
            let _ = runtime.block_on(stopped);
            // A name look-up that hangs must not hold up the end.
            runtime.shutdown_background();
        })?;
        Ok(Self { handle, running: Some((stop, thread)) })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// The stations of this process. They stop when it is dropped.
pub(super) struct Run<'a> {
    options: &'a Options,
    start: Instant,
    workers: Vec<Worker>,
    events: (Sender<Event>, Receiver<Event>),
}

impl<'a> Run<'a> {
    fn new(stations: usize, options: &'a Options) -> Result<Self, Error> {
        let (start, cores) = (Instant::now(), thread::available_parallelism().map_or(1, NonZero::get));
        let workers = (0..cores.min(stations)).map(|_| Worker::start()).try_collect()?;
        Ok(Self { options, start, workers, events: mpsc::channel() })
    }

    fn worker(&self, process: Process) -> &Handle {
        &self.workers[process.index() % self.workers.len()].handle
    }

    fn open<G: Guest>(
        &self,
        member: Member,
        udp: UdpSocket,
        (guest, sent): Started<G>,
    ) -> Result<Arc<Station<G>>, Error> {
        let _context = self.worker(member.id()).enter();
        let host = Shared::new(member.params(), member.id(), guest, sent, self.events.0.clone());
        Station::open(member, host, udp, self.options)
    }

    /// Waits until `is_awaited` accepts an event, and says whether that came within `limit`.
    fn wait(
        &self,
        limit: Duration,
        mut tick: impl FnMut(),
        mut is_awaited: impl FnMut(Event) -> bool,
    ) -> Result<bool, Error> {
        let since = Instant::now();
        while let Some(left) = limit.checked_sub(since.elapsed()) {
            match self.events.1.recv_timeout(left.min(TICK)) {
                Ok(Event::Failed(error)) => return Err(error),
                Ok(event) => {
                    if is_awaited(event) {
                        return Ok(true);
                    }
                }
                Err(_) if self.options.interrupt.load(Ordering::Relaxed) => break,
                Err(_) => tick(),
            }
        }
        Ok(false)
    }

    /// Ends a station's run. A guest that has failed gives its error.
    fn evict<G: Guest>(&self, station: &Station<G>) -> Result<G, Error> {
        let failure = |event| if let Event::Failed(error) = event { Some(error) } else { None };
        let guest = station.host.lock().take_guest();
        guest.ok_or_else(|| {
            self.events.1.try_iter().find_map(failure).unwrap_or(Error::Actor(station.id(), "has failed".to_owned()))
        })
    }
}

/// A whole cluster in this process, on free loopback ports.
pub(super) struct Loopback<'a> {
    run: Run<'a>,
    /// The sockets of absent processes stay open, so that nobody else gets their datagrams.
    seats: Vec<(Member, UdpSocket)>,
}

impl<'a> Loopback<'a> {
    pub(super) fn new(params: Params, options: &'a Options) -> Result<Self, Error> {
        let run = Run::new(params.n(), options)?;
        let sockets: Vec<_> = (0..params.n()).map(|_| bind((Ipv4Addr::LOCALHOST, 0).into())).try_collect()?;
        let addresses: Vec<_> = sockets.iter().map(|udp| udp.local_addr().map(HostPort::literal)).try_collect()?;
        Ok(Self { run, seats: Member::generate(params, addresses)?.into_iter().zip(sockets).collect() })
    }

    pub(super) fn open<G: Guest>(&self, process: Process, started: Started<G>) -> Result<Arc<Station<G>>, Error> {
        let (member, udp) = &self.seats[process.index()];
        self.run.open(member.clone(), udp.try_clone()?, started)
    }

    /// Waits until all of `stations` are done, or time is up, and returns their guests.
    pub(super) fn finish<G: Guest>(&self, stations: &[Arc<Station<G>>], tick: impl FnMut()) -> Result<Vec<G>, Error> {
        let mut working: ProcessSet = stations.iter().map(|station| station.id()).collect();
        if !working.is_empty() {
            self.run.wait(self.run.options.timeout, tick, |event| {
                if let Event::Done(process) = event {
                    working = working.without(process);
                }
                working.is_empty()
            })?;
        }
        stations.iter().map(|station| self.run.evict(station)).collect()
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.run.start.elapsed()
    }
}

/// One member of a deployment.
pub(super) struct Deployed<'a, G: Guest> {
    run: Run<'a>,
    pub(super) station: Arc<Station<G>>,
}

impl<'a, G: Guest> Deployed<'a, G> {
    pub(super) fn open(member: &Member, started: Started<G>, options: &'a Options) -> Result<Self, Error> {
        let addresses = options.listen.map_or_else(|| member.listening_addresses(), |address| vec![address]);
        let udp = addresses.into_iter().map(bind).find_or_last(Result::is_ok).expect("there is an address to try")?;
        let (params, run) = (member.params(), Run::new(1, options)?);
        info!("{} of n={}, t={} listens on {}", member.id(), params.n(), params.t(), udp.local_addr()?);
        Ok(Self { station: run.open(member.clone(), udp, started)?, run })
    }

    /// Waits until the guest is done, or time is up. Returns the peers that it cannot reach then.
    pub(super) fn await_result(&self) -> Result<Vec<Unreachable>, Error> {
        let mut next_complaint = FIRST_COMPLAINT;
        let complain = || {
            let unreachable = self.station.unreachable();
            if self.elapsed() >= next_complaint && !unreachable.is_empty() {
                warn!("cannot reach {}", unreachable.iter().format(", "));
                next_complaint = 2 * self.elapsed();
            }
        };
        self.run.wait(self.run.options.timeout, complain, |event| matches!(event, Event::Done(_)))?;
        Ok(self.station.unreachable())
    }

    /// If the guest is done, stays for the peers that are not. Then leaves.
    pub(super) fn finish(self) -> Result<G, Error> {
        let (linger, working) = (self.run.options.linger.max(LEAST_LINGER), || self.station.host.lock().working());
        if !working().contains(self.station.id())
            && !self.run.wait(linger, || {}, |event| matches!(event, Event::Released))?
        {
            info!("leaves, though {} did not report a result", working());
        }
        let (left, has_left) = mpsc::channel();
        let station = Arc::clone(&self.station);
        self.run.worker(station.id()).spawn(async move {
            station.leave().await;
            left.send(())
        });
        let _ = has_left.recv();
        self.run.evict(&self.station)
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.run.start.elapsed()
    }
}

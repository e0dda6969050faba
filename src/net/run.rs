//! Threads and time: starting stations, waiting for their results, and stopping them.

use std::net::{Ipv4Addr, UdpSocket};
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use itertools::Itertools;
use tokio::runtime::{self, Handle};
use tokio::sync::oneshot;
use tracing::{info, warn};

use super::guest::Guest;
use super::host::{Event, Shared};
use super::state::{self, Birth, Owner, Past, Seed};
use super::transport::{Disk, Lull, Station, bind};
use super::{Error, HostPort, Member, Options, Unreachable};
use crate::{Params, Process, ProcessSet};

/// How often the waiting thread looks up.
const TICK: Duration = Duration::from_millis(100);

/// When a member without a result first says whom it cannot reach. The pauses then double.
const FIRST_COMPLAINT: Duration = Duration::from_secs(5);

/// Time for a member's last messages to go out. Without them, t+1 members that left at once would
/// strand the rest.
const LEAST_LINGER: Duration = Duration::from_millis(250);

/// How many tasks a busy thread runs, for each of its links, before it looks at sockets and timers
/// again. It is enough to read and answer a datagram on each.
const TASKS_PER_LINK: u32 = 16;

/// A process before it has a socket.
struct Resident<G> {
    guest: G,
    birth: Birth,
    stored: Option<(PathBuf, Past)>,
}

impl<G> Resident<G> {
    /// Opens its state, if it keeps one. `task` names all but the seed that the guest is made from.
    fn new(
        member: &Member,
        (dir, session): (Option<PathBuf>, &str),
        task: &str,
        guest: impl FnOnce(Seed) -> G,
    ) -> Result<Self, Error> {
        let (birth, stored) = match dir {
            None => (Birth::draw(), None),
            Some(dir) => match state::open(&dir, &Owner::new(member, session, task)) {
                Ok((birth, past)) => (birth, Some((dir, past))),
                Err(problem) => return Err(Error::State(dir, problem)),
            },
        };
        Ok(Self { guest: guest(birth.seed), birth, stored })
    }
}

/// A thread that runs whole stations. Unlike a shared pool, it lets a node read all that has
/// arrived before it writes, which makes fewer and fuller datagrams.
struct Worker {
    handle: Handle,
    lull: Lull,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Worker {
    fn start(links: u32) -> Result<Self, Error> {
        let lull = Lull::new(links);
        let herald = lull.clone();
        let runtime = runtime::Builder::new_current_thread()
            .enable_io()
            .enable_time()
            .event_interval(TASKS_PER_LINK * links)
            .on_thread_park(move || herald.announce())
            .build()?;
        let (handle, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
        let thread = thread::Builder::new().name("abalab-net".to_owned()).spawn(move || {
            let _ = runtime.block_on(stopped);
            // A name look-up that hangs must not hold up the end.
            runtime.shutdown_background();
        })?;
        Ok(Self { handle, lull, running: Some((stop, thread)) })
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
    fn new(params: Params, stations: usize, options: &'a Options) -> Result<Self, Error> {
        let (start, cores) = (Instant::now(), thread::available_parallelism().map_or(1, NonZero::get));
        let threads = cores.min(stations);
        let workers =
            (0..threads).map(|_| Worker::start((stations.div_ceil(threads) * params.n()) as u32)).try_collect()?;
        Ok(Self { options, start, workers, events: mpsc::channel() })
    }

    fn worker(&self, process: Process) -> &Worker {
        &self.workers[process.index() % self.workers.len()]
    }

    /// Runs `job` on the thread of `process`, and waits for it.
    fn on_worker<T: Send + 'static>(
        &self,
        process: Process,
        job: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, result) = mpsc::channel();
        self.worker(process).handle.spawn(async move { drop(sender.send(job.await)) });
        result.recv().map_err(|_| Error::Actor(process, "has failed".to_owned()))
    }

    fn open<G: Guest>(&self, member: Member, udp: UdpSocket, resident: Resident<G>) -> Result<Arc<Station<G>>, Error> {
        let (me, Resident { guest, birth, stored }) = (member.id(), resident);
        let host = Shared::new(member.params(), me, birth.incarnation, guest, self.events.0.clone());
        let (options, lull) = (self.options.clone(), self.worker(me).lull.clone());
        self.on_worker(me, async move {
            host.lock().start(stored.is_some());
            let disk = stored.map(|(dir, past)| Disk::recover(dir, past, &mut host.lock())).transpose()?;
            let station = Station::new(member, host, disk, udp, &options)?;
            station.open(lull);
            Ok(station)
        })?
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
        let run = Run::new(params, params.n(), options)?;
        let sockets: Vec<_> = (0..params.n()).map(|_| bind((Ipv4Addr::LOCALHOST, 0).into())).try_collect()?;
        let addresses: Vec<_> = sockets.iter().map(|udp| udp.local_addr().map(HostPort::literal)).try_collect()?;
        Ok(Self { run, seats: Member::generate(params, addresses)?.into_iter().zip(sockets).collect() })
    }

    pub(super) fn open<G: Guest>(
        &self,
        process: Process,
        guest: impl FnOnce(Seed) -> G,
    ) -> Result<Arc<Station<G>>, Error> {
        let ((member, udp), options) = (&self.seats[process.index()], self.run.options);
        let dir = options.state.as_ref().map(|dir| dir.join(process.number().to_string()));
        // No other run has these keys, so none can take up this state.
        let resident = Resident::new(member, (dir, &options.session), "", guest)?;
        self.run.open(member.clone(), udp.try_clone()?, resident)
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
    /// A stored state is taken up only by a run with the same `task`, such as "the input 1".
    pub(super) fn open(
        member: &Member,
        task: &str,
        guest: impl FnOnce(Seed) -> G,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let resident = Resident::new(member, (options.state.clone(), &options.session), task, guest)?;
        let addresses = options.listen.map_or_else(|| member.listening_addresses(), |address| vec![address]);
        let udp = addresses.into_iter().map(bind).find_or_last(Result::is_ok).expect("there is an address to try")?;
        let (params, run) = (member.params(), Run::new(member.params(), 1, options)?);
        info!("{} of n={}, t={} listens on {}", member.id(), params.n(), params.t(), udp.local_addr()?);
        Ok(Self { station: run.open(member.clone(), udp, resident)?, run })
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
        if !self.station.is_working(self.station.id()) {
            self.linger()?;
        }
        let station = Arc::clone(&self.station);
        self.run.on_worker(station.id(), async move { station.leave().await })?;
        self.run.evict(&self.station)
    }

    /// A transfer in progress starts the linger anew. Since a faulty peer can feign one, the timeout limits that.
    fn linger(&self) -> Result<(), Error> {
        let (options, start) = (self.run.options, Instant::now());
        let linger = options.linger.max(LEAST_LINGER);
        let (mut progress, mut stay) = (self.station.progress(), linger);
        loop {
            let (working, left) = (self.station.host.lock().working(), stay.saturating_sub(start.elapsed()));
            if working.is_empty() {
                return Ok(());
            } else if left.is_zero() || options.interrupt.load(Ordering::Relaxed) {
                info!("leaves, though {working} did not report a result");
                return Ok(());
            }
            self.run.wait(left.min(TICK), || {}, |event| matches!(event, Event::Released))?;
            let earlier = std::mem::replace(&mut progress, self.station.progress());
            if progress.iter().zip(earlier).any(|(&now, earlier)| now > earlier) {
                stay = start.elapsed().saturating_add(linger).min(options.timeout).max(linger);
            }
        }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.run.start.elapsed()
    }
}

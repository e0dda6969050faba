//! A station's work that needs no peer: the guest's own messages and alarms, and the disk.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Mutex, Notify};
use tokio::task::spawn_blocking;
use tokio::time::timeout_at;

use super::{Lull, Station};
use crate::net::guest::Guest;
use crate::net::host::Host;
use crate::net::state::{Log, Past, has_result};
use crate::net::{Error, StateError};

/// Where a station keeps its state.
pub(in crate::net) struct Disk {
    dir: PathBuf,
    /// Until a write fails or the station leaves.
    log: Mutex<Option<Log>>,
    /// Rings when there may be something to write.
    bell: Notify,
    /// Whether the guest had its result in an earlier run.
    was_done: bool,
}

impl Disk {
    /// Takes a host that has just started through its past. If that fails, the log is as it was.
    pub(in crate::net) fn recover<G: Guest>(dir: PathBuf, mut past: Past, host: &mut Host<G>) -> Result<Self, Error> {
        let (is_unfiltered, mut is_resumed) = (past.is_unfiltered(), false);
        let read = past.read(|group| {
            is_resumed = true;
            host.replay(group, is_unfiltered)
        });
        let was_done = host.guest().is_some_and(G::is_done);
        let resumed = match read {
            // It has forgotten some of what it said, and could contradict that.
            Ok(()) if !was_done && has_result(&dir) => Err(StateError::Shortened),
            read => read.and_then(|()| past.resume().map_err(StateError::Write)),
        };
        let log = resumed.map_err(|problem| Error::State(dir.clone(), problem))?;
        if is_resumed {
            tracing::info!("resumes the run that is stored in {}", dir.display());
        }
        Ok(Self { dir, log: Mutex::new(Some(log)), bell: Notify::new(), was_done })
    }
}

impl<G: Guest> Station<G> {
    pub(in crate::net) fn was_done_before(&self) -> bool {
        self.disk.as_ref().is_some_and(|disk| disk.was_done)
    }

    pub(super) async fn work_locally(self: Arc<Self>, lull: Lull) {
        let bell = self.host.lock().bell();
        loop {
            let next = self.host.lock().settle(Instant::now());
            self.disk.iter().for_each(|disk| disk.bell.notify_one());
            let _ = timeout_at(next.into(), bell.notified()).await;
            lull.wait().await;
        }
    }

    /// The guest works on while a group is written, and all that it does meanwhile is the next group.
    pub(super) async fn write_ahead(self: Arc<Self>, lull: Lull) {
        while let Some(disk) = &self.disk {
            disk.bell.notified().await;
            lull.put_off(self.commit(disk, false)).await;
        }
    }

    /// After the last group, the directory is free for another process.
    pub(super) async fn commit(&self, disk: &Disk, is_last: bool) {
        let mut slot = disk.log.lock().await;
        let Some(mut log) = slot.take() else { return };
        let due = self.host.lock().take_group(is_last);
        if let Some((group, snapshot)) = due {
            let written = spawn_blocking(move || log.append(group.bytes()).map(|()| log)).await;
            log = match written.unwrap_or_else(|error| Err(io::Error::other(error))) {
                Ok(log) => log,
                Err(cause) => return self.host.lock().fail(Error::State(disk.dir.clone(), StateError::Write(cause))),
            };
            self.host.lock().publish(snapshot);
        }
        *slot = Some(log).filter(|_| !is_last);
    }
}

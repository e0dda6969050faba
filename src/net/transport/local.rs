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
use crate::net::state::Log;
use crate::net::{Error, StateError};

/// Where a station keeps its state.
pub(in crate::net) struct Disk {
    dir: PathBuf,
    /// Until a write fails or the station leaves.
    log: Mutex<Option<Log>>,
    /// Rings when there may be something to write.
    bell: Notify,
}

impl Disk {
    pub(in crate::net) fn new(dir: PathBuf, log: Log) -> Self {
        Self { dir, log: Mutex::new(Some(log)), bell: Notify::new() }
    }
}

impl<G: Guest> Station<G> {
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

//! Waiting until a thread has read all that there is.
//!
//! Most messages are answered to everyone, and a datagram costs far more than a message. A node that
//! answers only once it has nothing left to read sends few and full ones.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::yield_now;
use tokio::time::timeout;

/// About ten times the work of one datagram.
const PATIENCE_PER_LINK: Duration = Duration::from_micros(250);

#[derive(Clone)]
pub(in crate::net) struct Lull {
    idle: Arc<Notify>,
    /// The jobs under way that the thread has handed to others.
    errands: Arc<AtomicUsize>,
    /// A flood must not keep a node from answering.
    patience: Duration,
}

impl Lull {
    /// For a thread that serves this many links.
    pub(in crate::net) fn new(links: u32) -> Self {
        Self { idle: Arc::default(), errands: Arc::default(), patience: PATIENCE_PER_LINK * links }
    }

    /// The thread has no task left to run.
    pub(in crate::net) fn announce(&self) {
        if self.errands.load(Ordering::Relaxed) == 0 {
            self.idle.notify_waiters();
        }
    }

    /// There is no lull until `errand` is over, since more will be sent then.
    pub(super) async fn put_off(&self, errand: impl Future<Output = ()>) {
        self.errands.fetch_add(1, Ordering::Relaxed);
        errand.await;
        self.errands.fetch_sub(1, Ordering::Relaxed);
    }

    pub(super) async fn wait(&self) {
        let lull = async {
            // This lets the runtime look at its sockets first.
            yield_now().await;
            self.idle.notified().await;
        };
        let _ = timeout(self.patience, lull).await;
    }
}

//! Tries work in a copy of this process first, where it may loop, overflow its stack or fill the memory.
//!
//! Tabulation gives handlers pairs of a state and a message that no run brings together, and a correct actor need
//! not survive those. No thread can be stopped, but a child process can. Nothing that it computes is used: it only
//! says whether the work came to an end. So whatever a fork breaks in it, such as a lock that another thread held,
//! costs only time.

use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use fork::{ProcessFork, ProcessId, Signal};
use signal_hook::low_level::exit;

use super::budget::{Budget, LONGEST_TURN};
use super::memory::{MemoryWatch, TIGHT};
use crate::check::step::guard;

/// How often its memory is looked at during a turn.
const POLL: Duration = Duration::from_millis(5);
/// How often it looks whether its parent is gone.
const ORPHAN_POLL: Duration = Duration::from_millis(200);

pub(super) struct Canary {
    child: ProcessId,
    socket: UnixStream,
    memory: Option<MemoryWatch>,
    /// When its memory was last looked at.
    watched: Instant,
}

impl Canary {
    /// `turn` does some of the work, and says whether it is done. `None` if the work fails, or cannot be tried.
    pub(super) fn start(budget: &Budget, mut turn: impl FnMut() -> Option<bool>) -> Option<Self> {
        let ((socket, mut theirs), parent) = (UnixStream::pair().ok()?, fork::getpid());
        socket.set_read_timeout(Some(POLL)).ok()?;
        if let ProcessFork::Parent(child) = fork::fork_process().ok()? {
            return Some(Self {
                child,
                socket,
                memory: MemoryWatch::new(budget.account.alarm.max_memory),
                watched: Instant::now(),
            });
        }
        let _ = guard(|| {
            fork::redirect_stdio().ok()?;
            std::thread::spawn(move || {
                while fork::getppid() == parent {
                    std::thread::sleep(ORPHAN_POLL);
                }
                exit(0)
            });
            while theirs.read_exact(&mut [0]).is_ok() {
                theirs.write_all(&[turn()?.into()]).ok()?;
            }
            Some(())
        });
        exit(0)
    }

    /// Gives it a turn, and says whether it is done. `None` if it has failed.
    pub(super) fn advance(&mut self, budget: &Budget) -> Option<bool> {
        let (mut answer, deadline) = ([0], Instant::now() + 4 * LONGEST_TURN);
        self.socket.write_all(&answer).ok()?;
        loop {
            let read = self.socket.read(&mut answer);
            if self.watched.elapsed() >= POLL {
                let child = u32::try_from(self.child.get()).ok()?;
                self.memory.as_mut().is_none_or(|memory| memory.share_used_by(child) < TIGHT).then_some(())?;
                self.watched = Instant::now();
            }
            match read.map_err(|error| error.kind()) {
                Ok(1) => return Some(answer == [1]),
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
                    if Instant::now() < deadline && budget.check().is_ok() => {}
                _ => return None,
            }
        }
    }
}

impl Drop for Canary {
    fn drop(&mut self) {
        // It may have died already.
        let _ = fork::signal_process(self.child, Signal::KILL).and_then(|()| fork::wait_event(self.child));
    }
}

//! The hunt's share of the time, beside an exhaustive search.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::budget::{Budget, Stop, TURN, Work};
use super::hunt::Hunter;
use crate::check::step::lock;

/// What the hunt may do when it joins, as an amount of work.
const OPENING_HUNT: u64 = 30_000;
/// Up to here it has as much work as the leading search, so small models have the same result on any machine.
const EAGER_HUNT: u64 = 400_000;
/// Most searches that finish do so within this time, of which the hunt has an eighth. Of the rest it has half.
const PROMISING: Duration = Duration::from_secs(2);

pub(super) struct Share {
    hunter: Arc<Hunter>,
    /// The work that it has been granted.
    allowance: AtomicU64,
}

impl Share {
    pub(super) fn new(hunter: &Arc<Hunter>) -> Arc<Self> {
        Arc::new(Self { hunter: Arc::clone(hunter), allowance: OPENING_HUNT.into() })
    }

    /// `budget`, with the hunt as its companion.
    pub(super) fn beside(self: &Arc<Self>, budget: &Budget) -> Budget {
        let (share, quiet) = (Arc::clone(self), budget.clone());
        let (started, state) = (Instant::now(), Mutex::new((Duration::ZERO, None)));
        budget.every(TURN, Work::all, move || {
            let (hunted, escort) = &mut *lock(&state);
            if let allowed @ ..EAGER_HUNT = share.allowance.fetch_add(TURN, Relaxed) {
                share.hunter.hunt(|_, work| work < allowed);
            } else if escort.is_none() && quiet.threads() > 1 {
                *escort = Escort::start(&share.hunter);
            } else if escort.is_none() {
                let (now, elapsed) = (Instant::now(), started.elapsed());
                let due = (elapsed.min(PROMISING) / 8 + elapsed.saturating_sub(PROMISING) / 2).saturating_sub(*hunted);
                share.hunter.hunt(|_, _| now.elapsed() < due);
                *hunted += now.elapsed();
            }
            // This case may have no end, so it does not keep a later one's violation waiting.
            let is_settled = share.hunter.is_conclusive() || quiet.account.last_case.load(Relaxed) < usize::MAX;
            if is_settled { Err(Stop::Cancelled) } else { Ok(()) }
        })
    }
}

/// The hunt on a thread that no case needs, until this is dropped.
struct Escort(Arc<AtomicBool>, Option<JoinHandle<()>>);

impl Escort {
    fn start(hunter: &Arc<Hunter>) -> Option<Self> {
        let is_done = Arc::new(AtomicBool::new(false));
        let (hunter, flag) = (Arc::clone(hunter), Arc::clone(&is_done));
        let thread = std::thread::Builder::new().spawn(move || hunter.hunt(|_, _| !flag.load(Relaxed)));
        Some(Self(is_done, Some(thread.ok()?)))
    }
}

impl Drop for Escort {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        // The hunter has logged any panic of the model.
        self.1.take().map(JoinHandle::join);
    }
}

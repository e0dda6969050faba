//! Which call of a handler each thread is in, so that one that never returns can be named.
//!
//! A thread cannot be stopped, and what it holds cannot be read. So it publishes only fingerprints. A second
//! check then takes the call with those fingerprints for a panic, and shows the run that leads to it.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex, Weak};

use rustc_hash::FxBuildHasher;

use super::guard::lock;
use super::input::Seat;

/// The message of the panic that stands for such a call.
pub(crate) const NO_RETURN: &str = "the handler does not return";

/// Tells one case of one check from all others.
#[derive(Clone, Copy, Default, Eq, Hash, PartialEq)]
pub(crate) struct CaseId(u32);

impl CaseId {
    pub(crate) fn fresh() -> Self {
        static LAST: AtomicU32 = AtomicU32::new(0);
        Self(LAST.fetch_add(1, Relaxed).wrapping_add(1))
    }
}

/// A call of a handler.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub(crate) struct Call {
    pub(crate) case: CaseId,
    pub(super) seat: u32,
    pub(super) state: u32,
    pub(super) input: u32,
}

impl Call {
    pub(super) fn is_of(&self, seat: Seat) -> bool {
        self.seat == code(seat)
    }

    /// "P4's twin".
    pub(crate) fn actor(&self) -> String {
        format!("P{}{}", self.seat / 2, if self.seat % 2 == 1 { "'s twin" } else { "" })
    }
}

pub(super) fn code(seat: Seat) -> u32 {
    2 * u32::from(seat.process.number()) + u32::from(seat.is_twin)
}

pub(super) fn fingerprint(value: &impl Hash) -> u32 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ hash >> 32) as u32
}

/// One thread's call. Only that thread writes to it.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Beacon {
    /// The case and the seat, or 0 between calls.
    actor: AtomicU64,
    state: AtomicU32,
    input: AtomicU32,
    /// Tells a call that lasts from one that is made again.
    serial: AtomicU64,
}

impl Beacon {
    #[inline(always)]
    pub(super) fn show_input(&self, input: u32) {
        self.input.store(input, Relaxed);
    }
}

static BEACONS: Mutex<Vec<Weak<Beacon>>> = Mutex::new(Vec::new());

thread_local! {
    static BEACON: Arc<Beacon> = {
        let (beacon, mut all) = (Arc::default(), lock(&BEACONS));
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&beacon));
        beacon
    };
}

/// Runs `calls`, which are all in one state and must not unwind.
#[inline(always)]
pub(super) fn watched<T>((case, seat): (CaseId, Seat), state: u32, calls: impl FnOnce(&Beacon) -> T) -> T {
    BEACON.with(|beacon| {
        beacon.serial.store(beacon.serial.load(Relaxed) + 1, Relaxed);
        beacon.state.store(state, Relaxed);
        beacon.actor.store(u64::from(case.0) << 32 | u64::from(code(seat)), Relaxed);
        let result = calls(beacon);
        beacon.actor.store(0, Relaxed);
        result
    })
}

/// The calls that are under way on any thread. One that is seen twice with the same number has not returned.
pub(crate) fn calls_under_way() -> Vec<(Call, u64)> {
    let call = |beacon: Arc<Beacon>| {
        let (actor, state, input) =
            (beacon.actor.load(Relaxed), beacon.state.load(Relaxed), beacon.input.load(Relaxed));
        let call = Call { case: CaseId((actor >> 32) as u32), seat: actor as u32, state, input };
        (actor != 0).then(|| (call, beacon.serial.load(Relaxed)))
    };
    lock(&BEACONS).iter().filter_map(Weak::upgrade).filter_map(call).collect()
}

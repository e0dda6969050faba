//! Congestion control that steps aside for a node's last words.
//!
//! quinn holds a close behind unsent data until the congestion window opens. But a closed connection
//! reads no acknowledgements, so on a full link it never does.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use quinn::congestion::{Controller, ControllerFactory, CubicConfig};
use quinn_proto::RttEstimator;

/// Set when the node leaves. From then on it sends nothing but closes.
#[derive(Debug, Default)]
pub(super) struct Departure(AtomicBool);

impl Departure {
    pub(super) fn begin(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(super) fn has_begun(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl ControllerFactory for Departure {
    fn build(self: Arc<Self>, now: Instant, mtu: u16) -> Box<dyn Controller> {
        Box::new(Yielding { usual: Arc::new(CubicConfig::default()).build(now, mtu), departure: self })
    }
}

struct Yielding {
    usual: Box<dyn Controller>,
    departure: Arc<Departure>,
}

impl Controller for Yielding {
    /// Beyond `u32::MAX`, quinn does not pace either.
    fn window(&self) -> u64 {
        if self.departure.has_begun() { 1 << 33 } else { self.usual.window() }
    }

    fn on_sent(&mut self, now: Instant, bytes: u64, last_packet: u64) {
        self.usual.on_sent(now, bytes, last_packet);
    }

    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, rtt: &RttEstimator) {
        self.usual.on_ack(now, sent, bytes, app_limited, rtt);
    }

    fn on_end_acks(&mut self, now: Instant, in_flight: u64, app_limited: bool, largest_acked: Option<u64>) {
        self.usual.on_end_acks(now, in_flight, app_limited, largest_acked);
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, is_persistent: bool, lost_bytes: u64) {
        self.usual.on_congestion_event(now, sent, is_persistent, lost_bytes);
    }

    fn on_mtu_update(&mut self, mtu: u16) {
        self.usual.on_mtu_update(mtu);
    }

    fn clone_box(&self) -> Box<dyn Controller> {
        Box::new(Self { usual: self.usual.clone_box(), departure: Arc::clone(&self.departure) })
    }

    fn initial_window(&self) -> u64 {
        self.usual.initial_window()
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}

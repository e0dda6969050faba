//! How the adversary behaves in one run.
//!
//! A uniform choice among the possible events almost never holds one message back for a whole round,
//! or keeps a faulty process nearly silent, and deep bugs need just that. So each run first draws habits.

use rand::Rng;
use rand::seq::IndexedRandom;

/// How much slower a slow event is.
const SLOWDOWN: f64 = 1000.0;

/// Rates are relative to that of a message between correct processes.
pub(super) struct Habits {
    /// The share of their messages that faulty processes send.
    pub(super) speaks: f64,
    pub(super) faulty_rate: f64,
    /// The chance that a message which can arrive again does.
    pub(super) repeats: f64,
    /// The share of unreliable messages that is lost.
    pub(super) loses: f64,
    pub(super) timer_rate: f64,
    pub(super) restart_rate: f64,
    /// The share of events that is slow.
    slow: f64,
    /// For each seat, the processes whose messages to it are all slow, as bits.
    slow_links: Vec<u64>,
}

impl Habits {
    pub(super) fn draw(rng: &mut impl Rng, seats: usize, offers: usize) -> Self {
        let mut pick = |values: &[f64]| values.choose(rng).copied().unwrap_or_default();
        // Of a large alphabet, even a fifth drowns the few messages that an attack needs.
        let few = (10.0 / offers as f64).min(0.5);
        let (slow, slow_links) = (pick(&[0.0, 0.15, 0.3, 0.5]), pick(&[0.0, 0.0, 0.0, 0.25]));
        let habits = Self {
            speaks: pick(&[1.0, 0.5, 0.2, few]),
            faulty_rate: pick(&[1.0, 10.0, 0.1]),
            repeats: pick(&[0.0, 0.0, 0.3, 0.7]),
            loses: pick(&[0.0, 0.1, 0.5]),
            timer_rate: pick(&[1.0, 0.1, 0.01]),
            restart_rate: pick(&[0.3, 0.03]),
            slow,
            slow_links: Vec::new(),
        };
        let mut links = || (0..u64::BITS).fold(0, |bits, from| bits | u64::from(rng.random_bool(slow_links)) << from);
        Self { slow_links: (0..seats).map(|_| if slow_links > 0.0 { links() } else { 0 }).collect(), ..habits }
    }

    /// How long an event of this rate waits. `link` is its sender's index and its recipient's seat.
    pub(super) fn delay(&self, rng: &mut impl Rng, rate: f64, link: Option<(usize, usize)>) -> f64 {
        let is_slow = link.is_some_and(|(from, to)| self.slow_links[to] >> from & 1 == 1) || rng.random_bool(self.slow);
        // Nearly exponential, from arithmetic that is the same on every platform, as a logarithm is not.
        let (unit, halvings) = (rng.random::<f64>(), f64::from(rng.random::<u32>().trailing_zeros()));
        (unit + halvings) / rate * if is_slow { SLOWDOWN } else { 1.0 }
    }

    /// The rate of what the adversary would rather withhold, but may not.
    pub(super) fn reluctant_rate(&self) -> f64 {
        self.faulty_rate / SLOWDOWN
    }
}

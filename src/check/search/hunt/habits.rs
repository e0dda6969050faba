//! How the adversary behaves in one run.
//!
//! A uniform choice among the possible events almost never holds one message back for a whole round,
//! or keeps a faulty process nearly silent, and deep bugs need just that. So each run first draws habits.

use rand::Rng;

use super::chance::{Salt, exp2, pick};
use crate::check::step::{Span, System};

/// The latency of a message that is not late, in timeouts.
const PROMPT: f64 = 0.02;

/// How much slower a slow event is.
const SLOWDOWN: f64 = 1000.0;

/// Rates are relative to that of a message between correct processes.
pub(super) struct Habits {
    /// Decides all that is drawn once for each kind of message, link or period.
    pub(super) salt: Salt,
    /// The share of their messages that faulty processes send.
    pub(super) speaks: f64,
    pub(super) faulty_rate: f64,
    /// The chance that a message which can arrive again does.
    pub(super) repeats: f64,
    /// The share of unreliable messages that is lost.
    pub(super) loses: f64,
    pub(super) restart_rate: f64,
    /// Whether a faulty process changes each copy of a broadcast on its own.
    pub(super) equivocates: bool,
    /// When the network turns timely, which is GST if the case has one.
    pub(super) calm_at: Option<f64>,
    pub(super) timing: Timing,
}

pub(super) enum Timing {
    /// Each event is delayed on its own, and durations play no part. It suits protocols without views.
    Memoryless { timer_rate: f64, slow_events: f64, slow_links: f64 },
    /// A bug that takes many views needs the same unlikely thing in each, such as votes that are always one
    /// view late. So a share of the kinds of message is `troubled`: each is always late by some part of a timeout, or
    /// often held back until the calm, or both. Partitions last a period, and clocks are skewed.
    Clocked { troubled: f64, jitter: f64, skew: f64, period: Option<f64>, heeds_durations: bool },
}

impl Habits {
    /// A case's first runs look mostly for shallow bugs, unless it has a GST.
    pub(super) fn draw(rng: &mut impl Rng, system: &System, is_opening: bool) -> Self {
        let has_timers = system.first_timers.iter().any(|timers| !timers.is_empty());
        let goes_deep = has_timers && (system.is_timed() || !is_opening);
        let (timing, calm_at) = if rng.random_bool(if goes_deep { 0.9 } else { 0.25 }) {
            let timing = Timing::Clocked {
                troubled: pick(rng, [0.3, 0.5, 0.7]),
                jitter: pick(rng, [0.15, 0.7, 3.0]),
                skew: pick(rng, [0.03, 0.4, 3.0]),
                period: pick(rng, [None, None, Some(0.3), Some(1.0), Some(3.0)]),
                heeds_durations: rng.random(),
            };
            (timing, Some(pick(rng, [3.0, 6.0, 12.0]) * exp2(rng.random_range(-0.2..0.8))))
        } else {
            let timing = Timing::Memoryless {
                timer_rate: pick(rng, [1.0, 0.1, 0.01]),
                slow_events: pick(rng, [0.0, 0.15, 0.3, 0.5]),
                slow_links: pick(rng, [0.0, 0.0, 0.0, 0.25]),
            };
            (timing, system.is_timed().then(|| exp2(rng.random_range(0.0..10.0))))
        };
        // Of a large alphabet, even a fifth drowns the few messages that an attack needs.
        let few = (10.0 / system.network.offers.len() as f64).min(0.5);
        Self {
            salt: Salt::draw(rng),
            speaks: pick(rng, [1.0, 0.5, 0.2, few]),
            faulty_rate: pick(rng, [1.0, 10.0, 0.1]),
            repeats: pick(rng, [0.0, 0.0, 0.3, 0.7]),
            loses: pick(rng, [0.0, 0.1, 0.5]),
            restart_rate: pick(rng, [0.3, 0.03]),
            equivocates: rng.random_bool(1.0 / 3.0),
            calm_at,
            timing,
        }
    }

    /// The share of the faulty processes' offers of this `kind` that are sent, and their rate. On a clock, each kind
    /// has its own: an attack may need every vote, one of many reports, and no certificate.
    pub(super) fn offering(&self, kind: u32) -> (f64, f64) {
        let Timing::Clocked { .. } = self.timing else { return (self.speaks, self.faulty_rate) };
        let share = [0.0, 0.0, self.speaks.min(0.2), 0.5, 1.0, 1.0][self.salt.below(6, ("speaks", kind))];
        (share, [10.0, 1.0, 0.3][self.salt.below(3, ("rate", kind))])
    }

    /// How long an event of this rate waits, if it is no timer and no sent message.
    pub(super) fn delay(&self, rng: &mut impl Rng, rate: f64) -> f64 {
        // Nearly exponential, from arithmetic that is the same on every platform, as a logarithm is not.
        let delay = (rng.random::<f64>() + f64::from(rng.random::<u32>().trailing_zeros())) / rate;
        match self.timing {
            Timing::Memoryless { slow_events, .. } if rng.random_bool(slow_events) => delay * SLOWDOWN,
            Timing::Memoryless { .. } => delay,
            Timing::Clocked { .. } => delay * exp2(rng.random_range(-5.0..2.0)),
        }
    }

    /// How long a message of this `kind` takes from one seat to another, unless it is held back.
    pub(super) fn latency(&self, rng: &mut impl Rng, now: f64, kind: u32, (from, to): (usize, usize)) -> Option<f64> {
        match self.timing {
            Timing::Memoryless { slow_links, .. } => {
                let is_slow = self.salt.unit(("link", from, to)) < slow_links;
                Some(self.delay(rng, 1.0) * if is_slow { SLOWDOWN } else { 1.0 })
            }
            Timing::Clocked { troubled, jitter, period, .. } => {
                let side = |seat| period.is_some_and(|it| self.salt.unit(("side", (now / it) as u64, seat)) < 0.25);
                let trouble = self.salt.unit(("trouble", kind)) / troubled;
                let usual = if trouble < 0.55 { exp2(3.7 * self.salt.unit(("pace", kind)) - 2.0) } else { PROMPT };
                let held = [0.3, 0.5, 0.7][self.salt.below(3, ("held", kind))];
                let is_held = ((0.45..1.0).contains(&trouble) && rng.random_bool(held)) || side(from) != side(to);
                (!is_held).then(|| usual * exp2(rng.random_range(-jitter..jitter)))
            }
        }
    }

    /// How long a timer takes before the calm. `unit` is the duration that counts as 1.
    pub(super) fn timeout(&self, rng: &mut impl Rng, span: Span, unit: f64) -> f64 {
        match self.timing {
            Timing::Memoryless { timer_rate, .. } => self.delay(rng, timer_rate),
            Timing::Clocked { skew, heeds_durations, .. } => {
                let duration = if heeds_durations { span.sample(rng.random()) / unit } else { 1.0 };
                duration * exp2(rng.random_range(-skew..skew))
            }
        }
    }

    /// The rate of what the adversary would rather withhold, but may not.
    pub(super) fn reluctant_rate(&self) -> f64 {
        self.faulty_rate / SLOWDOWN
    }
}

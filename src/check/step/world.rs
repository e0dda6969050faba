//! A state of the whole system, and the runs that lead to one.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::behaviour::Local;
use super::clock::Timers;
use super::input::{Event, Input, Sent};
use super::network::{Environment, Post, Tally, Terms};
use super::system::System;

/// The longest run that is sampled, stored or replayed.
pub(crate) const MAX_STEPS: usize = 10_000;

/// One actor, and its part of the network.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) struct Station {
    pub(crate) local: Local,
    /// Each message that was sent to it or that it has received. One that was only offered has no copies.
    pub(crate) inbox: BTreeMap<Input, (Terms, Tally)>,
}

/// A state of the whole system.
#[derive(Clone, Default, Eq, Hash, PartialEq)]
pub(crate) struct World {
    /// By seat.
    pub(crate) stations: Vec<Arc<Station>>,
    pub(crate) environment: Arc<Environment>,
}

impl World {
    pub(crate) fn local(&self, seat: usize) -> &Local {
        &self.stations[seat].local
    }

    /// A panic ends the run.
    pub(crate) fn has_panicked(&self) -> bool {
        self.stations.iter().any(|station| station.local.panic.is_some())
    }

    pub(crate) fn is_after_gst(&self) -> bool {
        self.environment.clock.is_after_gst()
    }

    /// How often a message was sent to `seat`, and what has arrived of it.
    pub(super) fn count(&self, seat: usize, input: &Input) -> (Terms, Tally) {
        self.stations[seat].inbox.get(input).copied().unwrap_or_default()
    }
}

/// What an event did.
pub(crate) struct Transition {
    /// With the choice of the offer that its message came by.
    pub(crate) event: Event,
    pub(crate) terms: Terms,
    /// The message had arrived as often as it was sent.
    pub(crate) is_repeat: bool,
    /// The actor before the step.
    pub(crate) before: Local,
    /// `None` if it ignored the message.
    pub(crate) sent: Option<Sent>,
    /// Where that, and what gossip passes on, can now arrive.
    pub(crate) posts: Vec<Post>,
    pub(crate) timers: Timers,
}

/// Events, and the place from which they repeat for ever.
pub(crate) type Lasso = (Vec<Event>, Option<usize>);

/// Events that can happen one after the other in a system. Their tokens belong to that system.
#[derive(Clone)]
pub(crate) struct Run {
    pub(crate) system: Arc<System>,
    pub(crate) events: Vec<Event>,
    /// The events from this place on repeat for ever.
    pub(crate) loop_start: Option<usize>,
}

impl Run {
    pub(crate) fn new(system: &Arc<System>, events: Vec<Event>) -> Self {
        Self { system: Arc::clone(system), events, loop_start: None }
    }

    pub(crate) fn followed_by(mut self, (events, loop_start): Lasso) -> Self {
        self.loop_start = loop_start.map(|start| self.events.len() + start);
        self.events.extend(events);
        self
    }
}

//! A-Cast, Bracha's reliable broadcast (Appendix I).
//!
//! Correct processes deliver at most one value, the same one; it is the sender's if the sender is
//! correct; and if one delivers, or the sender is correct, all do.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::layer::{Layer, Outbox, Reading, Target};
use super::persistent::Few;
use super::{Guard, Setup, Threshold};
use crate::address::Address;
use crate::{Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum ACastMsg<V> {
    Msg(V),
    Echo(V),
    Ready(V),
    /// The output.
    Delivered(V),
}

impl<V> ACastMsg<V> {
    pub(crate) fn value(&self) -> &V {
        let (Self::Msg(value) | Self::Echo(value) | Self::Ready(value) | Self::Delivered(value)) = self;
        value
    }

    pub(crate) fn value_mut(&mut self) -> &mut V {
        let (Self::Msg(value) | Self::Echo(value) | Self::Ready(value) | Self::Delivered(value)) = self;
        value
    }

    pub(crate) fn is_relay(&self) -> bool {
        matches!(self, Self::Echo(_) | Self::Ready(_))
    }

    /// Whether a correct `from` ever sends this step in a broadcast of `sender`.
    pub(crate) fn may_come(&self, sender: Process, from: Process) -> bool {
        self.is_relay() || (matches!(self, Self::Msg(_)) && from == sender)
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Msg(_) => "msg",
            Self::Echo(_) => "echo",
            Self::Ready(_) => "ready",
            Self::Delivered(_) => "delivered",
        }
    }

    /// The same step, of another value.
    pub(crate) fn carrying<W>(&self, value: W) -> ACastMsg<W> {
        match self {
            Self::Msg(_) => ACastMsg::Msg(value),
            Self::Echo(_) => ACastMsg::Echo(value),
            Self::Ready(_) => ACastMsg::Ready(value),
            Self::Delivered(_) => ACastMsg::Delivered(value),
        }
    }
}

impl<V: fmt::Display> fmt::Display for ACastMsg<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name(), self.value())
    }
}

/// How many processes back each value. A process backs only its first, and who backed which is
/// forgotten: that keeps the states few.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Tally<V> {
    pub(crate) backers: ProcessSet,
    /// Sorted by value.
    pub(crate) counts: Few<(V, u8)>,
}

impl<V> Default for Tally<V> {
    fn default() -> Self {
        Self { backers: ProcessSet::EMPTY, counts: Few::Zero }
    }
}

impl<V: Clone + Ord> Tally<V> {
    /// The number of backers of `value`, if `backer` is new.
    pub(crate) fn add(&mut self, backer: Process, value: &V) -> Option<usize> {
        if !self.backers.insert(backer) {
            return None;
        }
        let place = self.counts.iter().position(|(known, _)| known == value).unwrap_or_else(|| {
            let place = self.counts.partition_point(|(known, _)| known < value);
            self.counts.insert(place, (value.clone(), 0));
            place
        });
        self.counts[place].1 += 1;
        Some(self.counts[place].1.into())
    }
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct ACastState<V> {
    pub(crate) echoed: bool,
    pub(crate) readied: bool,
    pub(crate) delivered: bool,
    pub(crate) echoes: Tally<V>,
    pub(crate) readies: Tally<V>,
}

impl<V> Default for ACastState<V> {
    fn default() -> Self {
        Self { echoed: false, readied: false, delivered: false, echoes: Tally::default(), readies: Tally::default() }
    }
}

impl<V: Clone> ACastState<V> {
    fn send_ready(&mut self, value: &V, out: &mut Outbox<ACastMsg<V>>) {
        if !std::mem::replace(&mut self.readied, true) {
            self.echoes = Tally::default();
            out.push(Target::Each, ACastMsg::Ready(value.clone()));
        }
    }
}

/// One broadcast. Only its sender has an `input`.
#[derive(Clone, Debug)]
pub(crate) struct ACast<V> {
    pub(crate) setup: Setup,
    pub(crate) sender: Process,
    pub(crate) input: Option<V>,
}

impl<V: Clone + Ord> Layer for ACast<V> {
    type Msg = ACastMsg<V>;
    type State = ACastState<V>;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Step 1.
    fn start(&self, me: Process, out: &mut Outbox<Self::Msg>) -> Self::State {
        if let Some(input) = self.input.as_ref().filter(|_| me == self.sender) {
            out.push(Target::Each, ACastMsg::Msg(input.clone()));
        }
        ACastState::default()
    }

    fn receive(
        &self,
        _: Process,
        state: &mut Self::State,
        from: Address,
        msg: &Self::Msg,
        out: &mut Outbox<Self::Msg>,
    ) -> Reading {
        let Address::Process(from) = from else { return Reading::Malformed };
        let reached = |count: Option<usize>, threshold| count >= Some(self.setup.needs(threshold));
        match msg {
            ACastMsg::Delivered(_) => return Reading::Malformed,
            ACastMsg::Msg(_) if from != self.sender && self.setup.guards(Guard::SenderOnly) => {
                return Reading::Malformed;
            }
            // Step 2: echo the sender's first value.
            ACastMsg::Msg(value) if !state.echoed => {
                state.echoed = true;
                out.push(Target::Each, ACastMsg::Echo(value.clone()));
            }
            // Step 3: n−t echoes make a ready.
            ACastMsg::Echo(value) if !state.readied => {
                if reached(state.echoes.add(from, value), Threshold::Echoes) {
                    state.send_ready(value, out);
                }
            }
            ACastMsg::Ready(value) if !state.delivered => {
                let readies = state.readies.add(from, value);
                // Step 4: so do t+1 readies.
                if reached(readies, Threshold::ReadiesToJoin) {
                    state.send_ready(value, out);
                }
                // Step 5: 2t+1 readies complete the protocol.
                if reached(readies, Threshold::ReadiesToDeliver) {
                    *state = ACastState { echoed: true, readied: true, delivered: true, ..Default::default() };
                    out.emit(ACastMsg::Delivered(value.clone()));
                }
            }
            ACastMsg::Msg(_) | ACastMsg::Echo(_) | ACastMsg::Ready(_) => {}
        }
        Reading::Done
    }
}

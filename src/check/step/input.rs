//! The events of a run, and what a process waits for besides messages.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::value::AnyMsg;
use crate::Process;
use crate::address::Address;
use crate::check::describe::Cause;

/// What one step sent, in order.
pub(crate) type Sent<M = AnyMsg> = Vec<(Address, M)>;

/// One running actor: a correct process, or a copy that a faulty one runs.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Seat {
    pub(crate) process: Process,
    pub(crate) is_correct: bool,
    /// The second of two twins.
    pub(crate) is_twin: bool,
}

impl fmt::Display for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.process, if self.is_twin { "'s twin" } else { "" })
    }
}

/// Stands for a timer, a random value or a stored value of one actor: see [`shelf`](super::shelf).
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct Token(pub(super) usize);

/// What can happen to one actor.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) enum Input {
    Message(Address, AnyMsg),
    Timer(Token),
    /// The choice with this key has this outcome.
    Random(Arc<str>, Token),
    Restart,
    /// The network becomes timely. That happens to the whole system, and no actor is told.
    Gst,
}

impl Input {
    pub(crate) fn message(&self) -> Option<(Address, &AnyMsg)> {
        if let Self::Message(from, msg) = self { Some((*from, msg)) } else { None }
    }

    #[inline]
    pub(super) fn typed<M: 'static>(&self) -> Option<(Address, &M)> {
        self.message().map(|(from, msg)| (from, msg.get()))
    }

    /// Whether the actor itself asked for it.
    pub(crate) fn is_internal(&self) -> bool {
        matches!(self, Self::Timer(_) | Self::Random(..))
    }

    pub(crate) fn cause(&self) -> Cause {
        match self {
            Self::Message(..) => Cause::Message,
            Self::Timer(_) => Cause::Timer,
            Self::Random(..) => Cause::Random,
            Self::Restart => Cause::Restart,
            Self::Gst => unreachable!("no actor is told of GST"),
        }
    }
}

/// One step of a run.
#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) struct Event {
    /// The place of its [`Seat`].
    pub(crate) seat: usize,
    pub(crate) input: Input,
    /// The choice of the offer that a message comes by. Without one, it fixes no slot.
    pub(crate) choice: Option<usize>,
    /// The actor crashes after so many of the step's sends and saves, and restarts.
    pub(crate) crash_after: Option<usize>,
}

impl Event {
    pub(crate) const GST: Self = Self::new(0, Input::Gst);

    pub(crate) const fn new(seat: usize, input: Input) -> Self {
        Self { seat, input, choice: None, crash_after: None }
    }

    /// Whether it uses up this timer or random outcome of its actor, whatever the handler does.
    pub(crate) fn closes(&self, pending: &Input) -> bool {
        match (&self.input, pending) {
            (Input::Random(key, _), Input::Random(other, _)) if key == other => true,
            (input, _) => input == pending || *input == Input::Restart || self.crash_after.is_some(),
        }
    }
}

/// What the runtime keeps for an actor.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Agenda {
    /// Its timers, and each outcome of its open random choices.
    pub(crate) pending: BTreeSet<Input>,
    pub(super) storage: Option<Token>,
}

impl Agenda {
    pub(super) fn close_choice(&mut self, key: &str) {
        self.pending.retain(|input| !matches!(input, Input::Random(other, _) if **other == *key));
    }

    /// The value that the handler of `input` is given.
    pub(super) fn token(&self, input: &Input) -> Option<Token> {
        match input {
            Input::Message(..) | Input::Gst => None,
            Input::Timer(token) | Input::Random(_, token) => Some(*token),
            Input::Restart => self.storage,
        }
    }

    /// What is left when `input` happens, before the actor has its say.
    pub(super) fn after(&self, input: &Input) -> Self {
        let mut next = self.clone();
        match input {
            Input::Message(..) | Input::Gst => {}
            Input::Timer(_) => next.pending.retain(|other| other != input),
            Input::Random(key, _) => next.close_choice(key),
            Input::Restart => next.pending.clear(),
        }
        next
    }
}

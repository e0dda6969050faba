//! Messages from the environment: faulty processes and ideal layers.

use crate::address::Address;
use crate::{Process, ProcessSet};

/// A condition on what correct processes have sent so far. Once true, it stays true.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum When<M> {
    /// This process has sent this message, to any address.
    Sent(Process, M),
    /// At least this many of the conditions hold.
    AtLeast(usize, Vec<When<M>>),
}

impl<M> When<M> {
    /// True from the start.
    pub fn always() -> Self {
        Self::all([])
    }

    /// Never true.
    pub fn never() -> Self {
        Self::any([])
    }

    /// One of the conditions holds.
    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::AtLeast(1, conditions.into_iter().collect())
    }

    /// All of the conditions hold.
    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        let conditions: Vec<_> = conditions.into_iter().collect();
        Self::AtLeast(conditions.len(), conditions)
    }

    pub(crate) fn map<N>(self, convert: fn(M) -> N) -> When<N> {
        match self {
            Self::Sent(process, msg) => When::Sent(process, convert(msg)),
            Self::AtLeast(count, conditions) => {
                When::AtLeast(count, conditions.into_iter().map(|when| when.map(convert)).collect())
            }
        }
    }
}

/// One of several alternatives that exclude each other across the whole system.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Choice {
    pub(crate) slot: String,
    pub(crate) value: usize,
}

/// A message that the environment may deliver, to each correct recipient independently.
///
/// It is *available* to a recipient while `may` holds and its slot, if any, is open or fixed to
/// its value. Delivering it with some effect fixes the slot. An available offer is also *due*,
/// so that no run ends while it could have an effect, if `must` holds, or if it is total and its
/// slot is fixed.
#[derive(Clone, Debug)]
pub struct Offer<M> {
    pub(crate) from: Address,
    pub(crate) to: ProcessSet,
    pub(crate) msg: M,
    pub(crate) may: When<M>,
    pub(crate) must: When<M>,
    pub(crate) choice: Option<Choice>,
    pub(crate) total: bool,
    /// Whether one recipient may get it more than once.
    pub(crate) repeats: bool,
}

impl<M> Offer<M> {
    fn new(from: Address, msg: M) -> Self {
        Self {
            from,
            to: ProcessSet::first(crate::Params::MAX_PROCESSES),
            msg,
            may: When::always(),
            must: When::never(),
            choice: None,
            total: false,
            repeats: false,
        }
    }

    pub(crate) fn map<N>(self, convert: fn(M) -> N) -> Offer<N> {
        let Self { from, to, msg, may, must, choice, total, repeats } = self;
        Offer { from, to, msg: convert(msg), may: may.map(convert), must: must.map(convert), choice, total, repeats }
    }

    /// A message that `sender` may send to anyone, at any time, again and again, or never.
    pub fn faulty(sender: Process, msg: M) -> Self {
        Self { repeats: true, ..Self::new(Address::Process(sender), msg) }
    }

    /// The values that `origin` may A-Cast in one slot: one of them at most, and once a correct
    /// process has read it, all will. A-Cast delivers it to each once.
    pub fn faulty_acast(origin: Process, slot: &str, values: impl IntoIterator<Item = M>) -> Vec<Self> {
        let slot = format!("{origin} {slot}");
        let values = values.into_iter().enumerate();
        values.map(|(value, msg)| Self::new(Address::Process(origin), msg).fixing(&slot, value).total()).collect()
    }

    /// An event that an ideal layer may hand to anyone once, at any time, or never.
    pub fn ideal(msg: M) -> Self {
        Self::new(Address::Host, msg)
    }

    /// Only for these recipients.
    #[must_use]
    pub fn to(self, recipients: impl Into<ProcessSet>) -> Self {
        Self { to: recipients.into(), ..self }
    }

    /// Not before `condition` holds.
    #[must_use]
    pub fn after(self, condition: When<M>) -> Self {
        Self { may: condition, ..self }
    }

    /// Sure to be delivered once it is available and `condition` holds.
    #[must_use]
    pub fn due(self, condition: When<M>) -> Self {
        Self { must: condition, ..self }
    }

    /// Its first delivery fixes `slot` to `value`, which withdraws the offers with other values.
    #[must_use]
    pub fn fixing(self, slot: &str, value: usize) -> Self {
        Self { choice: Some(Choice { slot: slot.to_owned(), value }), ..self }
    }

    /// Sure to be delivered once it is available and its slot is fixed to its value.
    #[must_use]
    pub fn total(self) -> Self {
        Self { total: true, ..self }
    }
}

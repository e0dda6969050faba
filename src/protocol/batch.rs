//! Many statements in one A-Cast.
//!
//! Each origin numbers its batches. Everyone applies them in that order, and the first value for
//! a slot wins, so each slot behaves like an A-Cast of its own. An origin whose batch is empty,
//! malformed or repeats a slot has proved itself faulty to everyone, at the same batch; its later
//! batches are ignored. That bounds what it can make others store and relay in a round.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::layer::{Layer, Outbox, Reading};
use super::persistent::Map;
use super::statement::{Claim, Kind, Statement};
use super::{Guard, Setup};
use crate::address::Address;
use crate::{Params, Process, ProcessSet, Round};

/// The most bytes of statements in one A-Cast.
pub const MAX_BATCH_BYTES: usize = 48 * 1024;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum BatchMsg {
    /// From above: A-Cast this statement.
    Post(Statement),
    /// A-Cast, with its number, counted from 0.
    Batch(u32, Vec<Statement>),
    /// The output: this process said this.
    Said(Process, Statement),
}

impl fmt::Display for BatchMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Post(statement) => write!(f, "post \"{statement}\""),
            Self::Batch(number, statements) => write!(f, "batch {number} [{}]", statements.iter().format("; ")),
            Self::Said(origin, statement) => write!(f, "{origin} said \"{statement}\""),
        }
    }
}

/// The slots that one origin has filled.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct Slots(Map<(Round, Kind), (ProcessSet, usize)>);

impl Slots {
    /// Fills the slots if all are free.
    fn fill(&mut self, params: Params, claim: Claim) -> bool {
        let (parts, statements) = self.0.get_or_default(claim.key);
        let free = match claim.key.1 {
            // These only accumulate. A correct process adds at least one (lister, member) each time.
            Kind::Checked => *statements < params.n() * params.n(),
            _ => (*parts & claim.parts).is_empty(),
        };
        if free {
            *parts |= claim.parts;
            *statements += usize::from(claim.key.1 == Kind::Checked);
        }
        free
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Origin {
    /// The number of its next batch.
    pub(crate) next: u32,
    pub(crate) convicted: bool,
    slots: Slots,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct BatchState {
    /// Posted statements that wait for the previous batch to be delivered.
    pub(crate) pending: Arc<Vec<Statement>>,
    posted: Slots,
    pub(crate) flushed: u32,
    pub(crate) origins: Arc<Vec<Origin>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Batcher(pub(crate) Setup);

impl Batcher {
    pub(crate) fn post(&self, state: &mut BatchState, statement: Statement) {
        if statement.claim(self.0.params).is_some_and(|claim| state.posted.fill(self.0.params, claim)) {
            Arc::make_mut(&mut state.pending).push(statement);
        }
    }

    /// The next batch, as soon as this process has delivered its previous one.
    pub(crate) fn flush(&self, me: Process, state: &mut BatchState) -> Option<(u32, Vec<Statement>)> {
        if state.pending.is_empty() || state.origins[me.index()].next < state.flushed {
            return None;
        }
        let pending = Arc::make_mut(&mut state.pending);
        // The oldest go first, so that none waits behind a later round.
        let mut bytes = 8;
        let fitting = pending.iter().take_while(|statement| {
            bytes += statement.size_bound();
            bytes <= MAX_BATCH_BYTES
        });
        let fitting = fitting.count();
        let keyed = pending
            .drain(..fitting)
            .map(|statement| (statement.claim(self.0.params).map(|claim| claim.key), statement));
        let merged = keyed.sorted_by_key(|(key, _)| *key).coalesce(|(key, mut first), (next_key, second)| {
            if key == next_key && first.absorb(&second) {
                Ok((key, first))
            } else {
                Err(((key, first), (next_key, second)))
            }
        });
        let statements = merged.map(|(_, statement)| statement).collect();
        state.flushed += 1;
        Some((state.flushed - 1, statements))
    }

    /// Hands each new statement of a delivered batch to `apply`.
    pub(crate) fn read(
        &self,
        state: &mut BatchState,
        from: Process,
        number: u32,
        statements: impl IntoIterator<Item = Statement>,
        mut apply: impl FnMut(Statement),
    ) -> Reading {
        let origin = &state.origins[from.index()];
        if origin.convicted || number < origin.next {
            return Reading::Done;
        }
        if number > origin.next && self.0.guards(Guard::BatchOrder) {
            return Reading::Later;
        }
        let origin = &mut Arc::make_mut(&mut state.origins)[from.index()];
        origin.next = number.saturating_add(1);
        let mut statements = statements.into_iter().peekable();
        origin.convicted = statements.peek().is_none();
        for statement in statements {
            let fills = |claim| origin.slots.fill(self.0.params, claim) || !self.0.guards(Guard::FirstValue);
            if statement.claim(self.0.params).is_some_and(fills) {
                apply(statement);
            } else {
                origin.convicted = true;
            }
        }
        if origin.convicted {
            origin.slots = Slots::default();
        }
        Reading::Done
    }
}

impl Layer for Batcher {
    type Msg = BatchMsg;
    type State = BatchState;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, _: Process, _: &mut Outbox<BatchMsg>) -> BatchState {
        let origins = Arc::new(vec![Origin::default(); self.0.params.n()]);
        BatchState { pending: Arc::default(), posted: Slots::default(), flushed: 0, origins }
    }

    fn receive(
        &self,
        me: Process,
        state: &mut BatchState,
        from: Address,
        msg: &BatchMsg,
        out: &mut Outbox<BatchMsg>,
    ) -> Reading {
        let reading = match (from, msg) {
            (Address::Host, BatchMsg::Post(statement)) => {
                let is_first = |claim: Claim| state.posted.0.get(&claim.key).is_none();
                if self.0.guards(Guard::EveryPost) || statement.claim(self.0.params).is_some_and(is_first) {
                    self.post(state, statement.clone());
                }
                Reading::Done
            }
            (Address::Process(from), BatchMsg::Batch(number, statements)) => {
                self.read(state, from, *number, statements.iter().cloned(), |statement| {
                    out.emit(BatchMsg::Said(from, statement))
                })
            }
            _ => Reading::Malformed,
        };
        if let Some((number, statements)) = self.flush(me, state) {
            out.acast(BatchMsg::Batch(number, statements));
        }
        reading
    }
}

//! One actor's states as numbers, for the searches that store many. Only here are hints applied.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use indexmap::Equivalent;
use rustc_hash::FxHashSet;

use super::Interner;
use super::guard::guard;
use super::handler::{Effect, Handler, Reaction};
use super::input::{Agenda, Input, Sent};
use super::value::{AnyMsg, AnyValue};
use crate::check::describe::{CheckError, Msg, Spec, State};

/// The step to one new state in so many is taken twice, to catch a handler that is not deterministic.
const REPEAT_EVERY: usize = 16;

/// Which of a case's hints a table follows.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Hints {
    All,
    Forget,
}

/// A [`Reaction`] in numbers. A panic is an effect: it leads to a state that has no view and no steps.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Outcome {
    Ignored,
    Deferred,
    Effect { to: u32, sends: u32 },
}

/// States, views and lists of sent messages are numbered as they are met. Each 0 is the start's.
pub(crate) trait Table: Send {
    fn step(&mut self, state: u32, input: &Input) -> Result<Outcome, CheckError>;
    fn states(&self) -> usize;
    fn view_of(&self, state: u32) -> u32;
    fn agenda(&self, state: u32) -> &Agenda;
    /// `None` is the view of a process that has panicked.
    fn views(&self) -> &[Option<AnyValue>];
    fn sends(&self) -> &[Sent];
    /// The state as `{:#?}` writes it.
    fn describe(&self, state: u32) -> String;
    /// Whether a hint has made a difference.
    fn is_hinted(&self) -> bool;
}

/// A state, with the numbers of its view and its agenda.
type Entry<S> = (State<S>, u32, u32);

/// Finds an [`Entry`] without moving its state.
struct Key<'a, T>(&'a T, u32, u32);

impl<T: Hash> Hash for Key<'_, T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.0, self.1, self.2).hash(hasher);
    }
}

impl<T: Eq> Equivalent<(T, u32, u32)> for Key<'_, T> {
    fn equivalent(&self, entry: &(T, u32, u32)) -> bool {
        (self.1, self.2) == (entry.1, entry.2) && *self.0 == entry.0
    }
}

pub(super) struct Typed<S: Spec> {
    handler: Arc<Handler<S>>,
    hints: Hints,
    /// Reading one of these is an effect even if all of it is forgotten.
    contested: FxHashSet<Input>,
    is_hinted: bool,
    states: Interner<Entry<S>>,
    agendas: Interner<Agenda>,
    views: Interner<Option<S::View>>,
    sends: Interner<Sent<Msg<S>>>,
    erased_views: Vec<Option<AnyValue>>,
    erased_sends: Vec<Sent>,
    /// What handlers work on. It is always owned.
    scratch: Cow<'static, State<S>>,
    /// The state that it equals, if any.
    scratch_of: Option<u32>,
}

impl<S: Spec> Typed<S> {
    pub(super) fn start(
        handler: Arc<Handler<S>>,
        hints: Hints,
        contested: FxHashSet<Input>,
    ) -> Result<Self, CheckError> {
        let (state, Effect { view, agenda, sent }) = handler.start()?.map_err(|_| fickle(&handler, "starts"))?;
        let mut table = Self {
            handler,
            hints,
            contested,
            is_hinted: false,
            states: Interner::default(),
            agendas: Interner::from_iter([agenda.unwrap_or_default()]),
            views: Interner::default(),
            sends: Interner::default(),
            erased_views: Vec::new(),
            erased_sends: Vec::new(),
            scratch: Cow::Owned(state),
            scratch_of: None,
        };
        table.number_view(Some(view));
        table.number_sends(sent);
        table.forget(0, 0)?;
        Ok(table)
    }

    /// After an effect, the scratch is the next state.
    #[inline]
    fn react(&mut self, source: u32, input: &Input) -> Result<Reaction<Box<Effect<S>>>, CheckError> {
        let (state, view, agenda) = &self.states[source as usize];
        let Some(view) = &self.views[*view as usize] else { return Ok(Reaction::Ignored) };
        if let Some((_, msg)) = input.message().filter(|_| self.hints == Hints::All)
            && guard(|| self.handler.spec.is_early(state, msg.get())).map_err(|panic| broken("is_early", &panic))?
        {
            self.is_hinted = true;
            return Ok(Reaction::Deferred);
        }
        if self.scratch_of.take() != Some(source) {
            self.scratch.to_mut().clone_from(state);
        }
        let reaction = self.handler.react((state, view, &self.agendas[*agenda as usize]), input, &mut self.scratch);
        self.scratch_of = matches!(reaction, Ok(Reaction::Ignored | Reaction::Deferred)).then_some(source);
        reaction
    }

    /// Numbers what the hint leaves of the scratch.
    fn forget(&mut self, view: u32, agenda: u32) -> Result<usize, CheckError> {
        let mut state = State::<S>::clone(&self.scratch);
        guard(|| self.handler.spec.forget(&mut state)).map_err(|panic| broken("forget", &panic))?;
        self.is_hinted = self.is_hinted || state != *self.scratch;
        Ok(self.states.insert_full((state, view, agenda)).0)
    }

    /// Takes a step again, which a deterministic actor ends in the same state.
    fn repeat(&mut self, source: u32, input: &Input) -> Result<(), CheckError> {
        let first = State::<S>::clone(&self.scratch);
        if matches!(self.react(source, input)?, Reaction::Effect(_)) && *self.scratch == first {
            return Ok(());
        }
        let event = input.message().map_or("an event".to_owned(), |(_, msg)| format!("\"{msg}\""));
        Err(fickle(&self.handler, &format!("reacts to {event}")))
    }

    fn number_view(&mut self, view: Option<S::View>) -> u32 {
        let (number, is_new) = self.views.insert_full(view);
        if is_new {
            self.erased_views.push(self.views[number].clone().map(AnyValue::new));
        }
        number as u32
    }

    fn number_sends(&mut self, sent: Sent<Msg<S>>) -> u32 {
        let (number, is_new) = self.sends.insert_full(sent);
        if is_new {
            self.erased_sends
                .push(self.sends[number].iter().map(|(to, msg)| (*to, AnyMsg::new(msg.clone()))).collect());
        }
        number as u32
    }

    fn panicked(&mut self) -> Outcome {
        let (view, agenda) = (self.number_view(None), self.agendas.insert_full(Agenda::default()).0 as u32);
        let to = self.states.insert_full((self.states[0].0.clone(), view, agenda)).0 as u32;
        Outcome::Effect { to, sends: self.number_sends(Vec::new()) }
    }
}

impl<S: Spec> Table for Typed<S> {
    fn step(&mut self, source: u32, input: &Input) -> Result<Outcome, CheckError> {
        let Effect { view, agenda, sent } = match self.react(source, input)? {
            Reaction::Ignored => return Ok(Outcome::Ignored),
            Reaction::Deferred => return Ok(Outcome::Deferred),
            Reaction::Panic(_) => return Ok(self.panicked()),
            Reaction::Effect(effect) => *effect,
        };
        let (_, old_view, old_agenda) = self.states[source as usize];
        let view = Some(view);
        let view = if view == self.views[old_view as usize] { old_view } else { self.number_view(view) };
        let agenda = agenda.map_or(old_agenda, |agenda| self.agendas.insert_full(agenda).0 as u32);
        // A known state has been through the hint already.
        let to = match self.states.get_index_of(&Key(&*self.scratch, view, agenda)) {
            Some(known) => known,
            None if self.states.len() % REPEAT_EVERY == 1 => {
                self.repeat(source, input).and_then(|()| self.forget(view, agenda))?
            }
            None => self.forget(view, agenda)?,
        } as u32;
        if to == source && sent.is_empty() && !self.contested.contains(input) {
            return Ok(Outcome::Ignored);
        }
        Ok(Outcome::Effect { to, sends: self.number_sends(sent) })
    }

    fn states(&self) -> usize {
        self.states.len()
    }

    fn view_of(&self, state: u32) -> u32 {
        self.states[state as usize].1
    }

    fn agenda(&self, state: u32) -> &Agenda {
        &self.agendas[self.states[state as usize].2 as usize]
    }

    fn views(&self) -> &[Option<AnyValue>] {
        &self.erased_views
    }

    fn sends(&self) -> &[Sent] {
        &self.erased_sends
    }

    fn describe(&self, state: u32) -> String {
        format!("{:#?}", self.states[state as usize].0)
    }

    fn is_hinted(&self) -> bool {
        self.is_hinted
    }
}

fn fickle<S: Spec>(handler: &Handler<S>, deed: &str) -> CheckError {
    CheckError::Assumption(format!("{} {deed} in two ways; it must be deterministic", handler.seat))
}

fn broken(hint: &str, panic: &str) -> CheckError {
    CheckError::Hint(format!("the hint {hint} panics: {panic}"))
}

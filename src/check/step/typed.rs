//! The [`Table`] of an actor of any type. Only here are hints applied.
//!
//! Most of a search's time is spent here, on messages that have no effect. So a whole row of them runs
//! in one short loop, under one guard against panics.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use stateright::actor::Out;

use super::Interner;
use super::guard::{guard, model_panic};
use super::handler::{Called, Effect, Handler};
use super::input::{Agenda, Input, Sent};
use super::set::Set;
use super::states::{Digest, States};
use super::table::{Hints, Outcomes, Table, TableEdge};
use super::value::{AnyMsg, AnyValue};
use crate::check::describe::{CheckError, Msg, Spec, State};

/// The step to one new state in so many is taken twice, to catch a handler that is not deterministic.
const REPEAT_EVERY: usize = 16;

/// Whose code is running, in case it panics.
#[derive(Clone, Copy)]
enum Running {
    /// Its handler for this letter, or what observes it.
    Actor(u32),
    IsEarly,
    Model,
}

pub(super) struct Typed<S: Spec> {
    handler: Arc<Handler<S>>,
    hints: Hints,
    /// Reading one of these is an effect even if all of it is forgotten.
    contested: FxHashSet<Input>,
    is_hinted: bool,
    states: States<State<S>>,
    agendas: Interner<Agenda>,
    views: Interner<Option<S::View>>,
    sends: Interner<Sent<Msg<S>>>,
    erased_views: Vec<Option<AnyValue>>,
    erased_sends: Vec<Sent>,
    /// The number of the empty list of sends, which most steps have.
    silence: Option<u32>,
    /// What handlers work on. It is always owned.
    scratch: Cow<'static, State<S>>,
    /// The state that it equals, if any.
    scratch_of: Option<u32>,
    running: Running,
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
            states: States::new(),
            agendas: Interner::from_iter([agenda.unwrap_or_default()]),
            views: Interner::default(),
            sends: Interner::default(),
            erased_views: Vec::new(),
            erased_sends: Vec::new(),
            silence: None,
            scratch: Cow::Owned(state),
            scratch_of: None,
            running: Running::Model,
        };
        table.number_view(Some(view));
        table.number_sends(sent);
        table.add(Digest::of((&*table.scratch, 0, 0)), 0, 0)?;
        Ok(table)
    }

    /// Takes one letter after the other, until they end or something panics.
    #[inline(never)]
    fn take(
        &mut self,
        source: u32,
        (inputs, letters): (&[Input], &mut impl Iterator<Item = u32>),
        outcomes: &mut Outcomes,
    ) -> Result<(), CheckError> {
        let mut out = Out::new();
        for letter in letters {
            let input = &inputs[letter as usize];
            let ((state, _, agenda), message) = (&self.states[source], input.typed());
            self.running = Running::IsEarly;
            if message.is_some_and(|(_, msg)| self.hints == Hints::All && self.handler.spec.is_early(state, msg)) {
                self.is_hinted = true;
                continue;
            }
            if self.scratch_of.take() != Some(source) {
                self.running = Running::Model;
                self.scratch.to_mut().clone_from(state);
            }
            self.running = Running::Actor(letter);
            let before = (state, || &self.agendas[*agenda as usize]);
            match self.handler.call(before, (input, message), &mut self.scratch, &mut out) {
                Called::Deferred => self.scratch_of = Some(source),
                Called::Ignored => {
                    self.scratch_of = Some(source);
                    outcomes.ignored.insert(letter);
                }
                called => self.conclude(source, (letter, input), (called, &mut out), outcomes)?,
            }
        }
        Ok(())
    }

    /// Numbers the state that a call has left in the scratch, and what it has sent.
    #[inline(never)]
    fn conclude(
        &mut self,
        source: u32,
        (letter, input): (u32, &Input),
        (called, out): (Called, &mut Out<S::Actor>),
        outcomes: &mut Outcomes,
    ) -> Result<(), CheckError> {
        let &(ref state, old_view, old_agenda) = &self.states[source];
        let shown = self.views[old_view as usize].as_ref().expect("a process that has panicked is not called");
        let before = (state, shown, &self.agendas[old_agenda as usize]);
        if let Some(Effect { view, agenda, sent }) =
            self.handler.conclude(before, input, (called, &self.scratch), out)?
        {
            self.running = Running::Model;
            let view = if view == *shown { old_view } else { self.number_view(Some(view)) };
            let agenda = agenda.map_or(old_agenda, |agenda| self.agendas.insert_full(agenda).0 as u32);
            let digest = Digest::of((&*self.scratch, view, agenda));
            // A known state has been through the hint already.
            let to = match self.states.find(digest, (&self.scratch, view, agenda)) {
                Some(known) => known,
                None if self.states.len() % REPEAT_EVERY == 1 => {
                    self.repeat(source, input).and_then(|()| self.add(digest, view, agenda))?
                }
                None => self.add(digest, view, agenda)?,
            };
            if to != source || !sent.is_empty() || self.contested.contains(input) {
                let sends = self.silence.filter(|_| sent.is_empty()).unwrap_or_else(|| self.number_sends(sent));
                outcomes.edges.push(TableEdge { letter, to, sends });
                return Ok(());
            }
        }
        outcomes.ignored.insert(letter);
        Ok(())
    }

    /// Numbers what the hint leaves of the scratch, which is new and has this digest.
    fn add(&mut self, digest: Digest, view: u32, agenda: u32) -> Result<u32, CheckError> {
        let mut state = State::<S>::clone(&self.scratch);
        guard(|| self.handler.spec.forget(&mut state)).map_err(|panic| broken("forget", &panic))?;
        if state == *self.scratch {
            return Ok(self.states.push(digest, (state, view, agenda)));
        }
        self.is_hinted = true;
        Ok(self.states.number((state, view, agenda)))
    }

    /// Takes a step again, which a deterministic actor ends in the same state.
    #[inline(never)]
    fn repeat(&self, source: u32, input: &Input) -> Result<(), CheckError> {
        let (state, _, agenda) = &self.states[source];
        let (mut next, before) = (Cow::Borrowed(state), (state, || &self.agendas[*agenda as usize]));
        let called = guard(|| self.handler.call(before, (input, input.typed()), &mut next, &mut Out::new()));
        if matches!(called, Ok(Called::Kept | Called::Changed)) && *next == *self.scratch {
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
            self.silence = self.silence.or(self.sends[number].is_empty().then_some(number as u32));
            self.erased_sends
                .push(self.sends[number].iter().map(|(to, msg)| (*to, AnyMsg::new(msg.clone()))).collect());
        }
        number as u32
    }

    fn panicked(&mut self, letter: u32) -> TableEdge {
        let (view, agenda) = (self.number_view(None), self.agendas.insert_full(Agenda::default()).0 as u32);
        let to = self.states.number((self.states[0].0.clone(), view, agenda));
        TableEdge { letter, to, sends: self.number_sends(Vec::new()) }
    }
}

impl<S: Spec> Table for Typed<S> {
    fn steps(
        &mut self,
        source: u32,
        inputs: &[Input],
        letters: &Set,
        outcomes: &mut Outcomes,
    ) -> Result<(), CheckError> {
        if self.views[self.view_of(source) as usize].is_none() {
            outcomes.ignored.add_all(letters);
            return Ok(());
        }
        let mut letters = letters.iter();
        loop {
            match (guard(|| self.take(source, (inputs, &mut letters), outcomes)), self.running) {
                (Ok(result), _) => return result,
                (Err(_), Running::Actor(letter)) if self.handler.seat.is_correct => {
                    outcomes.edges.push(self.panicked(letter))
                }
                // Nobody minds if a faulty process's copy panics.
                (Err(_), Running::Actor(letter)) => outcomes.ignored.insert(letter),
                (Err(panic), Running::IsEarly) => return Err(broken("is_early", &panic)),
                (Err(panic), Running::Model) => return Err(model_panic(panic)),
            }
        }
    }

    fn states(&self) -> usize {
        self.states.len()
    }

    fn view_of(&self, state: u32) -> u32 {
        self.states[state].1
    }

    fn agenda(&self, state: u32) -> &Agenda {
        &self.agendas[self.states[state].2 as usize]
    }

    fn views(&self) -> &[Option<AnyValue>] {
        &self.erased_views
    }

    fn sends(&self) -> &[Sent] {
        &self.erased_sends
    }

    fn describe(&self, state: u32) -> String {
        format!("{:#?}", self.states[state].0)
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

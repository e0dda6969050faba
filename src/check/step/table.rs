//! One actor's states as numbers, for the searches that store many. Only here are hints applied.

use std::sync::Arc;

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
    /// A copy of the state with this number, if the last step left one.
    spare: (u32, Option<State<S>>),
}

impl<S: Spec> Typed<S> {
    pub(super) fn start(
        handler: Arc<Handler<S>>,
        hints: Hints,
        contested: FxHashSet<Input>,
    ) -> Result<Self, CheckError> {
        let Effect { state, view, agenda, sent } = handler.start()?.map_err(|_| fickle(&handler, "starts"))?;
        let mut table = Self {
            handler,
            hints,
            contested,
            is_hinted: false,
            states: Interner::default(),
            agendas: Interner::from_iter([agenda]),
            views: Interner::default(),
            sends: Interner::default(),
            erased_views: Vec::new(),
            erased_sends: Vec::new(),
            spare: (0, None),
        };
        table.number_view(Some(view));
        table.number_sends(sent);
        table.forget((state, 0, 0))?;
        Ok(table)
    }

    fn react(&mut self, source: u32, input: &Input) -> Result<Reaction<Effect<S>>, CheckError> {
        let (state, view, agenda) = &self.states[source as usize];
        let Some(view) = &self.views[*view as usize] else { return Ok(Reaction::Ignored) };
        if let Some((_, msg)) = input.message().filter(|_| self.hints == Hints::All)
            && guard(|| self.handler.spec.is_early(state, msg.get())).map_err(|panic| broken("is_early", &panic))?
        {
            self.is_hinted = true;
            return Ok(Reaction::Deferred);
        }
        if self.spare.0 != source {
            self.spare = (source, None);
        }
        self.handler.react((state, view, &self.agendas[*agenda as usize]), input, &mut self.spare.1)
    }

    /// Numbers what the hint leaves of `entry`.
    fn forget(&mut self, mut entry: Entry<S>) -> Result<usize, CheckError> {
        let whole = (!self.is_hinted).then(|| entry.0.clone());
        guard(|| self.handler.spec.forget(&mut entry.0)).map_err(|panic| broken("forget", &panic))?;
        self.is_hinted = whole.is_none_or(|whole| whole != entry.0);
        Ok(self.states.insert_full(entry).0)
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
        let Effect { state, view, agenda, sent } = match self.react(source, input)? {
            Reaction::Ignored => return Ok(Outcome::Ignored),
            Reaction::Deferred => return Ok(Outcome::Deferred),
            Reaction::Panic(_) => return Ok(self.panicked()),
            Reaction::Effect(effect) => effect,
        };
        let (_, old_view, old_agenda) = self.states[source as usize];
        let view = Some(view);
        let view = if view == self.views[old_view as usize] { old_view } else { self.number_view(view) };
        let is_same = agenda == self.agendas[old_agenda as usize];
        let entry = (state, view, if is_same { old_agenda } else { self.agendas.insert_full(agenda).0 as u32 });
        // A known state has been through the hint already.
        let to = match self.states.get_index_of(&entry) {
            Some(known) => known,
            None => {
                if self.states.len() % REPEAT_EVERY == 1
                    && !matches!(self.react(source, input)?, Reaction::Effect(again) if again.state == entry.0)
                {
                    let event = input.message().map_or("an event".to_owned(), |(_, msg)| format!("\"{msg}\""));
                    return Err(fickle(&self.handler, &format!("reacts to {event}")));
                }
                self.forget(entry)?
            }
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

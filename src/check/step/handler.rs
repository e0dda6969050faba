//! What one actor does on one event, in its own types.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use stateright::actor::{Command, Out};

use super::guard::guard;
use super::input::{Agenda, Input, Seat, Sent};
use super::shelf::{Call, Shelf, Value};
use crate::address::Address;
use crate::check::describe::{Cause, CheckError, Msg, Spec, State, Step};

/// What a process does on an event.
pub(crate) enum Reaction<E> {
    /// It stays as it is and sends nothing.
    Ignored,
    /// It hands the message back for later, or is not waiting for this timer or choice.
    Deferred,
    /// It panics, with this message.
    Panic(String),
    /// Anything else.
    Effect(E),
}

impl<E> Reaction<E> {
    pub(crate) fn has_effect(&self) -> bool {
        matches!(self, Self::Effect(_) | Self::Panic(_))
    }
}

/// All but the state of a process after a step, and what it sent.
pub(super) struct Effect<S: Spec> {
    pub(super) view: S::View,
    /// `None` if it is as before.
    pub(super) agenda: Option<Agenda>,
    pub(super) sent: Sent<Msg<S>>,
}

/// The first state and the rest, or the message of a panic.
pub(super) type Start<S> = Result<(State<S>, Effect<S>), String>;

/// A process before a step.
pub(super) type Before<'a, S> = (&'a State<S>, &'a <S as Spec>::View, &'a Agenda);

pub(super) struct Handler<S: Spec> {
    pub(super) spec: Arc<S>,
    pub(super) seat: Seat,
    pub(super) shelf: Shelf<S>,
    pub(super) has_set_timer: AtomicBool,
    n: usize,
    /// Without restarts nothing reads the storage, so it need not tell states apart.
    can_restart: bool,
}

impl<S: Spec> Handler<S> {
    pub(super) fn new(spec: Arc<S>, seat: Seat) -> Self {
        let actor = if seat.is_twin { spec.twin(seat.process) } else { spec.actor(seat.process) };
        let (shelf, n) = (Shelf::new(actor, seat.process.into()), spec.params().n());
        let can_restart = seat.is_correct && spec.restarts() > 0;
        Self { spec, seat, shelf, has_set_timer: false.into(), n, can_restart }
    }

    pub(super) fn start(&self) -> Result<Start<S>, CheckError> {
        let start = || {
            let (mut out, mut agenda) = (Out::new(), Agenda::default());
            let state = self.shelf.start(&mut out);
            let sent = self.carry_out(out, &mut agenda, &|| None)?;
            if sent.iter().any(|(to, _)| *to == Address::Later) {
                return Err(self.unsupported("defers a message on starting"));
            }
            let view = self.observed(S::View::default(), None, &sent, &state);
            Ok((state, Effect { view, agenda: Some(agenda), sent }))
        };
        guard(start).map_or_else(|panic| Ok(Err(panic)), |started| started.map(Ok))
    }

    /// `next` comes in equal to the state before, and is the state after. States can be large and most
    /// messages change nothing, so the caller keeps it in place, and can use it again if nothing changed.
    /// Nobody minds if a faulty process's copy panics.
    #[inline]
    pub(super) fn react(
        &self,
        before: Before<'_, S>,
        input: &Input,
        next: &mut Cow<State<S>>,
    ) -> Result<Reaction<Box<Effect<S>>>, CheckError> {
        guard(|| self.react_unguarded(before, input, next)).unwrap_or_else(|panic| {
            *next = Cow::Owned(before.0.clone());
            Ok(if self.seat.is_correct { Reaction::Panic(panic) } else { Reaction::Ignored })
        })
    }

    #[inline]
    fn react_unguarded(
        &self,
        (state, view, agenda): Before<'_, S>,
        input: &Input,
        next: &mut Cow<State<S>>,
    ) -> Result<Reaction<Box<Effect<S>>>, CheckError> {
        let token = match input {
            Input::Message(..) => None,
            Input::Restart => agenda.storage,
            _ if !agenda.pending.contains(input) => return Ok(Reaction::Deferred),
            Input::Timer(token) | Input::Random(_, token) => Some(*token),
        };
        let mut out = Out::new();
        self.shelf.call(next, input, token, &mut out);
        let is_same = matches!(next, Cow::Borrowed(_)) || **next == *state;
        let defers = out.iter().any(|command| matches!(command, Command::Send(to, _) if *to == Address::Later.into()));
        if is_same && out.len() == usize::from(defers) && input.message().is_some() {
            return Ok(if defers { Reaction::Deferred } else { Reaction::Ignored });
        } else if defers {
            let what = input.message().map_or("a message".to_owned(), |(_, msg)| format!("\"{msg}\""));
            return Err(self.unsupported(format!("both defers {what} and acts on it")));
        }
        // Most steps are a message that is only noted.
        if out.is_empty() && input.message().is_some() {
            let view = self.observed(view.clone(), Some(input), &[], next);
            return Ok(Reaction::Effect(Box::new(Effect { view, agenda: None, sent: Vec::new() })));
        }
        let mut next_agenda = agenda.after(input);
        let sent = self.carry_out(out, &mut next_agenda, &|| Some((state.clone(), input.clone(), token)))?;
        let agenda = Some(next_agenda).filter(|next| next != agenda);
        if is_same && sent.is_empty() && agenda.is_none() {
            return Ok(Reaction::Ignored);
        }
        Ok(Reaction::Effect(Box::new(Effect {
            view: self.observed(view.clone(), Some(input), &sent, next),
            agenda,
            sent,
        })))
    }

    /// The properties see only correct processes.
    fn observed(
        &self,
        mut view: S::View,
        input: Option<&Input>,
        sent: &[(Address, Msg<S>)],
        state: &State<S>,
    ) -> S::View {
        if self.seat.is_correct {
            self.spec.observe(&mut view, &self.step(input, sent, state));
        }
        view
    }

    pub(super) fn step<'a>(
        &self,
        input: Option<&'a Input>,
        sent: &'a [(Address, Msg<S>)],
        state: &'a State<S>,
    ) -> Step<'a, S::Actor> {
        let received = input.and_then(Input::message).map(|(from, msg)| (from, msg.get()));
        Step { process: self.seat.process, cause: input.map_or(Cause::Start, Input::cause), received, sent, state }
    }

    /// Applies commands as stateright's `ActorModel` does, and returns the messages among them.
    fn carry_out(
        &self,
        out: Out<S::Actor>,
        agenda: &mut Agenda,
        call: &dyn Fn() -> Call<S>,
    ) -> Result<Sent<Msg<S>>, CheckError> {
        let exists = |to: &Address| !matches!(to, Address::Process(peer) if peer.index() >= self.n);
        let mut sent = Vec::with_capacity(out.len());
        for (number, command) in out.into_iter().enumerate() {
            let token = |value, place| self.shelf.put(value, || (call(), number, place));
            match command {
                Command::Send(id, msg) => match Address::of(id).filter(exists) {
                    Some(to) => sent.push((to, msg)),
                    None => return Err(self.unsupported(format!("sends to the unknown address {id:?}"))),
                },
                Command::SetTimer(timer, _) => {
                    self.has_set_timer.store(true, Relaxed);
                    agenda.pending.insert(Input::Timer(token(Value::Timer(timer), 0)));
                }
                Command::CancelTimer(timer) => {
                    agenda.pending.remove(&Input::Timer(token(Value::Timer(timer), 0)));
                }
                Command::ChooseRandom(key, values) => {
                    agenda.close_choice(&key);
                    let key: Arc<str> = key.into();
                    let outcome = |(place, value)| Input::Random(Arc::clone(&key), token(Value::Random(value), place));
                    agenda.pending.extend(values.into_iter().enumerate().map(outcome));
                }
                Command::Save(stored) => agenda.storage = self.can_restart.then(|| token(Value::Stored(stored), 0)),
            }
        }
        Ok(sent)
    }

    fn unsupported(&self, action: impl Into<String>) -> CheckError {
        CheckError::Unsupported { process: self.seat.process, action: action.into() }
    }
}

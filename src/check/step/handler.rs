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

/// A process after a step, and what it sent.
pub(super) struct Effect<S: Spec> {
    pub(super) state: State<S>,
    pub(super) view: S::View,
    pub(super) agenda: Agenda,
    pub(super) sent: Sent<Msg<S>>,
}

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

    /// The inner error is the message of a panic.
    pub(super) fn start(&self) -> Result<Result<Effect<S>, String>, CheckError> {
        let start = || {
            let (mut out, mut agenda) = (Out::new(), Agenda::default());
            let state = self.shelf.start(&mut out);
            let sent = self.carry_out(out, &mut agenda, &|| None)?;
            if sent.iter().any(|(to, _)| *to == Address::Later) {
                return Err(self.unsupported("defers a message on starting"));
            }
            Ok(self.observed(Effect { state, view: S::View::default(), agenda, sent }, None))
        };
        guard(start).map_or_else(|panic| Ok(Err(panic)), |started| started.map(Ok))
    }

    /// Most messages change nothing, so a copy of the state that the actor made in vain is left in
    /// `spare`, for the next call on this state. Nobody minds if a faulty process's copy panics.
    pub(super) fn react(
        &self,
        before: Before<'_, S>,
        input: &Input,
        spare: &mut Option<State<S>>,
    ) -> Result<Reaction<Effect<S>>, CheckError> {
        guard(|| self.react_unguarded(before, input, spare))
            .unwrap_or_else(|panic| Ok(if self.seat.is_correct { Reaction::Panic(panic) } else { Reaction::Ignored }))
    }

    fn react_unguarded(
        &self,
        (state, view, agenda): Before<'_, S>,
        input: &Input,
        spare: &mut Option<State<S>>,
    ) -> Result<Reaction<Effect<S>>, CheckError> {
        let token = match input {
            Input::Message(..) => None,
            Input::Restart => agenda.storage,
            _ if !agenda.pending.contains(input) => return Ok(Reaction::Deferred),
            Input::Timer(token) | Input::Random(_, token) => Some(*token),
        };
        let (mut next, mut out) = (spare.take().map_or(Cow::Borrowed(state), Cow::Owned), Out::new());
        self.shelf.call(&mut next, input, token, &mut out);
        let (mut sent, mut next_agenda) = (Vec::new(), None);
        if !out.is_empty() || input.message().is_none() {
            let call = || Some((state.clone(), input.clone(), token));
            sent = self.carry_out(out, next_agenda.insert(agenda.after(input)), &call)?;
        }
        let defers = sent.iter().any(|(to, _)| *to == Address::Later);
        let is_same = || matches!(next, Cow::Borrowed(_)) || *next == *state;
        if sent.len() == usize::from(defers) && next_agenda.as_ref().is_none_or(|next| next == agenda) && is_same() {
            if let Cow::Owned(copy) = next {
                *spare = Some(copy);
            }
            return Ok(if defers { Reaction::Deferred } else { Reaction::Ignored });
        }
        if defers {
            let what = input.message().map_or("a message".to_owned(), |(_, msg)| format!("\"{msg}\""));
            return Err(self.unsupported(format!("both defers {what} and acts on it")));
        }
        let agenda = next_agenda.unwrap_or_else(|| agenda.clone());
        let effect = Effect { state: next.into_owned(), view: view.clone(), agenda, sent };
        Ok(Reaction::Effect(self.observed(effect, Some(input))))
    }

    /// The properties see only correct processes.
    fn observed(&self, mut effect: Effect<S>, input: Option<&Input>) -> Effect<S> {
        if self.seat.is_correct {
            self.spec.observe(&mut effect.view, &self.step(input, &effect.sent, &effect.state));
        }
        effect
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

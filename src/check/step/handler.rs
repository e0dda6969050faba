//! What one actor does on one event, in its own types.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use stateright::actor::{Actor, Command, Id, Out};

use super::guard::guard_actor;
use super::input::{Agenda, Input, Seat, Sent};
use super::shelf::{Call, Shelf, Value};
use super::watch::{self, CaseId, NO_RETURN, fingerprint, watched};
use crate::ProcessSet;
use crate::address::Address;
use crate::check::describe::{Cause, CheckError, Msg, Spec, State, Step};

/// What a call of a handler shows before its commands are carried out.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Called {
    Ignored,
    Deferred,
    /// The state is as it was, but the step may have another effect.
    Kept,
    Changed,
}

/// All but the state of a process after a step, and what it sent.
pub(super) struct Effect<S: Spec> {
    pub(super) view: S::View,
    /// `None` if it is as before.
    pub(super) agenda: Option<Agenda>,
    pub(super) sent: Sent<Msg<S>>,
}

/// The `sent` and the `agenda` of an [`Effect`].
type Obeyed<S> = (Sent<Msg<S>>, Option<Agenda>);

/// The first state and the rest, or the message of a panic.
pub(super) type Start<S> = Result<(State<S>, Effect<S>), String>;

/// Stands for the state of an actor that has not started.
const UNBORN: u32 = 0;

/// A process before a step.
pub(super) type Before<'a, S> = (&'a State<S>, &'a <S as Spec>::View, &'a Agenda);

pub(super) struct Handler<S: Spec> {
    pub(super) spec: Arc<S>,
    pub(super) seat: Seat,
    pub(super) shelf: Shelf<S>,
    pub(super) has_set_timer: AtomicBool,
    pub(super) case: CaseId,
    /// The calls of this actor that have not returned before.
    endless_calls: Vec<watch::Call>,
    /// The faulty processes, if it passes on what they send.
    gossips_of: ProcessSet,
    n: usize,
    /// Without restarts nothing reads the storage, so it need not tell states apart.
    can_restart: bool,
}

impl<S: Spec> Handler<S> {
    pub(super) fn new(spec: Arc<S>, seat: Seat, (case, endless_calls): (CaseId, &[watch::Call])) -> Self {
        let actor = if seat.is_twin { spec.twin(seat.process) } else { spec.actor(seat.process) };
        let (shelf, n) = (Shelf::new(actor, seat.process.into()), spec.params().n());
        let can_restart = seat.is_correct && spec.restarts() > 0;
        let endless_calls = endless_calls.iter().copied().filter(|call| call.is_of(seat)).collect();
        let gossips_of = if spec.gossips() { spec.params().everyone() - spec.correct() } else { ProcessSet::EMPTY };
        Self { spec, seat, shelf, has_set_timer: false.into(), case, endless_calls, gossips_of, n, can_restart }
    }

    /// Nobody minds if a faulty process's copy panics.
    pub(super) fn minds_panics(&self) -> bool {
        self.seat.is_correct || !self.endless_calls.is_empty()
    }

    /// Whether others can tell that it has taken this input in, because gossip passes it on.
    pub(super) fn relays(&self, input: &Input) -> bool {
        matches!(input, Input::Message(Address::Process(from), _) if self.gossips_of.contains(*from))
    }

    #[inline(always)]
    pub(super) fn fingerprint(&self, input: &Input) -> u32 {
        match input {
            Input::Message(from, msg) => msg.fingerprint().wrapping_add(usize::from(Id::from(*from)) as u32),
            Input::Timer(token) | Input::Random(_, token) => self.shelf.fingerprint(*token),
            Input::Restart | Input::Gst => 1,
        }
    }

    /// Panics in place of the call that has not returned. A table may have made it on what a hint left of `state`.
    #[cold]
    fn refuse_endless_call(&self, state: &State<S>, input: &Input) {
        for call in self.endless_calls.iter().filter(|call| call.input == self.fingerprint(input)) {
            let mut forgetful = state.clone();
            self.spec.forget(&mut forgetful);
            assert!(![state, &forgetful].map(fingerprint).contains(&call.state), "{NO_RETURN}");
        }
    }

    /// `inspect` sees the commands before they are carried out.
    pub(super) fn start(&self, inspect: impl FnOnce(&Out<S::Actor>)) -> Result<Start<S>, CheckError> {
        let start = || {
            assert!(self.endless_calls.iter().all(|call| call.state != UNBORN), "{NO_RETURN}");
            let (mut out, mut agenda) = (Out::new(), Agenda::default());
            let state = self.shelf.start(&mut out);
            inspect(&out);
            let sent = self.carry_out(&mut out, &mut agenda, &|| None)?;
            if sent.iter().any(|(to, _)| *to == Address::Later) {
                return Err(self.unsupported("defers a message on starting"));
            }
            let view = self.observed(S::View::default(), None, &sent, &state);
            Ok((state, Effect { view, agenda: Some(agenda), sent }))
        };
        match watched((self.case, self.seat), UNBORN, |_| guard_actor(self.seat.process, start))? {
            Err(panic) if !self.minds_panics() => Err(CheckError::Model(format!(
                "the actor that {}, which is faulty, runs panics on starting, so it would send nothing: {panic}",
                self.seat
            ))),
            started => Ok(started),
        }
    }

    /// Calls the handler, and leaves its commands in `out`, which comes in empty. Unless the input is ignored
    /// or deferred, [`Self::conclude`] must follow. Most are, so this part is kept short. Both may panic.
    ///
    /// `next` comes in equal to `state`, and is the state after. States can be large, so the caller
    /// keeps it in place, and can use it again if nothing changed.
    #[inline(always)]
    pub(super) fn call<'a>(
        &self,
        (state, agenda): (&State<S>, impl FnOnce() -> &'a Agenda),
        (input, message): (&Input, Option<(Address, &Msg<S>)>),
        next: &mut Cow<State<S>>,
        out: &mut Out<S::Actor>,
    ) -> Called {
        if !self.endless_calls.is_empty() {
            self.refuse_endless_call(state, input);
        }
        match message {
            Some((from, msg)) => self.shelf.deliver(next, from, msg, out),
            None if !self.wake(agenda(), input, next, out) => return Called::Deferred,
            None => {}
        }
        match &out[..] {
            _ if matches!(next, Cow::Owned(next) if next != state) => Called::Changed,
            _ if message.is_none() => Called::Kept,
            [] => Called::Ignored,
            [command] if defers(command) => {
                drain(out, drop);
                Called::Deferred
            }
            _ => Called::Kept,
        }
    }

    /// Calls the handler for an input that is no message, unless the actor is not waiting for it.
    fn wake(&self, agenda: &Agenda, input: &Input, next: &mut Cow<State<S>>, out: &mut Out<S::Actor>) -> bool {
        let is_awaited = *input == Input::Restart || agenda.pending.contains(input);
        if is_awaited {
            self.shelf.call(next, input, agenda.token(input), out);
        }
        is_awaited
    }

    /// Carries out the commands of a [call](Self::call), and observes the step. `None` if it had no effect.
    #[inline(always)]
    pub(super) fn conclude(
        &self,
        (state, view, agenda): Before<'_, S>,
        input: &Input,
        (called, next): (Called, &State<S>),
        out: &mut Out<S::Actor>,
    ) -> Result<Option<Effect<S>>, CheckError> {
        // Most steps are a message that is only noted.
        let is_noted = out.is_empty() && input.message().is_some();
        let (sent, agenda) = if is_noted { (Vec::new(), None) } else { self.obey((state, agenda), input, out)? };
        if called == Called::Kept && sent.is_empty() && agenda.is_none() {
            return Ok(None);
        }
        Ok(Some(Effect { view: self.observed(view.clone(), Some(input), &sent, next), agenda, sent }))
    }

    /// What the commands of a step send, and the agenda if they or the input change it.
    #[inline(never)]
    fn obey(
        &self,
        (state, agenda): (&State<S>, &Agenda),
        input: &Input,
        out: &mut Out<S::Actor>,
    ) -> Result<Obeyed<S>, CheckError> {
        if out.iter().any(defers) {
            let what = input.message().map_or("a message".to_owned(), |(_, msg)| format!("\"{msg}\""));
            return Err(self.unsupported(format!("both defers {what} and acts on it")));
        }
        let mut next = agenda.after(input);
        let sent = self.carry_out(out, &mut next, &|| Some((state.clone(), input.clone(), agenda.token(input))))?;
        Ok((sent, Some(next).filter(|next| next != agenda)))
    }

    /// The properties see only correct processes.
    #[inline]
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
        let received = input.and_then(Input::typed);
        Step { process: self.seat.process, cause: input.map_or(Cause::Start, Input::cause), received, sent, state }
    }

    /// Applies commands as stateright's `ActorModel` does, and returns the messages among them.
    fn carry_out(
        &self,
        out: &mut Out<S::Actor>,
        agenda: &mut Agenda,
        call: &dyn Fn() -> Call<S>,
    ) -> Result<Sent<Msg<S>>, CheckError> {
        let exists = |to: &Address| !matches!(to, Address::Process(peer) if peer.index() >= self.n);
        let (mut sent, mut number, mut unknown) = (Vec::with_capacity(out.len()), 0, None);
        drain(out, |command| {
            let token = |value, place| self.shelf.put(value, || (call(), number, place));
            match command {
                Command::Send(id, msg) => match Address::of(id).filter(exists) {
                    Some(to) => sent.push((to, msg)),
                    None => unknown = unknown.or(Some(id)),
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
            number += 1;
        });
        unknown.map_or(Ok(sent), |id| Err(self.unsupported(format!("sends to the unknown address {id:?}"))))
    }

    fn unsupported(&self, action: impl Into<String>) -> CheckError {
        CheckError::Unsupported { process: self.seat.process, action: action.into() }
    }
}

fn defers<M, T, R, D>(command: &Command<M, T, R, D>) -> bool {
    matches!(command, Command::Send(to, _) if *to == Address::Later.into())
}

/// `Out` cannot be drained, but collecting into it keeps its room.
#[inline]
fn drain<A: Actor>(out: &mut Out<A>, mut take: impl FnMut(Command<A::Msg, A::Timer, A::Random, A::Storage>)) {
    let commands = std::mem::take(out).into_iter();
    *out = commands
        .filter_map(|command| {
            take(command);
            None
        })
        .collect();
}

//! The one place that calls an actor.

use std::borrow::Cow;

use stateright::actor::{Actor, Command, Out};

use crate::Process;
use crate::address::Address;
use crate::check::describe::{CheckError, Msg, Spec, State, Step};

/// What a process does with a message.
pub(crate) enum Reaction<S: Spec> {
    /// Its state stays equal and it sends nothing.
    Ignored,
    /// It hands the message back for later.
    Deferred,
    /// Anything else.
    Effect { state: State<S>, view: S::View, sent: Sent<S> },
}

/// What one step sent, in order.
pub(crate) type Sent<S> = Vec<(Address, Msg<S>)>;

/// A process's first state and view, and what it sends on starting.
pub(crate) type Start<S> = (State<S>, <S as Spec>::View, Sent<S>);

/// Starts a process.
pub(crate) fn start<S: Spec>(spec: &S, actor: &S::Actor, process: Process) -> Result<Start<S>, CheckError> {
    let mut out = Out::new();
    let state = actor.on_start(process.into(), &None, &mut out);
    let sent = sends(spec, process, out)?;
    if sent.iter().any(|(to, _)| *to == Address::Later) {
        return Err(unsupported(process, "defers a message on starting"));
    }
    let mut view = S::View::default();
    spec.observe(&mut view, &Step { process, received: None, sent: &sent, state: &state });
    Ok((state, view, sent))
}

/// One process in one state, to try messages on.
pub(crate) struct Probe<'a, S: Spec> {
    spec: &'a S,
    actor: &'a S::Actor,
    process: Process,
    state: &'a State<S>,
    view: &'a S::View,
}

impl<'a, S: Spec> Probe<'a, S> {
    pub(crate) fn new(
        spec: &'a S,
        actor: &'a S::Actor,
        process: Process,
        state: &'a State<S>,
        view: &'a S::View,
    ) -> Self {
        Self { spec, actor, process, state, view }
    }

    /// Hands over `msg`. Most messages change nothing, so a copy of the state that the actor made
    /// in vain is left in `spare`, for the next call on this state.
    pub(crate) fn deliver(
        &self,
        from: Address,
        msg: &Msg<S>,
        spare: &mut Option<State<S>>,
    ) -> Result<Reaction<S>, CheckError> {
        let Self { spec, process, state, .. } = *self;
        let (mut next, mut out) = (spare.take().map_or(Cow::Borrowed(state), Cow::Owned), Out::new());
        self.actor.on_msg(process.into(), &mut next, from.into(), msg.clone(), &mut out);
        let is_deferral =
            |command: &Command<_, _, _, _>| matches!(command, Command::Send(to, _) if *to == Address::Later.into());
        let defers = out.iter().any(is_deferral);
        if out.len() == usize::from(defers) && (matches!(next, Cow::Borrowed(_)) || *next == *state) {
            if let Cow::Owned(copy) = next {
                *spare = Some(copy);
            }
            return Ok(if defers { Reaction::Deferred } else { Reaction::Ignored });
        }
        let sent = sends(spec, process, out)?;
        if defers {
            return Err(unsupported(process, format!("both defers \"{msg}\" and acts on it")));
        }
        let (state, mut view) = (next.into_owned(), self.view.clone());
        spec.observe(&mut view, &Step { process, received: Some((from, msg)), sent: &sent, state: &state });
        Ok(Reaction::Effect { state, view, sent })
    }
}

fn sends<S: Spec>(spec: &S, process: Process, out: Out<S::Actor>) -> Result<Sent<S>, CheckError> {
    let exists = |to: &Address| match to {
        Address::Process(peer) => peer.index() < spec.params().n(),
        _ => true,
    };
    let send = |command| match command {
        Command::Send(id, msg) => match Address::of(id).filter(exists) {
            Some(to) => Ok((to, msg)),
            None => Err(unsupported(process, format!("sends to the unknown address {id:?}"))),
        },
        Command::SetTimer(..) | Command::CancelTimer(_) => Err(unsupported(process, "uses a timer")),
        Command::ChooseRandom(..) => Err(unsupported(process, "makes a random choice")),
        Command::Save(_) => Err(unsupported(process, "saves to storage")),
    };
    out.into_iter().map(send).collect()
}

fn unsupported(process: Process, action: impl Into<String>) -> CheckError {
    CheckError::Unsupported { process, action: action.into() }
}

//! An actor of any type.

use std::borrow::Cow;
use std::marker::PhantomData;

use stateright::actor::{Actor, Command, Id, Out};

use super::{AnyMsg, AnyValue};
use crate::check::describe::{Msg, Spec, State};

pub(crate) struct AnyActor(Box<dyn Handlers>);

impl AnyActor {
    pub(super) fn new<S: Spec>(actor: S::Actor) -> Self {
        Self(Box::new(Typed::<S>(actor, PhantomData)))
    }
}

trait Handlers: Send + Sync {
    fn start(&self, id: Id, out: &mut Out<AnyActor>) -> AnyValue;
    /// `None` if the state was not touched.
    fn receive(&self, id: Id, state: &AnyValue, from: Id, msg: &AnyMsg, out: &mut Out<AnyActor>) -> Option<AnyValue>;
}

struct Typed<S: Spec>(S::Actor, PhantomData<S>);

impl<S: Spec> Typed<S> {
    /// Commands other than sending keep only their kind, for the error that they cause.
    fn forward(commands: Out<S::Actor>, out: &mut Out<AnyActor>) {
        for command in commands {
            match command {
                Command::Send(to, msg) => out.send(to, AnyMsg::new(msg)),
                Command::SetTimer(..) | Command::CancelTimer(_) => out.cancel_timer(()),
                Command::ChooseRandom(key, _) => out.choose_random(key, Vec::new()),
                Command::Save(_) => out.save(()),
            }
        }
    }
}

impl<S: Spec> Handlers for Typed<S> {
    fn start(&self, id: Id, out: &mut Out<AnyActor>) -> AnyValue {
        let mut commands = Out::new();
        let state = self.0.on_start(id, &None, &mut commands);
        Self::forward(commands, out);
        AnyValue::new(state)
    }

    fn receive(&self, id: Id, state: &AnyValue, from: Id, msg: &AnyMsg, out: &mut Out<AnyActor>) -> Option<AnyValue> {
        let (mut state, mut commands) = (Cow::Borrowed(state.get::<State<S>>()), Out::new());
        self.0.on_msg(id, &mut state, from, msg.get::<Msg<S>>().clone(), &mut commands);
        Self::forward(commands, out);
        if let Cow::Owned(state) = state { Some(AnyValue::new(state)) } else { None }
    }
}

impl Actor for AnyActor {
    type Msg = AnyMsg;
    type State = AnyValue;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> AnyValue {
        self.0.start(id, out)
    }

    fn on_msg(&self, id: Id, state: &mut Cow<AnyValue>, from: Id, msg: AnyMsg, out: &mut Out<Self>) {
        if let Some(next) = self.0.receive(id, state, from, &msg, out) {
            *state = Cow::Owned(next);
        }
    }
}

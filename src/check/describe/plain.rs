//! Lends `Display` to an actor whose messages have only `Debug`.

use std::borrow::Cow;
use std::fmt::{self, Debug};

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Command, Id, Out};

#[derive(Clone, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Shown<M>(pub(super) M);

impl<M: Debug> Debug for Shown<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<M: Debug> fmt::Display for Shown<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub struct Plain<A>(pub(super) A);

impl<A: Actor> Plain<A> {
    fn relay<R>(out: &mut Out<Self>, handle: impl FnOnce(&mut Out<A>) -> R) -> R {
        let mut commands = Out::new();
        let result = handle(&mut commands);
        for command in commands {
            match command {
                Command::Send(to, msg) => out.send(to, Shown(msg)),
                Command::SetTimer(timer, duration) => out.set_timer(timer, duration),
                Command::CancelTimer(timer) => out.cancel_timer(timer),
                Command::ChooseRandom(key, values) => out.choose_random(key, values),
                Command::Save(stored) => out.save(stored),
            }
        }
        result
    }
}

impl<A: Actor> Actor for Plain<A> {
    type Msg = Shown<A::Msg>;
    type State = A::State;
    type Timer = A::Timer;
    type Random = A::Random;
    type Storage = A::Storage;

    fn on_start(&self, id: Id, stored: &Option<A::Storage>, out: &mut Out<Self>) -> A::State {
        Self::relay(out, |out| self.0.on_start(id, stored, out))
    }

    fn on_msg(&self, id: Id, state: &mut Cow<A::State>, from: Id, msg: Self::Msg, out: &mut Out<Self>) {
        Self::relay(out, |out| self.0.on_msg(id, state, from, msg.0, out));
    }

    fn on_timeout(&self, id: Id, state: &mut Cow<A::State>, timer: &A::Timer, out: &mut Out<Self>) {
        Self::relay(out, |out| self.0.on_timeout(id, state, timer, out));
    }

    fn on_random(&self, id: Id, state: &mut Cow<A::State>, value: &A::Random, out: &mut Out<Self>) {
        Self::relay(out, |out| self.0.on_random(id, state, value, out));
    }
}

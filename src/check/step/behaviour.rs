//! One actor of any type, so that the checker is compiled once instead of once for each model.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;
use stateright::actor::Out;

use super::guard::guard;
use super::handler::{Called, Effect, Handler, Reaction};
use super::input::{Agenda, Input, Sent};
use super::table::{Hints, Table};
use super::typed::Typed;
use super::value::{AnyMsg, AnyValue};
use crate::check::describe::{CheckError, Msg, Spec};

/// All that there is to one actor at one moment.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) struct Local {
    pub(crate) state: AnyValue,
    pub(crate) view: AnyValue,
    pub(crate) agenda: Agenda,
    /// The message of the panic that ended it.
    pub(crate) panic: Option<String>,
}

pub(crate) trait Behaviour: Send + Sync {
    fn start(&self) -> Result<(Local, Sent), CheckError>;
    fn react(&self, local: &Local, input: &Input) -> Result<Reaction<(Local, Sent)>, CheckError>;
    fn table(self: Arc<Self>, hints: Hints, contested: FxHashSet<Input>) -> Result<Box<dyn Table>, CheckError>;
    fn is_early(&self, local: &Local, msg: &AnyMsg) -> bool;
    fn has_set_timer(&self) -> bool;
    /// A timer or a random value, as `Debug` writes it. Nothing for another input.
    fn text(&self, input: &Input) -> String;
    fn stored(&self, local: &Local) -> Option<String>;
    fn describe(&self, local: &Local) -> String;
    /// Why the step on `input`, which sent `sent` and led to `local`, sent `msg`.
    fn explain(&self, input: Option<&Input>, sent: &Sent, local: &Local, msg: &AnyMsg) -> Option<(String, String)>;
}

fn erase<S: Spec>(state: AnyValue, Effect { view, agenda, sent }: Effect<S>, before: Option<&Local>) -> (Local, Sent) {
    let unchanged = before.map(|local| &local.view).filter(|old| *old.get::<S::View>() == view).cloned();
    let view = unchanged.unwrap_or_else(|| AnyValue::new(view));
    let agenda = agenda.or_else(|| Some(before?.agenda.clone())).unwrap_or_default();
    let mut erased: Sent = Vec::with_capacity(sent.len());
    for (to, msg) in sent {
        // The copies of a broadcast share one value.
        let same = erased.last().map(|(_, last)| last).filter(|last| *last.get::<Msg<S>>() == msg).cloned();
        erased.push((to, same.unwrap_or_else(|| AnyMsg::new(msg))));
    }
    (Local { state, view, agenda, panic: None }, erased)
}

impl<S: Spec> Behaviour for Handler<S> {
    fn start(&self) -> Result<(Local, Sent), CheckError> {
        let stillborn = |panic| {
            let view = AnyValue::new(S::View::default());
            (Local { state: AnyValue::default(), view, agenda: Agenda::default(), panic: Some(panic) }, Vec::new())
        };
        Ok(Handler::start(self)?.map_or_else(stillborn, |(state, effect)| erase(AnyValue::new(state), effect, None)))
    }

    fn react(&self, local: &Local, input: &Input) -> Result<Reaction<(Local, Sent)>, CheckError> {
        let before @ (state, _, agenda) = (local.state.get(), local.view.get(), &local.agenda);
        let (mut next, mut out) = (Cow::Borrowed(state), Out::new());
        let react = || match self.call((state, || agenda), (input, input.typed()), &mut next, &mut out) {
            Called::Ignored => Ok(Reaction::Ignored),
            Called::Deferred => Ok(Reaction::Deferred),
            called => {
                Ok(self.conclude(before, input, (called, &next), &mut out)?.map_or(Reaction::Ignored, Reaction::Effect))
            }
        };
        // Nobody minds if a faulty process's copy panics.
        let survive = |panic| Ok(if self.seat.is_correct { Reaction::Panic(panic) } else { Reaction::Ignored });
        Ok(match guard(react).unwrap_or_else(survive)? {
            Reaction::Ignored => Reaction::Ignored,
            Reaction::Deferred => Reaction::Deferred,
            Reaction::Panic(panic) => Reaction::Panic(panic),
            Reaction::Effect(effect) => {
                let state = if let Cow::Owned(state) = next { AnyValue::new(state) } else { local.state.clone() };
                Reaction::Effect(erase(state, effect, Some(local)))
            }
        })
    }

    fn table(self: Arc<Self>, hints: Hints, contested: FxHashSet<Input>) -> Result<Box<dyn Table>, CheckError> {
        Ok(Box::new(Typed::start(self, hints, contested)?))
    }

    fn is_early(&self, local: &Local, msg: &AnyMsg) -> bool {
        self.spec.is_early(local.state.get(), msg.get())
    }

    fn has_set_timer(&self) -> bool {
        self.has_set_timer.load(Relaxed)
    }

    fn text(&self, input: &Input) -> String {
        match input {
            Input::Timer(token) | Input::Random(_, token) => self.shelf.text(*token),
            Input::Message(..) | Input::Restart => String::new(),
        }
    }

    fn stored(&self, local: &Local) -> Option<String> {
        local.agenda.storage.map(|token| self.shelf.text(token))
    }

    fn describe(&self, local: &Local) -> String {
        if local.state.is_some() { self.spec.describe(local.state.get()) } else { String::new() }
    }

    fn explain(&self, input: Option<&Input>, sent: &Sent, local: &Local, msg: &AnyMsg) -> Option<(String, String)> {
        let sent: Vec<_> = sent.iter().map(|(to, msg)| (*to, msg.get::<Msg<S>>().clone())).collect();
        self.spec.explain(&self.step(input, &sent, local.state.get()), msg.get())
    }
}

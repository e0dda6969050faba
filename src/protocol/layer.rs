//! What the layers have in common, and how each becomes a stateright actor.

use std::borrow::Cow;

use smallvec::SmallVec;
use stateright::actor::{Actor, Id, Out};

use super::Setup;
use crate::Process;
use crate::address::Address;

/// What a layer made of a message.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[must_use]
pub(crate) enum Reading {
    /// Applied, or of no use now or ever.
    Done,
    /// Too early. Nothing changed; offer it again. Layers keep no queues of their own, which keeps
    /// their states few.
    Later,
    /// No correct process sends this. Nothing changed.
    Malformed,
}

/// Where a layer sends a message.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Target {
    One(Process),
    /// A plain copy to each process, this one included.
    Each,
    ACast,
    Host,
}

/// The messages of one step.
pub(crate) struct Outbox<M>(SmallVec<[(Target, M); 2]>);

impl<M> Default for Outbox<M> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<M> Outbox<M> {
    pub(crate) fn push(&mut self, target: Target, msg: M) {
        self.0.push((target, msg));
    }

    pub(crate) fn acast(&mut self, msg: M) {
        self.push(Target::ACast, msg);
    }

    /// Tells the neighbouring layers.
    pub(crate) fn emit(&mut self, msg: M) {
        self.push(Target::Host, msg);
    }

    pub(crate) fn messages(&self) -> impl ExactSizeIterator<Item = &M> {
        self.0.iter().map(|(_, msg)| msg)
    }

    /// Runs a child's step, and sends what it sends as this layer's own.
    pub(crate) fn nested<C, R>(&mut self, wrap: impl Fn(C) -> M, step: impl FnOnce(&mut Outbox<C>) -> R) -> R {
        let mut child = Outbox::default();
        let result = step(&mut child);
        if !child.0.is_empty() {
            self.0.extend(child.into_iter().map(|(target, msg)| (target, wrap(msg))));
        }
        result
    }
}

impl<M> IntoIterator for Outbox<M> {
    type Item = (Target, M);
    type IntoIter = smallvec::IntoIter<[(Target, M); 2]>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// One protocol, as run by one process.
pub(crate) trait Layer {
    type Msg: Clone;
    type State: Clone;

    fn setup(&self) -> &Setup;

    fn start(&self, me: Process, out: &mut Outbox<Self::Msg>) -> Self::State;

    fn receive(
        &self,
        me: Process,
        state: &mut Self::State,
        from: Address,
        msg: &Self::Msg,
        out: &mut Outbox<Self::Msg>,
    ) -> Reading;
}

/// A layer as a stateright actor.
#[derive(Clone, Debug)]
pub(crate) struct LayerActor<L>(pub(crate) L);

impl<L: Layer> LayerActor<L>
where
    Self: Actor<Msg = L::Msg>,
{
    fn send(&self, outbox: Outbox<L::Msg>, out: &mut Out<Self>) {
        for (target, msg) in outbox {
            match target {
                Target::One(process) => out.send(process.into(), msg),
                Target::ACast => out.send(Address::Everyone.into(), msg),
                Target::Host => out.send(Address::Host.into(), msg),
                Target::Each => {
                    for process in self.0.setup().params.everyone().iter() {
                        out.send(process.into(), msg.clone());
                    }
                }
            }
        }
    }
}

/// The process that a host runs under `id`.
pub(crate) fn own_process(id: Id) -> Process {
    Process::from_index(id.into()).expect("a host runs process Pi under Id(i − 1)")
}

impl<L: Layer> Actor for LayerActor<L>
where
    L::Msg: std::fmt::Debug + Eq + std::hash::Hash,
    L::State: std::fmt::Debug + PartialEq + std::hash::Hash,
{
    type Msg = L::Msg;
    type State = L::State;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> L::State {
        let mut outbox = Outbox::default();
        let state = self.0.start(own_process(id), &mut outbox);
        self.send(outbox, out);
        state
    }

    #[inline]
    fn on_msg(&self, id: Id, state: &mut Cow<L::State>, src: Id, msg: L::Msg, out: &mut Out<Self>) {
        let Some(from) = Address::of(src) else { return };
        let mut outbox = Outbox::default();
        let reading = self.0.receive(own_process(id), state.to_mut(), from, &msg, &mut outbox);
        if !outbox.0.is_empty() {
            self.send(outbox, out);
        }
        if reading == Reading::Later {
            out.send(Address::Later.into(), msg);
        }
    }
}

//! A record of what a layer received and sent, kept beside its state and out of its reach.
//!
//! A view cannot do this alone. It never learns of a message that the layer wrongly ignores, and
//! all that it holds is visible to the search, which makes the search larger.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::Process;
use crate::address::Address;
use crate::protocol::Setup;
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading};

/// What the properties need to remember of one process's messages.
pub(crate) trait Record<M>: Clone {
    fn new(setup: &Setup, me: Process) -> Self;

    fn receives(&mut self, from: Address, msg: &M);

    fn sends(&mut self, _msg: &M) {}
}

/// The layer `L`, watched by `R`.
pub(crate) struct Recorded<L, R>(L, PhantomData<R>);

impl<L, R> Recorded<L, R> {
    pub(super) fn actor(layer: L) -> LayerActor<Self> {
        LayerActor(Self(layer, PhantomData))
    }
}

/// It dereferences to the layer's own state, which is for explanations and never for claims.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Watched<S, R> {
    pub(super) own: S,
    pub(super) record: R,
}

impl<S, R> Deref for Watched<S, R> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.own
    }
}

impl<L: Layer, R: Record<L::Msg>> Layer for Recorded<L, R> {
    type Msg = L::Msg;
    type State = Watched<L::State, R>;

    fn setup(&self) -> &Setup {
        self.0.setup()
    }

    fn start(&self, me: Process, out: &mut Outbox<L::Msg>) -> Self::State {
        let earlier = out.messages().len();
        let (own, mut record) = (self.0.start(me, out), R::new(self.setup(), me));
        out.messages().skip(earlier).for_each(|msg| record.sends(msg));
        Watched { own, record }
    }

    #[inline]
    fn receive(
        &self,
        me: Process,
        state: &mut Self::State,
        from: Address,
        msg: &L::Msg,
        out: &mut Outbox<L::Msg>,
    ) -> Reading {
        let earlier = out.messages().len();
        let reading = self.0.receive(me, &mut state.own, from, msg, out);
        if reading != Reading::Later {
            state.record.receives(from, msg);
            out.messages().skip(earlier).for_each(|msg| state.record.sends(msg));
        }
        reading
    }
}

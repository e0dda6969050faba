//! One correct process in the concrete system, with its handler calls remembered.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Probe, Reaction, Sent, handler};
use crate::Process;
use crate::address::Address;
use crate::check::describe::{CheckError, Msg, Spec, State};

/// A message with its source or its destination.
type Addressed<S> = (Address, Msg<S>);

/// A process's state, and its part of the network.
pub(crate) struct Local<S: Spec> {
    /// Equal for equal locals of one [`Machine`], and for no others, however poorly states hash.
    pub(crate) id: usize,
    pub(crate) state: State<S>,
    pub(crate) view: S::View,
    pub(crate) sent: Arc<BTreeSet<Addressed<S>>>,
    pub(crate) consumed: BTreeSet<Addressed<S>>,
    responses: Mutex<FxHashMap<Addressed<S>, Response<S>>>,
}

impl<S: Spec> Local<S> {
    fn content(&self) -> impl Eq + Hash {
        (&self.state, &self.view, &self.sent, &self.consumed)
    }
}

impl<S: Spec> PartialEq for Local<S> {
    fn eq(&self, other: &Self) -> bool {
        self.content() == other.content()
    }
}

impl<S: Spec> Eq for Local<S> {}

impl<S: Spec> Hash for Local<S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.content().hash(hasher);
    }
}

/// A [`Reaction`] that leads to an interned [`Local`].
pub(crate) enum Response<S: Spec> {
    Ignored,
    Deferred,
    Effect(Arc<Local<S>>, Arc<Sent<S>>),
}

impl<S: Spec> Clone for Response<S> {
    fn clone(&self) -> Self {
        match self {
            Self::Ignored => Self::Ignored,
            Self::Deferred => Self::Deferred,
            Self::Effect(local, sent) => Self::Effect(Arc::clone(local), Arc::clone(sent)),
        }
    }
}

/// A correct process's actor, and every [`Local`] that it has reached.
pub(crate) struct Machine<S: Spec> {
    pub(crate) process: Process,
    pub(crate) first: Arc<Local<S>>,
    pub(crate) first_sent: Sent<S>,
    spec: Arc<S>,
    actor: S::Actor,
    locals: Mutex<FxHashSet<Arc<Local<S>>>>,
}

impl<S: Spec> Machine<S> {
    pub(crate) fn start(spec: &Arc<S>, process: Process) -> Result<Self, CheckError> {
        let actor = spec.actor(process);
        let (state, view, first_sent) = handler::start(&**spec, &actor, process)?;
        let sent = Arc::new(first_sent.iter().cloned().collect());
        let (consumed, responses) = Default::default();
        let first = Arc::new(Local { id: 0, state, view, sent, consumed, responses });
        let locals = Mutex::default();
        Ok(Self { process, first, first_sent, spec: Arc::clone(spec), actor, locals })
    }

    pub(crate) fn respond(&self, local: &Local<S>, from: Address, msg: &Msg<S>) -> Result<Response<S>, CheckError> {
        let received = (from, msg.clone());
        if let Some(known) = lock(&local.responses).get(&received) {
            return Ok(known.clone());
        }
        let (spec, actor) = (&*self.spec, &self.actor);
        let reaction =
            Probe::new(spec, actor, self.process, &local.state, &local.view).deliver(from, msg, &mut None)?;
        let response = match reaction {
            Reaction::Ignored => Response::Ignored,
            Reaction::Deferred => Response::Deferred,
            Reaction::Effect { state, view, sent } => {
                let next = self.intern(local, state, view, received.clone(), &sent);
                Response::Effect(next, Arc::new(sent))
            }
        };
        lock(&local.responses).insert(received, response.clone());
        Ok(response)
    }

    /// Consumes a message that the process ignores.
    pub(crate) fn discard(&self, local: &Local<S>, received: Addressed<S>) -> Arc<Local<S>> {
        self.intern(local, local.state.clone(), local.view.clone(), received, &[])
    }

    fn intern(
        &self,
        before: &Local<S>,
        state: State<S>,
        view: S::View,
        received: Addressed<S>,
        newly_sent: &[Addressed<S>],
    ) -> Arc<Local<S>> {
        let (mut sent, mut consumed) = (Arc::clone(&before.sent), before.consumed.clone());
        consumed.insert(received);
        if !newly_sent.is_empty() {
            Arc::make_mut(&mut sent).extend(newly_sent.iter().cloned());
        }
        let mut locals = lock(&self.locals);
        let id = locals.len() + 1;
        let local = Local { id, state, view, sent, consumed, responses: Mutex::default() };
        locals.get(&local).cloned().unwrap_or_else(|| {
            let local = Arc::new(local);
            locals.insert(Arc::clone(&local));
            local
        })
    }
}

/// Poison needs no handling here: the panic that caused it is already on its way up.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Symmetries that a model proposes, and the checker proves.

use std::fmt;
use std::sync::Arc;

use crate::address::Address;

type Rename<M> = dyn Fn(Address, &M) -> (Address, M) + Send + Sync;

/// A one-to-one change of the messages that a case may not notice, such as 0 for 1 and 1 for 0.
///
/// The tabulated search tries to prove from the real handlers that every renamed run is a run too. If it
/// can, it explores only one of the two. If it cannot, it goes on without, so a wrong renaming changes no
/// verdict. Views and properties need not be symmetric.
pub struct Renaming<M>(Arc<Rename<M>>);

impl<M: 'static> Renaming<M> {
    /// Renames what messages say.
    pub fn new(rename: impl Fn(&M) -> M + Send + Sync + 'static) -> Self {
        Self::with_senders(move |from, msg| (from, rename(msg)))
    }

    /// Renames both where a message comes from and what it says. Its recipient stays.
    pub fn with_senders(rename: impl Fn(Address, &M) -> (Address, M) + Send + Sync + 'static) -> Self {
        Self(Arc::new(rename))
    }

    pub(crate) fn apply(&self, from: Address, msg: &M) -> (Address, M) {
        (self.0)(from, msg)
    }

    /// The same for messages in a wrapper.
    pub(crate) fn map<N: 'static>(self, unwrap: fn(&N) -> &M, wrap: fn(M) -> N) -> Renaming<N> {
        Renaming::with_senders(move |from, msg| {
            let (from, msg) = self.apply(from, unwrap(msg));
            (from, wrap(msg))
        })
    }
}

impl<M> Clone for Renaming<M> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<M> fmt::Debug for Renaming<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Renaming").finish_non_exhaustive()
    }
}

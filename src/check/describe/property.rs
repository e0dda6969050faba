//! Claims about the views of the correct processes.

use std::sync::Arc;

/// The property that a panic breaks. Every model has it, and a report lists it only if it is broken.
pub(crate) const NO_PANIC: &str = "no-panic";

type Predicate<V> = Arc<dyn Fn(&[V]) -> bool + Send + Sync>;

/// Where a property's predicate must hold.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Kind {
    Always,
    Finally,
    Eventually,
    Sometimes,
}

/// A named claim about the views of the correct processes, in order.
#[derive(Clone)]
pub struct Property<V> {
    pub(crate) name: &'static str,
    pub(crate) claim: &'static str,
    pub(crate) kind: Kind,
    pub(crate) predicate: Predicate<V>,
    pub(crate) witness: Option<Predicate<V>>,
}

impl<V> Property<V> {
    fn new(
        kind: Kind,
        name: &'static str,
        claim: &'static str,
        predicate: impl Fn(&[V]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self { name, claim, kind, predicate: Arc::new(predicate), witness: None }
    }

    /// Safety: `holds` in every reachable state. `claim` says it in a sentence.
    pub fn always(
        name: &'static str,
        claim: &'static str,
        holds: impl Fn(&[V]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Always, name, claim, holds)
    }

    /// Liveness: `holds` wherever a run can end, that is, when no timer, no random choice and no
    /// message that is sure to arrive can have an effect. A livelock breaks it too: a state from which
    /// those events can never make it hold. It is vacuous if no run can end.
    pub fn finally(
        name: &'static str,
        claim: &'static str,
        holds: impl Fn(&[V]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Finally, name, claim, holds)
    }

    /// Liveness: every fair run reaches views for which it `holds`. In a
    /// [partially synchronous](super::Case::partially_synchronous) case, it must do so by the deadline after GST.
    pub fn eventually(
        name: &'static str,
        claim: &'static str,
        holds: impl Fn(&[V]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Eventually, name, claim, holds)
    }

    /// Reachability: `holds` in some state of some case of the model.
    pub fn sometimes(
        name: &'static str,
        claim: &'static str,
        holds: impl Fn(&[V]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Sometimes, name, claim, holds)
    }

    /// The situation in which the claim says something. If no case of the model reaches it, the
    /// property is reported as vacuous. Without a witness, the report says that there is none.
    #[must_use]
    pub fn witness(self, reached: impl Fn(&[V]) -> bool + Send + Sync + 'static) -> Self {
        Self { witness: Some(Arc::new(reached)), ..self }
    }

    /// Stands for [`NO_PANIC`], which no view can break.
    pub(crate) fn no_panic() -> Self {
        Self::always(NO_PANIC, "no correct process panics", |_| true)
    }

    /// The same claim, about views of another type.
    pub(crate) fn through<U: 'static>(self, convert: fn(&[U]) -> Vec<V>) -> Property<U>
    where
        V: 'static,
    {
        let adapt = |holds: Predicate<V>| -> Predicate<U> { Arc::new(move |views| holds(&convert(views))) };
        let Self { name, claim, kind, predicate, witness } = self;
        Property { name, claim, kind, predicate: adapt(predicate), witness: witness.map(adapt) }
    }

    pub(crate) fn is_liveness(&self) -> bool {
        matches!(self.kind, Kind::Finally | Kind::Eventually)
    }

    pub(crate) fn holds(&self, views: &[V]) -> bool {
        (self.predicate)(views)
    }

    /// Whether anything tells it from a vacuous claim. Liveness fails or is vacuous if nothing happens.
    pub(crate) fn has_witness(&self) -> bool {
        self.kind != Kind::Always || self.witness.is_some() || self.name == NO_PANIC
    }

    /// Whether a state with these views breaks the claim. One state cannot break [`Kind::Eventually`].
    pub(crate) fn is_broken(&self, views: &[V], run_can_end: bool) -> bool {
        let applies = self.kind == Kind::Always || (self.kind == Kind::Finally && run_can_end);
        applies && !(self.predicate)(views)
    }

    /// Whether a state with these views shows that the claim is not vacuous.
    pub(crate) fn is_witnessed(&self, views: &[V]) -> bool {
        match (self.kind, &self.witness) {
            (Kind::Sometimes, _) | (Kind::Eventually, None) => (self.predicate)(views),
            (_, witness) => witness.as_ref().is_none_or(|reached| reached(views)),
        }
    }
}

//! A [`Spec`] made of closures.

use std::fmt::Debug;
use std::hash::Hash;

use serde::Serialize;
use serde::de::DeserializeOwned;
use stateright::actor::Actor;

use super::offer::Offer;
use super::plain::{Plain, Shown};
use super::property::Property;
use super::renaming::Renaming;
use super::spec::{Faults, Spec, Step};
use crate::{Params, Process, ProcessSet};

type Maker<A> = Box<dyn Fn(Process) -> A + Send + Sync>;
type Observer<S, V> = Box<dyn Fn(&mut V, &S) + Send + Sync>;

/// The short way to describe a case. Its messages need no `Display`, and traces show them and the
/// views as `Debug` does. Implement [`Spec`] for what it leaves out.
#[must_use]
pub struct Case<A: Actor, V> {
    params: Params,
    name: String,
    faulty: ProcessSet,
    actor: Maker<A>,
    twin: Option<Maker<A>>,
    observe: Observer<A::State, V>,
    properties: Vec<Property<V>>,
    offers: Vec<Offer<A::Msg>>,
    lies: Vec<A::Msg>,
    faults: Faults,
    restarts: usize,
    duplicates: bool,
    forget: fn(&mut A::State),
    is_early: fn(&A::State, &A::Msg) -> bool,
    renamings: Vec<Renaming<A::Msg>>,
}

impl<A: Actor, V> Case<A, V> {
    /// Each process runs its `actor`, and the last t are faulty. After each step, `observe` updates
    /// the process's view, which is all that the properties see of it.
    pub fn new(
        params: Params,
        actor: impl Fn(Process) -> A + Send + Sync + 'static,
        observe: impl Fn(&mut V, &A::State) + Send + Sync + 'static,
    ) -> Self {
        Self {
            params,
            name: String::new(),
            faulty: params.everyone() - ProcessSet::first(params.quorum()),
            actor: Box::new(actor),
            twin: None,
            observe: Box::new(observe),
            properties: Vec::new(),
            offers: Vec::new(),
            lies: Vec::new(),
            faults: Faults::Offered,
            restarts: 0,
            duplicates: false,
            forget: |_| {},
            is_early: |_, _| false,
            renamings: Vec::new(),
        }
    }

    /// Tells this case from the model's others.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// These processes are faulty, however many they are.
    pub fn faulty(self, faulty: impl Into<ProcessSet>) -> Self {
        Self { faulty: faulty.into(), ..self }
    }

    /// Adds a claim.
    pub fn property(mut self, property: Property<V>) -> Self {
        self.properties.push(property);
        self
    }

    /// Each faulty process may send any of these to anyone, at any time and any number of times.
    pub fn faulty_may_send(mut self, messages: impl IntoIterator<Item = A::Msg>) -> Self {
        self.lies.extend(messages);
        self
    }

    /// Adds offers.
    pub fn offering(mut self, offers: impl IntoIterator<Item = Offer<A::Msg>>) -> Self {
        self.offers.extend(offers);
        self
    }

    /// See [`Spec::faults`].
    pub fn with_faults(self, faults: Faults) -> Self {
        Self { faults, ..self }
    }

    /// Each faulty process runs its `actor` and this `twin` under one identity.
    pub fn with_twins(self, twin: impl Fn(Process) -> A + Send + Sync + 'static) -> Self {
        Self { twin: Some(Box::new(twin)), faults: Faults::Twins, ..self }
    }

    /// See [`Spec::restarts`].
    pub fn with_restarts(self, restarts: usize) -> Self {
        Self { restarts, ..self }
    }

    /// See [`Spec::duplicates`].
    pub fn with_duplicates(self) -> Self {
        Self { duplicates: true, ..self }
    }

    /// See [`Spec::forget`].
    pub fn forgetting(self, forget: fn(&mut A::State)) -> Self {
        Self { forget, ..self }
    }

    /// See [`Spec::is_early`].
    pub fn holding_back(self, is_early: fn(&A::State, &A::Msg) -> bool) -> Self {
        Self { is_early, ..self }
    }

    /// Adds one of the [`Spec::renamings`].
    pub fn renaming(mut self, renaming: Renaming<A::Msg>) -> Self {
        self.renamings.push(renaming);
        self
    }
}

impl<A, V> Spec for Case<A, V>
where
    A: Actor<Msg: Ord + Serialize + DeserializeOwned + Send + Sync, State: Eq + Send + Sync> + Send + Sync + 'static,
    V: Clone + Debug + Default + Eq + Hash + Send + Sync + 'static,
{
    type Actor = Plain<A>;
    type View = V;

    fn params(&self) -> Params {
        self.params
    }

    fn correct(&self) -> ProcessSet {
        self.params.everyone() - self.faulty
    }

    fn case(&self) -> String {
        self.name.clone()
    }

    fn actor(&self, process: Process) -> Plain<A> {
        Plain((self.actor)(process))
    }

    fn twin(&self, process: Process) -> Plain<A> {
        Plain(self.twin.as_ref().unwrap_or(&self.actor)(process))
    }

    fn offers(&self) -> Vec<Offer<Shown<A::Msg>>> {
        let lies =
            self.faulty.iter().flat_map(|liar| self.lies.iter().map(move |msg| Offer::faulty(liar, msg.clone())));
        lies.chain(self.offers.iter().cloned()).map(|offer| offer.map(Shown)).collect()
    }

    fn faults(&self) -> Faults {
        self.faults
    }

    fn restarts(&self) -> usize {
        self.restarts
    }

    fn duplicates(&self) -> bool {
        self.duplicates
    }

    fn forget(&self, state: &mut A::State) {
        (self.forget)(state);
    }

    fn is_early(&self, state: &A::State, msg: &Shown<A::Msg>) -> bool {
        (self.is_early)(state, &msg.0)
    }

    fn renamings(&self) -> Vec<Renaming<Shown<A::Msg>>> {
        self.renamings.iter().map(|renaming| renaming.clone().map(|msg: &Shown<_>| &msg.0, Shown)).collect()
    }

    fn observe(&self, view: &mut V, step: &Step<'_, Plain<A>>) {
        (self.observe)(view, step.state);
    }

    fn properties(&self) -> Vec<Property<V>> {
        self.properties.clone()
    }
}

//! One [`Spec`] that stands for any other.
//!
//! The checker is compiled once, for this type, instead of once for each model. Only the loop that
//! tabulates a handler is worth compiling for a model's own types.

mod actor;
mod value;

use std::sync::Arc;

use serde::Deserialize;

use self::actor::AnyActor;
pub(crate) use self::value::{AnyMsg, AnyValue};
use crate::check::describe::{Msg, Offer, Property, Spec, State, Step};
use crate::{Params, Process, ProcessSet};

pub(crate) struct Erased {
    params: Params,
    correct: ProcessSet,
    case: String,
    spec: Arc<dyn AnySpec>,
}

impl Erased {
    pub(crate) fn new(spec: Arc<impl Spec>) -> Self {
        Self { params: spec.params(), correct: spec.correct(), case: spec.case(), spec }
    }

    pub(crate) fn decode(&self, json: &serde_json::Value) -> serde_json::Result<AnyMsg> {
        self.spec.decode(json)
    }
}

trait AnySpec: Send + Sync {
    fn any_actor(&self, process: Process) -> AnyActor;
    fn any_offers(&self) -> Vec<Offer<AnyMsg>>;
    fn any_properties(&self) -> Vec<Property<AnyValue>>;
    fn view_after(&self, view: &AnyValue, step: &Step<'_, AnyActor>) -> AnyValue;
    fn output_of(&self, view: &AnyValue) -> Option<String>;
    fn remark_on(&self, process: Process, view: &AnyValue) -> Option<String>;
    fn relies_on(&self, msg: &AnyMsg) -> bool;
    fn reason_for(&self, step: &Step<'_, AnyActor>, sent: &AnyMsg) -> Option<(String, String)>;
    fn description_of(&self, state: &AnyValue) -> String;
    fn decode(&self, json: &serde_json::Value) -> serde_json::Result<AnyMsg>;
}

fn with_typed<S: Spec, R>(step: &Step<'_, AnyActor>, look: impl FnOnce(&Step<'_, S::Actor>) -> R) -> R {
    let sent: Vec<_> = step.sent.iter().map(|(to, msg)| (*to, msg.get::<Msg<S>>().clone())).collect();
    let received = step.received.map(|(from, msg)| (from, msg.get()));
    look(&Step { process: step.process, received, sent: &sent, state: step.state.get() })
}

pub(crate) fn typed_views<V: Clone + 'static>(views: &[AnyValue]) -> Vec<V> {
    views.iter().map(|view| view.get::<V>().clone()).collect()
}

impl<S: Spec> AnySpec for S {
    fn any_actor(&self, process: Process) -> AnyActor {
        AnyActor::new::<S>(self.actor(process))
    }

    fn any_offers(&self) -> Vec<Offer<AnyMsg>> {
        self.offers().into_iter().map(|offer| offer.map(AnyMsg::new)).collect()
    }

    fn any_properties(&self) -> Vec<Property<AnyValue>> {
        self.properties().into_iter().map(|property| property.through(typed_views)).collect()
    }

    fn view_after(&self, view: &AnyValue, step: &Step<'_, AnyActor>) -> AnyValue {
        let mut view: S::View = view.try_get().cloned().unwrap_or_default();
        with_typed::<S, _>(step, |step| self.observe(&mut view, step));
        AnyValue::new(view)
    }

    fn output_of(&self, view: &AnyValue) -> Option<String> {
        self.output(view.get())
    }

    fn remark_on(&self, process: Process, view: &AnyValue) -> Option<String> {
        self.remark(process, view.get())
    }

    fn relies_on(&self, msg: &AnyMsg) -> bool {
        self.is_reliable(msg.get())
    }

    fn reason_for(&self, step: &Step<'_, AnyActor>, sent: &AnyMsg) -> Option<(String, String)> {
        with_typed::<S, _>(step, |step| self.explain(step, sent.get()))
    }

    fn description_of(&self, state: &AnyValue) -> String {
        self.describe(state.get::<State<S>>())
    }

    fn decode(&self, json: &serde_json::Value) -> serde_json::Result<AnyMsg> {
        Msg::<S>::deserialize(json).map(AnyMsg::new)
    }
}

impl Spec for Erased {
    type Actor = AnyActor;
    type View = AnyValue;

    fn params(&self) -> Params {
        self.params
    }

    fn correct(&self) -> ProcessSet {
        self.correct
    }

    fn actor(&self, process: Process) -> AnyActor {
        self.spec.any_actor(process)
    }

    fn offers(&self) -> Vec<Offer<AnyMsg>> {
        self.spec.any_offers()
    }

    fn observe(&self, view: &mut AnyValue, step: &Step<'_, AnyActor>) {
        *view = self.spec.view_after(view, step);
    }

    fn properties(&self) -> Vec<Property<AnyValue>> {
        self.spec.any_properties()
    }

    fn case(&self) -> String {
        self.case.clone()
    }

    fn output(&self, view: &AnyValue) -> Option<String> {
        self.spec.output_of(view)
    }

    fn remark(&self, process: Process, view: &AnyValue) -> Option<String> {
        self.spec.remark_on(process, view)
    }

    fn is_reliable(&self, msg: &AnyMsg) -> bool {
        self.spec.relies_on(msg)
    }

    fn explain(&self, step: &Step<'_, AnyActor>, sent: &AnyMsg) -> Option<(String, String)> {
        self.spec.reason_for(step, sent)
    }

    fn describe(&self, state: &AnyValue) -> String {
        self.spec.description_of(state)
    }
}

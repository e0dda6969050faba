//! A [`Spec`] of any type.

use std::ops::Deref;
use std::sync::Arc;

use serde::Deserialize;

use super::behaviour::Behaviour;
use super::handler::Handler;
use super::input::Seat;
use super::value::{AnyMsg, AnyValue};
use crate::check::describe::{Faults, Msg, Offer, Property, Renaming, Spec};
use crate::{Params, Process, ProcessSet};

#[derive(Clone)]
pub(crate) struct Erased {
    pub(crate) params: Params,
    pub(crate) correct: ProcessSet,
    pub(crate) case: String,
    pub(crate) faults: Faults,
    pub(crate) restarts: usize,
    pub(crate) duplicates: bool,
    spec: Arc<dyn AnySpec>,
}

impl Erased {
    pub(crate) fn new(spec: impl Spec) -> Self {
        Self {
            params: spec.params(),
            correct: spec.correct(),
            case: spec.case(),
            faults: spec.faults(),
            restarts: spec.restarts(),
            duplicates: spec.duplicates(),
            spec: Arc::new(spec),
        }
    }

    pub(crate) fn faulty(&self) -> ProcessSet {
        self.params.everyone() - self.correct
    }

    pub(super) fn behaviour(&self, seat: Seat) -> Arc<dyn Behaviour> {
        Arc::clone(&self.spec).any_actor(seat)
    }
}

impl Deref for Erased {
    type Target = dyn AnySpec;

    fn deref(&self) -> &Self::Target {
        &*self.spec
    }
}

pub(crate) trait AnySpec: Send + Sync {
    fn any_actor(self: Arc<Self>, seat: Seat) -> Arc<dyn Behaviour>;
    fn any_offers(&self) -> Vec<Offer<AnyMsg>>;
    fn any_properties(&self) -> Vec<Property<AnyValue>>;
    fn any_renamings(&self) -> Vec<Renaming<AnyMsg>>;
    fn output_of(&self, view: &AnyValue) -> Option<String>;
    fn remark_on(&self, process: Process, view: &AnyValue) -> Option<String>;
    fn relies_on(&self, msg: &AnyMsg) -> bool;
    fn decode(&self, json: &serde_json::Value) -> serde_json::Result<AnyMsg>;
    /// Judges each of the `count` combinations of one view for each process, the first process's varying
    /// fastest. Each property has two bits, for "broken" and "witnessed"; a missing view clears all.
    fn judge_combinations(&self, views: &[&[Option<AnyValue>]], count: usize) -> Vec<u128>;
}

pub(crate) fn typed_views<V: Clone + 'static>(views: &[AnyValue]) -> Vec<V> {
    views.iter().map(|view| view.get::<V>().clone()).collect()
}

impl<S: Spec> AnySpec for S {
    fn any_actor(self: Arc<Self>, seat: Seat) -> Arc<dyn Behaviour> {
        Arc::new(Handler::new(self, seat))
    }

    fn any_offers(&self) -> Vec<Offer<AnyMsg>> {
        self.offers().into_iter().map(|offer| offer.map(AnyMsg::new)).collect()
    }

    fn any_properties(&self) -> Vec<Property<AnyValue>> {
        self.properties().into_iter().map(|property| property.through(typed_views)).collect()
    }

    fn any_renamings(&self) -> Vec<Renaming<AnyMsg>> {
        self.renamings().into_iter().map(|renaming| renaming.map(AnyMsg::get, AnyMsg::new)).collect()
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

    fn decode(&self, json: &serde_json::Value) -> serde_json::Result<AnyMsg> {
        Msg::<S>::deserialize(json).map(AnyMsg::new)
    }

    fn judge_combinations(&self, all: &[&[Option<AnyValue>]], count: usize) -> Vec<u128> {
        let typed =
            |view: &Option<AnyValue>| view.as_ref().map(|view| view.get::<S::View>().clone()).unwrap_or_default();
        let (properties, mut digits) = (self.properties(), vec![0; all.len()]);
        // A view is lent to `views`, and not copied, while it is its turn.
        let mut waiting: Vec<Vec<_>> = all.iter().map(|views| views.iter().map(typed).collect()).collect();
        let mut views: Vec<_> = waiting.iter_mut().map(|views| std::mem::take(&mut views[0])).collect();
        let next = |_| {
            let is_whole = digits.iter().zip(all).all(|(&digit, views)| views[digit].is_some());
            let signal = properties.iter().filter(|_| is_whole).fold(0, |signal, property| {
                let (broken, witnessed) = (property.is_broken(&views, false), property.is_witnessed(&views));
                signal << 2 | u128::from(broken) << 1 | u128::from(witnessed)
            });
            for ((digit, view), choices) in digits.iter_mut().zip(&mut views).zip(&mut waiting) {
                std::mem::swap(view, &mut choices[*digit]);
                *digit = (*digit + 1) % choices.len();
                std::mem::swap(view, &mut choices[*digit]);
                if *digit != 0 {
                    break;
                }
            }
            signal
        };
        (0..count).map(next).collect()
    }
}

//! Which properties a check is about.

use super::erased::Erased;
use super::value::AnyValue;
use crate::check::describe::Property;

/// The name of the one property to check, if not all are.
#[derive(Clone, Default)]
pub(crate) struct Only(pub(crate) Option<String>);

impl Only {
    pub(crate) fn includes(&self, name: &str) -> bool {
        self.0.as_ref().is_none_or(|only| only == name)
    }

    pub(crate) fn properties(&self, spec: &Erased) -> Vec<Property<AnyValue>> {
        spec.any_properties().into_iter().filter(|property| self.includes(property.name)).collect()
    }
}

//! States, views and messages of any type.

use std::any::Any;
use std::cmp::Ordering;
use std::fmt::{self, Debug, Display};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::{Serialize, Serializer};

trait Value: Any + Debug + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
    fn feed(&self, hasher: &mut dyn Hasher);
}

impl<T: Any + Debug + Eq + Hash + Send + Sync> Value for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn feed(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}

trait Message: Value + Display {
    fn compare(&self, other: &AnyMsg) -> Ordering;
    fn json(&self) -> serde_json::Result<serde_json::Value>;
}

impl<T: Value + Display + Ord + Serialize> Message for T {
    fn compare(&self, other: &AnyMsg) -> Ordering {
        self.cmp(other.get())
    }

    fn json(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}

fn cast<T: Any>(value: &dyn Any) -> &T {
    value.downcast_ref().expect("a value goes back only to the case that made it")
}

/// A state or a view. The default is no value: the state of a process that panicked on starting.
#[derive(Clone, Default)]
pub(crate) struct AnyValue(Option<Arc<dyn Value>>);

impl AnyValue {
    pub(crate) fn new(value: impl Any + Debug + Eq + Hash + Send + Sync) -> Self {
        Self(Some(Arc::new(value)))
    }

    pub(crate) fn get<T: Any>(&self) -> &T {
        cast(self.0.as_deref().expect("a process that panicked on starting takes no step"))
    }

    pub(crate) fn is_some(&self) -> bool {
        self.0.is_some()
    }
}

impl Debug for AnyValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_deref().map_or(Ok(()), |value| Debug::fmt(value, f))
    }
}

impl PartialEq for AnyValue {
    fn eq(&self, other: &Self) -> bool {
        match (self.0.as_deref(), other.0.as_deref()) {
            (Some(ours), Some(theirs)) => std::ptr::addr_eq(ours, theirs) || ours.equals(theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }
}

impl Eq for AnyValue {}

impl Hash for AnyValue {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.as_deref().into_iter().for_each(|value| value.feed(hasher));
    }
}

/// A message.
#[derive(Clone)]
pub(crate) struct AnyMsg(Arc<dyn Message>);

impl AnyMsg {
    pub(crate) fn new(msg: impl Any + Debug + Display + Hash + Ord + Serialize + Send + Sync) -> Self {
        Self(Arc::new(msg))
    }

    pub(crate) fn get<T: Any>(&self) -> &T {
        cast(&*self.0)
    }
}

impl PartialEq for AnyMsg {
    fn eq(&self, other: &Self) -> bool {
        (*self.0).equals(&*other.0)
    }
}

impl Eq for AnyMsg {}

impl Ord for AnyMsg {
    fn cmp(&self, other: &Self) -> Ordering {
        (*self.0).compare(other)
    }
}

impl PartialOrd for AnyMsg {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for AnyMsg {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (*self.0).feed(hasher);
    }
}

impl Debug for AnyMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(&*self.0, f)
    }
}

impl Display for AnyMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&*self.0, f)
    }
}

impl Serialize for AnyMsg {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (*self.0).json().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

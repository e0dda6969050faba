//! States, views and messages of any type.

use std::any::Any;
use std::cmp::Ordering;
use std::fmt::{self, Debug, Display};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use serde::{Serialize, Serializer};

use super::watch::fingerprint;
use crate::check::describe::{CheckError, Signature, signatures};

/// A message's kind is looked for in so many bytes of its JSON.
const KIND_BYTES: usize = 96;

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
    fn tree(&self) -> Result<ciborium::Value, ciborium::value::Error>;
    fn write_json(&self, room: &mut &mut [u8]) -> serde_json::Result<()>;
}

impl<T: Value + Display + Ord + Serialize> Message for T {
    fn compare(&self, other: &AnyMsg) -> Ordering {
        self.cmp(other.get())
    }

    fn json(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }

    fn tree(&self) -> Result<ciborium::Value, ciborium::value::Error> {
        ciborium::Value::serialized(self)
    }

    fn write_json(&self, room: &mut &mut [u8]) -> serde_json::Result<()> {
        serde_json::to_writer(room, self)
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
pub(crate) struct AnyMsg(Arc<Envelope<dyn Message>>);

/// A message, with what is worked out from it once.
struct Envelope<M: ?Sized> {
    fingerprint: u32,
    kind: OnceLock<u32>,
    signatures: OnceLock<Result<Vec<Signature>, String>>,
    msg: M,
}

impl AnyMsg {
    pub(crate) fn new(msg: impl Any + Debug + Display + Hash + Ord + Serialize + Send + Sync) -> Self {
        Self(Arc::new(Envelope {
            fingerprint: fingerprint(&msg),
            kind: OnceLock::new(),
            signatures: OnceLock::new(),
            msg,
        }))
    }

    pub(crate) fn get<T: Any>(&self) -> &T {
        cast(&self.0.msg)
    }

    pub(crate) fn fingerprint(&self) -> u32 {
        self.0.fingerprint
    }

    /// What serde writes of it.
    pub(crate) fn tree(&self) -> Result<ciborium::Value, CheckError> {
        self.0.msg.tree().map_err(|error| self.unreadable(error))
    }

    pub(crate) fn signatures(&self) -> Result<&[Signature], CheckError> {
        let found =
            self.0.signatures.get_or_init(|| self.0.msg.tree().map_err(|it| it.to_string()).and_then(signatures));
        found.as_deref().map_err(|cause| self.unreadable(cause))
    }

    fn unreadable(&self, cause: impl Display) -> CheckError {
        CheckError::Model(format!("serde cannot write the message {self:?}, so its parts cannot be found: {cause}"))
    }

    /// A number that messages of one variant share. Serde writes a variant's name before its fields, and names
    /// of variants are capitalised unless they are all renamed. No verdict depends on this guess.
    pub(crate) fn kind(&self) -> u32 {
        *self.0.kind.get_or_init(|| self.guess_kind())
    }

    fn guess_kind(&self) -> u32 {
        let mut start = [0; KIND_BYTES];
        // Writing fails once there is no more room.
        let _ = self.0.msg.write_json(&mut &mut start[..]);
        let mut strings = start.split(|&byte| byte == b'"').skip(1).step_by(2).filter(|text| text.len() > 1);
        fingerprint(&strings.clone().find(|text| text[0].is_ascii_uppercase()).or_else(|| strings.next()))
    }
}

impl PartialEq for AnyMsg {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.msg.equals(&other.0.msg)
    }
}

impl Eq for AnyMsg {}

impl Ord for AnyMsg {
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(&self.0, &other.0) { Ordering::Equal } else { self.0.msg.compare(other) }
    }
}

impl PartialOrd for AnyMsg {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for AnyMsg {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u32(self.0.fingerprint);
    }
}

impl Debug for AnyMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(&self.0.msg, f)
    }
}

impl Display for AnyMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0.msg, f)
    }
}

impl Serialize for AnyMsg {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.msg.json().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

//! Ideal signatures.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Process, ProcessSet};

/// A value that some processes have signed. Put it anywhere in a message.
///
/// A faulty process can forward and aggregate signatures, and cannot forge one: an
/// [`Offer`](super::Offer) in its name is held back until each correct signer in it has sent a message
/// with its signature on that value. So a model may simply offer every certificate. Values count as
/// the same if their JSON is, as with real signatures on bytes. Outside the checker it proves nothing.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Signed<T> {
    /// The checker finds signatures in a message by this name.
    #[serde(rename = "$signers")]
    signers: ProcessSet,
    value: T,
}

impl<T> Signed<T> {
    /// `value` with the signatures of `signers`. An actor names only itself.
    pub fn by(signers: impl Into<ProcessSet>, value: T) -> Self {
        Self { signers: signers.into(), value }
    }

    /// Who has signed.
    pub fn signers(&self) -> ProcessSet {
        self.signers
    }

    /// What they have signed.
    pub fn value(&self) -> &T {
        &self.value
    }

    /// Adds the signatures of `other` if it is on the same value, and says whether it is.
    pub fn aggregate(&mut self, other: &Self) -> bool
    where
        T: PartialEq,
    {
        let is_same = self.value == other.value;
        if is_same {
            self.signers |= other.signers;
        }
        is_same
    }
}

/// Each signer in a message, with the JSON of what it has signed.
pub(crate) fn signatures(msg: &impl Serialize) -> Vec<(Process, String)> {
    let json = serde_json::to_value(msg).unwrap_or_default();
    let (mut found, mut unseen) = (Vec::new(), vec![&json]);
    while let Some(part) = unseen.pop() {
        if let Some(signers) = part.get("$signers").and_then(|signers| ProcessSet::deserialize(signers).ok()) {
            found.extend(signers.iter().map(|signer| (signer, part["value"].to_string())));
        }
        match part {
            Value::Array(parts) => unseen.extend(parts),
            Value::Object(parts) => unseen.extend(parts.values()),
            _ => {}
        }
    }
    found
}

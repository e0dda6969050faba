//! Which processes are faulty in a run.

use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::{Process, ProcessSet};

/// Who is faulty from the start, in place of the default t.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FaultySet {
    /// From none to t processes, with the number and the members drawn for each run.
    Any,
    /// These, which are t at most.
    These(Vec<Process>),
}

impl From<ProcessSet> for FaultySet {
    fn from(faulty: ProcessSet) -> Self {
        Self::These(faulty.iter().collect())
    }
}

/// As `--faulty` takes it.
impl fmt::Display for FaultySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => write!(f, "any"),
            Self::These(faulty) => write!(f, "{}", faulty.iter().map(|process| process.number()).format(",")),
        }
    }
}

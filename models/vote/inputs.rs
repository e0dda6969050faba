//! The input vectors of the correct processes.

use std::fmt;

use itertools::Itertools;

use crate::{Bit, Process, ProcessSet};

/// One bit for each correct process.
#[derive(Clone, Copy, Debug)]
pub(super) struct Inputs {
    correct: ProcessSet,
    ones: ProcessSet,
}

impl Inputs {
    pub(super) fn all(correct: ProcessSet) -> impl Iterator<Item = Self> {
        correct.subsets().sorted().map(move |ones| Self { correct, ones })
    }

    pub(super) fn of(self, process: Process) -> Bit {
        Bit::from(self.ones.contains(process))
    }

    /// The common input, if there is one.
    pub(super) fn unanimous(self) -> Option<Bit> {
        self.correct.iter().map(|process| self.of(process)).all_equal_value().ok()
    }
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "inputs {}", self.correct.iter().map(|process| self.of(process)).format(","))
    }
}

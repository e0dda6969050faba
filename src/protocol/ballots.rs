//! One bit per process, the first winning.

use std::fmt;

use itertools::Itertools;

use crate::{Bit, Process, ProcessSet};

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Ballots {
    voters: ProcessSet,
    ones: ProcessSet,
}

impl Ballots {
    pub(crate) fn record(&mut self, voter: Process, bit: Bit) {
        if self.voters.insert(voter) && bit == Bit::One {
            self.ones.insert(voter);
        }
    }

    pub(crate) fn voters(self) -> ProcessSet {
        self.voters
    }

    pub(crate) fn backers(self, bit: Bit) -> ProcessSet {
        match bit {
            Bit::One => self.ones,
            Bit::Zero => self.voters - self.ones,
        }
    }

    pub(crate) fn count(self, bit: Bit) -> usize {
        self.backers(bit).len()
    }

    pub(crate) fn among(self, voters: ProcessSet) -> Self {
        Self { voters: self.voters & voters, ones: self.ones & voters }
    }

    /// A tie, possible when n−t is even, is 0.
    pub(crate) fn majority(self) -> Bit {
        Bit::from(self.count(Bit::One) > self.count(Bit::Zero))
    }

    pub(crate) fn unanimous(self) -> Option<Bit> {
        Some(self.majority()).filter(|&bit| self.count(!bit) == 0)
    }
}

impl fmt::Display for Ballots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ballot = |voter| format!("{voter}:{}", Bit::from(self.ones.contains(voter)));
        write!(f, "{{{}}}", self.voters.iter().map(ballot).format(", "))
    }
}

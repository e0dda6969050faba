//! Process identities and sets of them.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Params;

/// One of the processes P1..Pn. It is displayed and stored by that number.
#[derive(Clone, Copy, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(into = "u8", try_from = "u8")]
pub struct Process(u8);

impl Process {
    /// P1.
    pub const FIRST: Process = Process(0);

    /// The process at `index`, counting from 0, if that is below [`Params::MAX_PROCESSES`].
    pub fn from_index(index: usize) -> Option<Self> {
        (index < Params::MAX_PROCESSES).then_some(Self(index as u8))
    }

    /// Its position, counting from 0.
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    /// Its number, counting from 1.
    pub fn number(self) -> u8 {
        self.0 + 1
    }
}

impl From<Process> for u8 {
    fn from(process: Process) -> Self {
        process.number()
    }
}

impl TryFrom<u8> for Process {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        let index = usize::from(number).checked_sub(1);
        index.and_then(Self::from_index).ok_or("a process number is from 1 to 64")
    }
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "P{}", self.number())
    }
}

impl fmt::Debug for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A set of processes, in one word.
#[derive(Clone, Copy, Default, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct ProcessSet(u64);

impl ProcessSet {
    /// The set without members.
    pub const EMPTY: ProcessSet = ProcessSet(0);

    /// P1 to P`count`.
    pub fn first(count: usize) -> Self {
        Self(if count >= 64 { u64::MAX } else { (1 << count) - 1 })
    }

    /// The number of members.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether there are no members.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether `process` is a member.
    pub fn contains(self, process: Process) -> bool {
        self.0 >> process.0 & 1 == 1
    }

    /// Adds `process`, and says whether it is new.
    pub fn insert(&mut self, process: Process) -> bool {
        let fresh = !self.contains(process);
        self.0 |= 1 << process.0;
        fresh
    }

    /// This set and `process`.
    #[must_use]
    pub fn with(self, process: Process) -> Self {
        self | process.into()
    }

    /// This set less `process`.
    #[must_use]
    pub fn without(self, process: Process) -> Self {
        self - process.into()
    }

    /// Whether every member is in `other`.
    pub fn is_subset(self, other: Self) -> bool {
        (self - other).is_empty()
    }

    /// The members, in order.
    pub fn iter(self) -> impl Iterator<Item = Process> + Clone {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let lowest = (rest != 0).then(|| Process(rest.trailing_zeros() as u8))?;
            rest &= rest - 1;
            Some(lowest)
        })
    }

    /// The `count` lowest members.
    #[must_use]
    pub fn lowest(self, count: usize) -> Self {
        self.iter().take(count).collect()
    }

    /// Every subset, smallest first.
    pub fn subsets(self) -> impl Iterator<Item = Self> {
        self.iter().powerset().map(Self::from_iter)
    }

    /// Every subset of `size` members.
    pub fn subsets_of(self, size: usize) -> impl Iterator<Item = Self> {
        self.iter().combinations(size).map(Self::from_iter)
    }
}

impl From<Process> for ProcessSet {
    fn from(process: Process) -> Self {
        Self(1 << process.0)
    }
}

impl FromIterator<Process> for ProcessSet {
    fn from_iter<I: IntoIterator<Item = Process>>(members: I) -> Self {
        members.into_iter().fold(Self::EMPTY, Self::with)
    }
}

impl BitOr for ProcessSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for ProcessSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for ProcessSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for ProcessSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl fmt::Display for ProcessSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}}", self.iter().format(","))
    }
}

impl fmt::Debug for ProcessSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

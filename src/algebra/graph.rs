//! A relation on processes, as one set for each.

use std::fmt;
use std::ops::{Index, IndexMut};

use super::{Process, ProcessSet};

/// The most processes of a graph that is kept in place.
const FEW: usize = 5;

/// A search copies, compares and hashes millions of small graphs, which takes no loop at a fixed size.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) enum Graph {
    /// With the number of processes. The sets past it are empty.
    Small([ProcessSet; FEW], u8),
    Large(Box<[ProcessSet]>),
}

impl Graph {
    pub(crate) fn from_fn(n: usize, mut neighbours: impl FnMut(Process) -> ProcessSet) -> Self {
        let mut graph = Self::empty(n);
        ProcessSet::first(n).iter().for_each(|process| graph[process] = neighbours(process));
        graph
    }

    pub(crate) fn empty(n: usize) -> Self {
        match n {
            ..=FEW => Self::Small([ProcessSet::EMPTY; FEW], n as u8),
            _ => Self::Large(vec![ProcessSet::EMPTY; n].into()),
        }
    }

    fn sets(&self) -> &[ProcessSet] {
        match self {
            Self::Small(sets, n) => &sets[..usize::from(*n)],
            Self::Large(sets) => sets,
        }
    }

    pub(crate) fn edges(&self) -> usize {
        self.sets().iter().map(|neighbours| neighbours.len()).sum()
    }

    /// The graph that has the edges present in both directions.
    pub(crate) fn mutual(&self) -> Self {
        Self::from_fn(self.sets().len(), |i| self[i].iter().filter(|&j| self[j].contains(i)).collect())
    }
}

impl Default for Graph {
    fn default() -> Self {
        Self::empty(0)
    }
}

impl Index<Process> for Graph {
    type Output = ProcessSet;

    fn index(&self, process: Process) -> &ProcessSet {
        &self.sets()[process.index()]
    }
}

impl IndexMut<Process> for Graph {
    fn index_mut(&mut self, process: Process) -> &mut ProcessSet {
        match self {
            Self::Small(sets, n) => &mut sets[..usize::from(*n)][process.index()],
            Self::Large(sets) => &mut sets[process.index()],
        }
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Graph").field(&self.sets()).finish()
    }
}

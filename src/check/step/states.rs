//! Numbers for an actor's states. Unlike an [`Interner`](super::Interner), it hashes a new state only once,
//! and never moves one to look it up.

use std::hash::Hash;
use std::ops::Index;

use hashbrown::HashTable;

use super::watch::fingerprint;

/// A state, with the numbers of its view and its agenda.
pub(super) type Entry<T> = (T, u32, u32);

/// Half of the hash of an entry.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) struct Digest(u32);

impl Digest {
    pub(super) fn of<T: Hash>((state, view, agenda): Entry<&T>) -> Self {
        Self(fingerprint(state) ^ fingerprint(&(view, agenda)))
    }

    /// The table reads both ends of a hash.
    fn spread(self) -> u64 {
        u64::from(self.0) * 0x1_0000_0001
    }
}

pub(super) struct States<T> {
    entries: Vec<Entry<T>>,
    /// Of the states alone.
    pub(super) fingerprints: Vec<u32>,
    numbers: HashTable<(u32, Digest)>,
}

impl<T: Eq + Hash> States<T> {
    pub(super) fn new() -> Self {
        Self { entries: Vec::new(), fingerprints: Vec::new(), numbers: HashTable::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn find(&self, digest: Digest, (state, view, agenda): Entry<&T>) -> Option<u32> {
        let is_it = |entry: &Entry<T>| (entry.1, entry.2) == (view, agenda) && entry.0 == *state;
        let found = self.numbers.find(digest.spread(), |&(number, other)| other == digest && is_it(&self[number]));
        found.map(|&(number, _)| number)
    }

    /// Adds an entry that [`Self::find`] does not find.
    pub(super) fn push(&mut self, digest: Digest, entry: Entry<T>) -> u32 {
        let number = self.entries.len() as u32;
        self.fingerprints.push(digest.0 ^ fingerprint(&(entry.1, entry.2)));
        self.entries.push(entry);
        self.numbers.insert_unique(digest.spread(), (number, digest), |&(_, digest)| digest.spread());
        number
    }

    pub(super) fn number(&mut self, entry: Entry<T>) -> u32 {
        let key = (&entry.0, entry.1, entry.2);
        let digest = Digest::of(key);
        self.find(digest, key).unwrap_or_else(|| self.push(digest, entry))
    }
}

impl<T> Index<u32> for States<T> {
    type Output = Entry<T>;

    fn index(&self, number: u32) -> &Entry<T> {
        &self.entries[number as usize]
    }
}

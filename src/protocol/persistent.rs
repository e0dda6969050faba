//! Containers for states that are often cloned and compared. It is the only module that names `im`.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// A value that clones share until one of them changes it.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Shared<T: Eq>(Arc<T>);

impl<T: Eq> Shared<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T: Eq> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Clone + Eq> DerefMut for Shared<T> {
    fn deref_mut(&mut self) -> &mut T {
        Arc::make_mut(&mut self.0)
    }
}

/// An ordered map that grows with every round. A clone that changes copies only the path to the entry.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Tree<K: Ord, V>(im::OrdMap<K, V>);

impl<K: Ord, V> Default for Tree<K, V> {
    fn default() -> Self {
        Self(im::OrdMap::new())
    }
}

impl<K: Ord, V> Deref for Tree<K, V> {
    type Target = im::OrdMap<K, V>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<K: Ord, V> DerefMut for Tree<K, V> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<K: Ord, V: PartialEq> PartialEq for Tree<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0) || self.0.iter().eq(&other.0)
    }
}

/// `im` hashes no length, so ({1,2},{3}) and ({1},{2,3}) would hash alike, and a search would skip states.
impl<K: Ord + Hash, V: Hash> Hash for Tree<K, V> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.0.len(), &self.0).hash(hasher);
    }
}

/// An ordered map whose clones share their entries until one of them changes.
///
/// It is a sorted list, for maps that a search copies, compares and hashes far more often than it
/// inserts. A node of a [`Tree`] has room for 64 entries, which makes a small one slow to copy.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) struct Map<K, V>(Arc<Vec<(K, V)>>);

impl<K: Ord + Clone, V: Clone> Map<K, V> {
    fn place(&self, key: &K) -> Result<usize, usize> {
        self.0.binary_search_by(|(other, _)| other.cmp(key))
    }

    pub(crate) fn get(&self, key: &K) -> Option<&V> {
        Some(&self.0[self.place(key).ok()?].1)
    }

    pub(crate) fn get_or_insert_with(&mut self, key: K, fresh: impl FnOnce() -> V) -> &mut V {
        let (place, entries) = (self.place(&key), Arc::make_mut(&mut self.0));
        let place = place.unwrap_or_else(|place| {
            entries.insert(place, (key, fresh()));
            place
        });
        &mut entries[place].1
    }

    pub(crate) fn get_or_default(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        self.get_or_insert_with(key, V::default)
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        match (self.place(&key), Arc::make_mut(&mut self.0)) {
            (Ok(place), entries) => entries[place].1 = value,
            (Err(place), entries) => entries.insert(place, (key, value)),
        }
    }

    pub(crate) fn remove(&mut self, key: &K) -> Option<V> {
        let place = self.place(key).ok()?;
        Some(Arc::make_mut(&mut self.0).remove(place).1)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.0.iter().map(|(key, value)| (key, value))
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(key, value)| (key, value))).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Keeps the bytes that a value feeds to its hasher.
    #[derive(Default)]
    struct Transcript(Vec<u8>);

    impl Hasher for Transcript {
        fn write(&mut self, bytes: &[u8]) {
            self.0.extend(bytes);
        }

        fn finish(&self) -> u64 {
            0
        }
    }

    fn transcript(value: &impl Hash) -> Vec<u8> {
        let mut hasher = Transcript::default();
        value.hash(&mut hasher);
        hasher.0
    }

    #[test]
    fn moving_an_entry_between_neighbouring_maps_changes_the_hash() {
        let set = |keys: &[u8]| Map(Arc::new(keys.iter().map(|&key| (key, ())).collect()));
        assert_ne!(transcript(&(set(&[1, 2]), set(&[3]))), transcript(&(set(&[1]), set(&[2, 3]))));
        let set = |keys: &[u8]| Tree::<u8, ()>(keys.iter().map(|&key| (key, ())).collect());
        assert_ne!(transcript(&(set(&[1, 2]), set(&[3]))), transcript(&(set(&[1]), set(&[2, 3]))));
    }

    #[test]
    fn trees_are_equal_by_their_entries() {
        let tree = |value| Tree::<u8, u8>(im::OrdMap::unit(1, value));
        let (one, same, other) = (tree(1), tree(1), tree(2));
        assert!(one == one.clone() && one == same && one != other && one != Tree::default());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// Std's hash input is prefix-free, so matching it means that unequal maps differ in it.
        #[test]
        fn behaves_and_hashes_like_the_standard_map(edits in vec(any::<(u8, Option<u8>)>(), 0..600)) {
            let (mut ours, mut standard) = (Map::default(), BTreeMap::new());
            for (key, value) in edits {
                let (before, standard_before) = (ours.clone(), standard.clone());
                match value {
                    Some(value) => {
                        *ours.get_or_default(key) = value;
                        standard.insert(key, value);
                    }
                    None => prop_assert_eq!(ours.remove(&key), standard.remove(&key)),
                }
                prop_assert_eq!(ours == before, standard == standard_before);
            }
            prop_assert!(ours.iter().eq(&standard));
            prop_assert_eq!(transcript(&ours), transcript(&standard));
        }
    }
}

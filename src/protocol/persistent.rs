//! The only module that names `im`.
//!
//! `im`'s collections hash no length, so ({1,2},{3}) and ({1},{2,3}) hash alike, and a checker
//! that keeps only hashes would skip states. This wrapper hashes the length first.

use std::fmt;
use std::hash::{Hash, Hasher};

/// An ordered map whose clones share structure.
#[derive(Clone)]
pub(crate) struct Map<K, V>(im::OrdMap<K, V>);

impl<K: Ord + Clone, V: Clone> Map<K, V> {
    pub(crate) fn get(&self, key: &K) -> Option<&V> {
        self.0.get(key)
    }

    pub(crate) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.0.get_mut(key)
    }

    pub(crate) fn get_or_insert_with(&mut self, key: K, fresh: impl FnOnce() -> V) -> &mut V {
        self.0.entry(key).or_insert_with(fresh)
    }

    pub(crate) fn get_or_default(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        self.get_or_insert_with(key, V::default)
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        self.0.insert(key, value);
    }

    pub(crate) fn remove(&mut self, key: &K) -> Option<V> {
        self.0.remove(key)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.0.iter()
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self(im::OrdMap::new())
    }
}

impl<K: Ord, V: PartialEq> PartialEq for Map<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0) || (self.0.len() == other.0.len() && self.0.iter().eq(&other.0))
    }
}

impl<K: Ord, V: Eq> Eq for Map<K, V> {}

impl<K: Ord + Hash, V: Hash> Hash for Map<K, V> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.len().hash(hasher);
        self.0.iter().for_each(|entry| entry.hash(hasher));
    }
}

impl<K: Ord + fmt::Debug, V: fmt::Debug> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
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
        let set = |keys: &[u8]| Map(keys.iter().map(|&key| (key, ())).collect::<im::OrdMap<u8, ()>>());
        assert_ne!(transcript(&(set(&[1, 2]), set(&[3]))), transcript(&(set(&[1]), set(&[2, 3]))));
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

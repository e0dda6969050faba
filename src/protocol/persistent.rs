//! Containers for states that are often cloned and compared. It is the only module that names `im`.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use smallvec::SmallVec;

/// A value that clones share until one of them changes it.
#[derive(Clone, Default, Eq, Hash, PartialEq)]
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

impl<T: Eq + fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A list that seldom has more than two members. Unlike a `SmallVec`, it is then cloned and compared without a loop.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) enum Few<T> {
    Zero,
    One([T; 1]),
    Two([T; 2]),
    More(Vec<T>),
}

impl<T> Few<T> {
    pub(crate) fn insert(&mut self, place: usize, new: T) {
        let more = |mut all: Vec<T>, new| {
            all.insert(place, new);
            Self::More(all)
        };
        *self = match std::mem::replace(self, Self::Zero) {
            Self::Zero => Self::One([new]),
            Self::One([old]) => Self::Two(if place == 0 { [new, old] } else { [old, new] }),
            Self::Two(both) => more(both.into(), new),
            Self::More(all) => more(all, new),
        };
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Zero => &[],
            Self::One(all) => all,
            Self::Two(all) => all,
            Self::More(all) => all,
        }
    }
}

impl<T> DerefMut for Few<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Zero => &mut [],
            Self::One(all) => all,
            Self::Two(all) => all,
            Self::More(all) => all,
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Few<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(f)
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
pub(crate) type Map<K, V> = Shared<Sorted<K, V, 2>>;

/// An ordered map that keeps up to `N` entries in place.
///
/// It is a sorted list, for maps that a search copies, compares and hashes far more often than it
/// inserts. A node of a [`Tree`] has room for 64 entries, which makes a small one slow to copy.
#[derive(Eq, Hash, PartialEq)]
pub(crate) struct Sorted<K, V, const N: usize>(SmallVec<[(K, V); N]>);

impl<K: Ord, V, const N: usize> Sorted<K, V, N> {
    fn place(&self, key: &K) -> Result<usize, usize> {
        self.0.binary_search_by(|(other, _)| other.cmp(key))
    }

    pub(crate) fn get(&self, key: &K) -> Option<&V> {
        Some(&self.0[self.place(key).ok()?].1)
    }

    pub(crate) fn get_or_insert_with(&mut self, key: K, fresh: impl FnOnce() -> V) -> &mut V {
        let place = self.place(&key).unwrap_or_else(|place| {
            self.0.insert(place, (key, fresh()));
            place
        });
        &mut self.0[place].1
    }

    pub(crate) fn get_or_default(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        self.get_or_insert_with(key, V::default)
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        match self.place(&key) {
            Ok(place) => self.0[place].1 = value,
            Err(place) => self.0.insert(place, (key, value)),
        }
    }

    pub(crate) fn remove(&mut self, key: &K) -> Option<V> {
        Some(self.0.remove(self.place(key).ok()?).1)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.0.iter().map(|(key, value)| (key, value))
    }
}

/// `SmallVec`'s own clone goes through `extend`, which is not inlined.
impl<K: Clone, V: Clone, const N: usize> Clone for Sorted<K, V, N> {
    fn clone(&self) -> Self {
        let mut entries = SmallVec::with_capacity(self.0.len());
        self.0.iter().for_each(|entry| entries.push(entry.clone()));
        Self(entries)
    }
}

impl<K, V, const N: usize> Default for Sorted<K, V, N> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<K: fmt::Debug, V: fmt::Debug, const N: usize> fmt::Debug for Sorted<K, V, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.iter().map(|(key, value)| (key, value))).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use itertools::Itertools;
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
        let set = |keys: &[u8]| Sorted::<_, _, 2>(keys.iter().map(|&key| (key, ())).collect());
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

    #[test]
    fn a_list_of_few_takes_a_member_at_any_place() {
        for places in (1..=5).map(|len| 0..len).multi_cartesian_product() {
            let (mut ours, mut standard) = (Few::Zero, Vec::new());
            for (member, place) in places.into_iter().enumerate() {
                ours.insert(place, member);
                standard.insert(place, member);
                ours[0] += 10;
                standard[0] += 10;
                assert_eq!(ours[..], standard);
            }
        }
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

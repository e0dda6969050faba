//! Sets of letters, of any size.

use smallvec::SmallVec;

#[derive(Default)]
pub(super) struct Set(SmallVec<[u64; 2]>);

/// `SmallVec` would clone its words one by one.
impl Clone for Set {
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Set {
    fn word(&self, place: usize) -> u64 {
        self.0.get(place).copied().unwrap_or(0)
    }

    fn widen(&mut self, words: usize) {
        if self.0.len() < words {
            self.0.resize(words, 0);
        }
    }

    pub(super) fn contains(&self, letter: u32) -> bool {
        self.word(letter as usize / 64) >> (letter % 64) & 1 == 1
    }

    pub(super) fn insert(&mut self, letter: u32) {
        self.widen(letter as usize / 64 + 1);
        self.0[letter as usize / 64] |= 1 << (letter % 64);
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(super) fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(place, word)| word & !other.word(place) == 0)
    }

    pub(super) fn add_all(&mut self, other: &Self) {
        self.widen(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(word, more)| *word |= more);
    }

    pub(super) fn remove_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, fewer)| *word &= !fewer);
    }

    pub(super) fn keep_only(&mut self, other: &Self) {
        self.0.iter_mut().enumerate().for_each(|(place, word)| *word &= other.word(place));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = u32> {
        let (mut place, mut rest) = (0, self.word(0));
        std::iter::from_fn(move || {
            while rest == 0 {
                place += 1;
                rest = *self.0.get(place)?;
            }
            let lowest = rest.trailing_zeros();
            rest &= rest - 1;
            Some(64 * place as u32 + lowest)
        })
    }
}

impl FromIterator<u32> for Set {
    fn from_iter<I: IntoIterator<Item = u32>>(letters: I) -> Self {
        let mut set = Self::default();
        letters.into_iter().for_each(|letter| set.insert(letter));
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1507), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_has_the_members_of_the_standard_set(letters in vec(0..300_u32, 0..20)) {
            let (ours, standard) = (Set::from_iter(letters.clone()), BTreeSet::from_iter(letters));
            prop_assert!(ours.iter().eq(standard.iter().copied()));
            prop_assert_eq!(ours.len(), standard.len());
        }
    }
}

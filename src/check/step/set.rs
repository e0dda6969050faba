//! Sets of letters, of any size.

type Word = u128;

/// Nearly all sets fit their first word, so each operation is short for those.
#[derive(Clone, Default)]
pub(crate) struct Set {
    first: Word,
    rest: Option<Box<[Word]>>,
}

impl Set {
    fn rest(&self) -> &[Word] {
        self.rest.as_deref().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn contains(&self, letter: u32) -> bool {
        let place = (letter / Word::BITS) as usize;
        let word = place.checked_sub(1).map_or(Some(&self.first), |place| self.rest().get(place));
        word.is_some_and(|word| word >> (letter % Word::BITS) & 1 == 1)
    }

    #[inline]
    pub(crate) fn insert(&mut self, letter: u32) {
        let word = match (letter / Word::BITS) as usize {
            0 => &mut self.first,
            place => &mut self.widen(place)[place - 1],
        };
        *word |= 1 << (letter % Word::BITS);
    }

    #[cold]
    fn widen(&mut self, words: usize) -> &mut [Word] {
        let mut rest = self.rest.take().unwrap_or_default().into_vec();
        rest.resize(rest.len().max(words), 0);
        self.rest.insert(rest.into())
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.rest().iter().fold(self.first.count_ones(), |count, word| count + word.count_ones()) as usize
    }

    pub(crate) fn is_subset(&self, other: &Self) -> bool {
        let theirs = other.rest().iter().chain(std::iter::repeat(&0));
        self.first & !other.first == 0 && self.rest().iter().zip(theirs).all(|(word, other)| word & !other == 0)
    }

    /// Combines each word with its counterpart, and says whether that changes any.
    #[inline]
    fn combine(&mut self, other: &Self, combine: impl Fn(Word, Word) -> Word) -> bool {
        let is_changed = update(&mut self.first, other.first, &combine);
        if self.rest.is_some() || other.rest.is_some() {
            self.combine_rest(other, &combine) | is_changed
        } else {
            is_changed
        }
    }

    #[cold]
    fn combine_rest(&mut self, other: &Self, combine: &dyn Fn(Word, Word) -> Word) -> bool {
        let theirs = other.rest().iter().chain(std::iter::repeat(&0));
        let words = self.widen(other.rest().len()).iter_mut().zip(theirs);
        words.fold(false, |is_changed, (word, &other)| update(word, other, combine) | is_changed)
    }

    /// Says whether any is new.
    #[inline]
    pub(crate) fn add_all(&mut self, other: &Self) -> bool {
        self.combine(other, |word, more| word | more)
    }

    #[inline]
    pub(crate) fn remove_all(&mut self, other: &Self) {
        self.combine(other, |word, fewer| word & !fewer);
    }

    /// Says whether it had others.
    #[inline]
    pub(crate) fn keep_only(&mut self, other: &Self) -> bool {
        self.combine(other, |word, kept| word & kept)
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> {
        let (mut words, mut word, mut offset) = (self.rest().iter(), self.first, 0);
        std::iter::from_fn(move || {
            while word == 0 {
                (word, offset) = (*words.next()?, offset + Word::BITS);
            }
            let lowest = word.trailing_zeros();
            word &= word - 1;
            Some(offset + lowest)
        })
    }
}

#[inline]
fn update(word: &mut Word, other: Word, combine: impl Fn(Word, Word) -> Word) -> bool {
    std::mem::replace(word, combine(*word, other)) != *word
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
        fn it_behaves_like_the_standard_set(some in vec(0..400_u32, 0..8), more in vec(0..400_u32, 0..8), share in 0..8_usize) {
            let more = [&more, &some[..share.min(some.len())]].concat();
            let [ours, other] = [&some, &more].map(|letters| Set::from_iter(letters.clone()));
            let [standard, theirs] = [some, more].map(BTreeSet::from_iter);
            let members = |set: &Set| Vec::from_iter(set.iter());
            prop_assert_eq!((members(&ours), ours.len()), (Vec::from_iter(standard.clone()), standard.len()));
            prop_assert!((0..600).all(|letter| ours.contains(letter) == standard.contains(&letter)));
            prop_assert_eq!(ours.is_subset(&other), standard.is_subset(&theirs));
            let (mut union, mut common, mut rest) = (ours.clone(), ours.clone(), ours);
            prop_assert_eq!(union.add_all(&other), !theirs.is_subset(&standard));
            prop_assert_eq!(common.keep_only(&other), !standard.is_subset(&theirs));
            rest.remove_all(&other);
            let expected = [&standard | &theirs, &standard & &theirs, &standard - &theirs];
            prop_assert_eq!([union, common, rest].map(|set| members(&set)), expected.map(Vec::from_iter));
        }
    }
}

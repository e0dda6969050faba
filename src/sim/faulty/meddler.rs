//! What decides when a faulty process makes a change, and against whom.

use std::hash::{Hash, Hasher};

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::sim::{Adversary, seeds};
use crate::{Params, Process, ProcessSet};

#[derive(Clone, Debug, Eq, PartialEq)]
pub(super) struct Meddler {
    pub(super) params: Params,
    pub(super) adversary: Adversary,
    pub(super) me: Process,
    /// It changes one thing in this many. Rare changes keep it trusted until deep into a run.
    pub(super) rarity: u32,
    pub(super) rng: ChaCha8Rng,
}

impl Hash for Meddler {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.rng.get_seed(), self.rng.get_word_pos()).hash(hasher);
    }
}

impl Meddler {
    pub(super) fn strikes(&mut self) -> bool {
        self.rng.random_ratio(1, self.rarity)
    }

    /// From one to `most` of its peers.
    pub(super) fn victims(&mut self, most: usize) -> ProcessSet {
        let size = self.rng.random_range(1..=most.max(1));
        seeds::some_of(self.params.everyone().without(self.me), size, &mut self.rng)
    }
}

//! Independent streams of randomness from one seed.

use rand::seq::IteratorRandom;
use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::protocol::Entropy;
use crate::{Process, ProcessSet, Round};

#[derive(Clone, Copy)]
pub(super) enum Stream {
    Cast,
    Schedule,
    Faults(Process),
    Secrets(Option<Process>, Round),
}

pub(super) fn rng(seed: u64, stream: Stream) -> ChaCha8Rng {
    let (kind, process, round) = match stream {
        Stream::Cast => (0, 0, 0),
        Stream::Schedule => (1, 0, 0),
        Stream::Faults(process) => (2, process.number(), 0),
        Stream::Secrets(process, round) => (3, process.map_or(0, Process::number), round.0),
    };
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..12].copy_from_slice(&round.to_le_bytes());
    key[12..14].copy_from_slice(&[kind, process]);
    ChaCha8Rng::from_seed(key)
}

/// One process's secrets. No attack draws from another's stream.
pub(crate) struct Secrets(u64, Option<Process>);

impl Secrets {
    pub(crate) fn of(process: Process, seed: u64) -> Self {
        Self(seed, Some(process))
    }

    pub(super) fn faulty(seed: u64) -> Self {
        Self(seed, None)
    }
}

impl Entropy for Secrets {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        Box::new(rng(self.0, Stream::Secrets(self.1, round)))
    }
}

/// `size` members of `set`, or all of a smaller one.
pub(super) fn some_of(set: ProcessSet, size: usize, rng: &mut impl Rng) -> ProcessSet {
    set.iter().choose_multiple(rng, size).into_iter().collect()
}

pub(super) fn one_of(set: ProcessSet, rng: &mut impl Rng) -> Option<Process> {
    set.iter().choose(rng)
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;

    #[test]
    fn each_run_process_and_round_has_secrets_of_its_own() {
        let streams = iproduct!([0, 1, 1 << 32], ProcessSet::first(64).iter(), [1, 2, 3, 257]);
        let secrets = streams.map(|(seed, me, round)| Secrets::of(me, seed).rng(Round(round)).next_u64());
        let others =
            [Stream::Cast, Stream::Schedule, Stream::Faults(Process::FIRST), Stream::Secrets(None, Round::FIRST)];
        assert!(secrets.chain(others.map(|stream| rng(0, stream).next_u64())).all_unique());
    }
}

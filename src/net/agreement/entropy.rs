//! Where a node on the network gets its secrets.

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::Round;
use crate::net::state::Seed;
use crate::protocol::Entropy;

/// Gives each round a stream of its own, and the same again after a restart.
pub(in crate::net) struct SeededEntropy(pub(in crate::net) Seed);

impl Entropy for SeededEntropy {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        let mut rng = ChaCha20Rng::from_seed(self.0);
        rng.set_stream(round.0.into());
        Box::new(rng)
    }
}

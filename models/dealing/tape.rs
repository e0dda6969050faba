//! A source of randomness that can be enumerated.
//!
//! The 32-bit words are cut into [`CELLS`] equal cells, and a tape gives the middle of one cell for
//! each draw. A uniform draw from a range whose length divides that number is then exactly uniform.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::RngCore;

use crate::Round;
use crate::protocol::Entropy;

/// Every length up to 6 divides it.
pub(super) const CELLS: u8 = 60;

/// Gives `cells` in one round, and fixed cells in the others and past their end.
#[derive(Clone)]
pub(super) struct Tape {
    pub(super) round: Round,
    pub(super) cells: Vec<u8>,
    /// How many words were drawn in that round.
    pub(super) drawn: Arc<AtomicUsize>,
}

/// The cell of a draw that is not being varied.
pub(super) fn resting(draw: usize) -> u8 {
    (draw * 23 % usize::from(CELLS)) as u8
}

impl Entropy for Tape {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        Box::new(if round == self.round {
            self.clone()
        } else {
            Self { round, cells: Vec::new(), drawn: Arc::default() }
        })
    }
}

impl RngCore for Tape {
    fn next_u32(&mut self) -> u32 {
        (self.next_u64() >> 32) as u32
    }

    fn next_u64(&mut self) -> u64 {
        let draw = self.drawn.fetch_add(1, Ordering::Relaxed);
        let cell = self.cells.get(draw).copied().unwrap_or(resting(draw));
        u64::MAX / (2 * u64::from(CELLS)) * (2 * u64::from(cell) + 1)
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        bytes.fill_with(|| (self.next_u64() >> 56) as u8);
    }
}

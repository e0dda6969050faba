//! Random numbers that are the same on every platform.

use std::hash::{Hash, Hasher};

use rand::Rng;
use rustc_hash::FxHasher;

/// Gives each key a random number that it keeps.
#[derive(Clone, Copy)]
pub(super) struct Salt(u64);

impl Salt {
    pub(super) fn draw(rng: &mut impl Rng) -> Self {
        Self(rng.random())
    }

    /// From 0 up to 1.
    pub(super) fn unit(self, key: impl Hash) -> f64 {
        let mut hasher = FxHasher::default();
        (self.0, key).hash(&mut hasher);
        // One multiplication leaves the numbers of neighbouring keys in step.
        let hash = hasher.finish();
        ((hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub(super) fn below(self, count: usize, key: impl Hash) -> usize {
        (self.unit(key) * count as f64) as usize
    }
}

pub(super) fn pick<T: Copy, const N: usize>(rng: &mut impl Rng, values: [T; N]) -> T {
    values[rng.random_range(0..N)]
}

/// Nearly two to the power of a small `exponent`: straight between the whole powers.
pub(super) fn exp2(exponent: f64) -> f64 {
    let whole = exponent.floor();
    f64::from_bits(((whole as i64 + 1023) as u64) << 52) * (1.0 + exponent - whole)
}

//! Bits and round numbers.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A value to agree on.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(into = "u8", try_from = "u8")]
pub enum Bit {
    /// 0.
    Zero,
    /// 1.
    One,
}

impl Bit {
    /// Both values, in order.
    pub const BOTH: [Bit; 2] = [Bit::Zero, Bit::One];
}

impl std::ops::Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self::from(self == Self::Zero)
    }
}

impl From<bool> for Bit {
    fn from(one: bool) -> Self {
        if one { Self::One } else { Self::Zero }
    }
}

impl From<Bit> for u8 {
    fn from(bit: Bit) -> Self {
        bit as u8
    }
}

impl TryFrom<u8> for Bit {
    type Error = &'static str;

    fn try_from(value: u8) -> Result<Self, Self::Error> {
        let bit = Self::BOTH.get(usize::from(value));
        bit.copied().ok_or("a bit is 0 or 1")
    }
}

impl fmt::Display for Bit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        u8::from(*self).fmt(f)
    }
}

/// A round of the agreement protocol, counted from 1.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Round(pub u32);

impl Round {
    /// Round 1.
    pub const FIRST: Round = Round(1);

    /// The round after this one.
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

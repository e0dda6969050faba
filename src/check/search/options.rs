//! How a check is run.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// How to run a check. The default is reduced, unlimited and on every core.
///
/// End a literal with `..Options::default()`: later releases may add fields.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Deliver message by message, without reductions.
    pub no_reduce: bool,
    /// Explore on after a violation, so that every property gets a verdict.
    pub keep_going: bool,
    /// Check only the property with this name.
    pub property: Option<String>,
    /// Worker threads; 0 means one for each core, and four for each is the most.
    pub threads: usize,
    /// The most states to explore in each model.
    pub max_states: Option<u64>,
    /// The most resident memory, in bytes. The machine's own limits always apply.
    pub max_memory: Option<u64>,
    /// The most time for the whole call.
    pub timeout: Option<Duration>,
    /// Explore only this share of the cases.
    pub shard: Option<Shard>,
    /// Set it to end the check early.
    pub interrupt: Arc<AtomicBool>,
}

/// The I-th of K shares of a piece of work, written `I/K` and counted from 1.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    index: u32,
    count: u32,
}

/// The text is not a [`Shard`].
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("a shard is I/K with 1 ≤ I ≤ K, such as 2/8")]
pub struct ShardError;

impl Shard {
    /// I.
    pub fn index(self) -> u32 {
        self.index
    }

    /// K.
    pub fn count(self) -> u32 {
        self.count
    }

    /// Whether the item at `position`, counted from 0, falls to this shard.
    pub fn contains(self, position: u64) -> bool {
        position % u64::from(self.count) == u64::from(self.index - 1)
    }
}

impl FromStr for Shard {
    type Err = ShardError;

    fn from_str(text: &str) -> Result<Self, ShardError> {
        let number = |text: &str| text.trim().parse().map_err(|_| ShardError);
        let (index, count) = text.split_once('/').ok_or(ShardError)?;
        let (index, count) = (number(index)?, number(count)?);
        (1..=count).contains(&index).then_some(Self { index, count }).ok_or(ShardError)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = ShardError;

    fn try_from(text: String) -> Result<Self, ShardError> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

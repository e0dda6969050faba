//! How a run ends, and the invariants that it may break.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::protocol::named;
use crate::{Bit, ProcessSet};

named! {
    /// What every run must satisfy.
    Invariant, "invariant" {
        Agreement, "agreement", "Correct processes decide the same bit, or output the same proposals";
        Validity, "validity", "The decision is the input of a correct process; a subset has n−t proposals, a correct process's as it made it";
        Termination, "termination", "When nothing is left in flight, every correct process has decided and halted";
        ACast, "acast", "A batch has one value everywhere, which is what a correct origin sent";
        VoteUnanimity, "vote-unanimity", "Unanimous inputs give (σ,2)";
        VoteConsistency, "vote-consistency", "Outputs name one σ, and (σ,2) rules out ⊥";
        Sharing, "sharing", "The correct members of M hold rows of one polynomial, which is a correct dealer's";
        Secrecy, "secrecy", "A row is published only after ICC step 5, for a secret that is attached";
        Reconstruction, "reconstruction", "A wrong secret needs n ≤ 4t, and its rows expose t(n−3t) pairs";
        Exclusion, "exclusion", "A pair exposed by a wrong secret is in no later M";
        CommonCore, "common-core", "At least n/3 processes count in every correct process's coin";
        NoBlame, "no-blame", "No correct process is blamed, and no pair of them is inferred";
        WakeUp, "wake-up", "No statement is left waiting that its node could read, and no standing rule that could fire";
        CoinOrder, "coin-order", "A process deals only after its Vote of that round";
    }
}

/// A broken invariant.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    /// Which.
    pub property: Invariant,
    /// How, in a line.
    pub detail: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is violated: {}", self.property, self.detail)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Outcome {
    pub(super) violation: Option<Violation>,
    /// `None` unless every correct process decided.
    pub(super) decision: Option<Bit>,
    pub(super) rounds: u32,
    pub(super) bad_rounds: u32,
    pub(super) pairs: u32,
    pub(super) time: u32,
    pub(super) messages: u64,
    pub(super) faulty: ProcessSet,
}

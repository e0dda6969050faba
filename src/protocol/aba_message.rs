//! The messages of ABA's rounds and of its decision.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::vote::Majority;
use crate::{Bit, Round};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum AbaMsg {
    /// A-Cast.
    CompleteWith(Bit),
    /// Sent plainly to each process.
    Decided(Bit),
    /// A request to Vote. From the host, for round 1, it is a late input.
    StartVote(Round, Bit),
    Voted(Round, Majority),
    /// A request to the coin. From a peer, it says that the peer has dealt in that round.
    StartCoin(Round),
    Tossed(Round, Bit),
}

impl fmt::Display for AbaMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CompleteWith(bit) => write!(f, "complete with {bit}"),
            Self::Decided(bit) => write!(f, "decided {bit}"),
            Self::StartVote(round, bit) => write!(f, "start Vote {round} with {bit}"),
            Self::Voted(round, majority) => write!(f, "Vote {round} gives {majority}"),
            Self::StartCoin(round) => write!(f, "start coin {round}"),
            Self::Tossed(round, bit) => write!(f, "coin {round} gives {bit}"),
        }
    }
}

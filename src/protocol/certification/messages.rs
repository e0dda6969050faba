//! The messages of reconstruction and certification, which name their instance.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Clearance;
use crate::algebra::{Element, Polynomial};
use crate::{Process, ProcessSet, Round};

/// An instance is a round, a dealer and a target: the secret x_{dealer,target} of that round.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum CertificationMsg {
    /// A-Cast: the sender's row for each of these targets.
    Rows { round: Round, dealer: Process, rows: Vec<(Process, Polynomial)> },
    /// A-Cast: "ready to complete", for each of these targets.
    Ready { round: Round, dealer: Process, targets: ProcessSet },
    /// A-Cast: CoreInvocations, as the targets of each dealer, in order of dealer.
    List { round: Round, instances: Vec<(Process, ProcessSet)> },
    /// A-Cast. Its reader is [`super::Clearances`].
    Checked { round: Round, clearance: Clearance },
    /// From ABA: this round begins.
    Enter(Round),
    /// From sharing, with this process's rows, by target; none if it is not in M.
    Shared { round: Round, dealer: Process, members: ProcessSet, rows: Arc<[Polynomial]> },
    /// From the coin.
    Open { round: Round, dealer: Process, target: Process },
    /// To the coin.
    Opened { round: Round, dealer: Process, target: Process, value: Element },
}

impl CertificationMsg {
    pub(crate) fn round(&self) -> Round {
        match *self {
            Self::Rows { round, .. }
            | Self::Ready { round, .. }
            | Self::List { round, .. }
            | Self::Checked { round, .. }
            | Self::Enter(round)
            | Self::Shared { round, .. }
            | Self::Open { round, .. }
            | Self::Opened { round, .. } => round,
        }
    }
}

impl fmt::Display for CertificationMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rows { dealer, rows, .. } => {
                let rows = rows.iter().map(|(target, row)| format!("{row} of {dealer}'s secret for {target}"));
                write!(f, "row {}", rows.format(", "))
            }
            Self::Ready { dealer, targets, .. } => write!(f, "ready to complete {dealer}'s secrets for {targets}"),
            Self::List { round, instances } if instances.is_empty() => write!(f, "round {round} list: nothing"),
            Self::List { round, instances } => {
                let instances = instances.iter().map(|(dealer, targets)| format!("{dealer}'s secrets for {targets}"));
                write!(f, "round {round} list: {}", instances.format(", "))
            }
            Self::Checked { round, clearance } => write!(f, "round {round} checked: {clearance}"),
            Self::Enter(round) => write!(f, "round {round} begins"),
            Self::Shared { dealer, members, .. } => write!(f, "{dealer}'s secrets are shared with M = {members}"),
            Self::Open { dealer, target, .. } => write!(f, "open {dealer}'s secret for {target}"),
            Self::Opened { dealer, target, value, .. } => write!(f, "{dealer}'s secret for {target} is {value}"),
        }
    }
}

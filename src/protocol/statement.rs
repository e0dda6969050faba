//! What a node A-Casts, and the slot that each statement fills.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::aba::AbaMsg;
use super::certification::CertificationMsg;
use super::coin::CoinMsg;
use super::ivss::sharing::SharingMsg;
use super::vote::VoteMsg;
use crate::{Params, Process, ProcessSet, Round};

/// More than a statement takes besides its rows, instances or pairs, even in a batch of its own.
const FIXED_BYTES: usize = 32;

/// A message of some layer, with the instance that it belongs to. Those with a [`Claim`] may be
/// A-Cast; the node passes the others between its layers.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum Statement {
    Vote(Round, VoteMsg),
    /// With its dealer.
    Sharing(Round, Process, SharingMsg),
    Coin(Round, CoinMsg),
    Certification(CertificationMsg),
    Aba(AbaMsg),
}

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) enum Kind {
    Input,
    Vote,
    Revote,
    Equal(Process),
    Members(Process),
    Attach,
    Accept,
    Enable,
    Rows(Process),
    Ready(Process),
    List,
    Checked,
    CompleteWith,
}

/// The slots that a statement fills, among its origin's: one per member of `parts`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Claim {
    pub(crate) key: (Round, Kind),
    pub(crate) parts: ProcessSet,
}

impl Statement {
    /// The announcement, made once in all, counts as part of round 1.
    pub(crate) fn round(&self) -> Round {
        match self {
            Self::Vote(round, _) | Self::Sharing(round, ..) | Self::Coin(round, _) => *round,
            Self::Certification(msg) => msg.round(),
            Self::Aba(_) => Round::FIRST,
        }
    }

    /// `None` if it is no statement, is unbounded, or names a process beyond n. This rule does
    /// not depend on state, so all correct processes refuse the same statements.
    pub(crate) fn claim(&self, params: Params) -> Option<Claim> {
        let whole = ProcessSet::from(Process::FIRST);
        let nobody = ProcessSet::EMPTY;
        let (kind, parts, named) = match *self {
            Self::Vote(_, VoteMsg::Input(_)) => (Kind::Input, whole, nobody),
            Self::Vote(_, VoteMsg::Vote(set)) => (Kind::Vote, whole, set),
            Self::Vote(_, VoteMsg::Revote(set)) => (Kind::Revote, whole, set),
            Self::Sharing(_, dealer, SharingMsg::Equal(peers)) => (Kind::Equal(dealer), peers, dealer.into()),
            Self::Sharing(_, dealer, SharingMsg::Members(set)) => (Kind::Members(dealer), whole, set.with(dealer)),
            Self::Coin(_, CoinMsg::Attach(set)) => (Kind::Attach, whole, set),
            Self::Coin(_, CoinMsg::Accept(set)) => (Kind::Accept, whole, set),
            Self::Coin(_, CoinMsg::Enable { counted, supporters }) => (Kind::Enable, whole, counted | supporters),
            Self::Certification(CertificationMsg::Rows { dealer, ref rows, .. }) => {
                let targets: ProcessSet = rows.iter().map(|(target, _)| *target).collect();
                let sized = rows.iter().all(|(_, row)| row.0.len() == params.one_correct());
                (sized && targets.len() == rows.len()).then_some((Kind::Rows(dealer), targets, dealer.into()))?
            }
            Self::Certification(CertificationMsg::Ready { dealer, targets, .. }) => {
                (Kind::Ready(dealer), targets, dealer.into())
            }
            Self::Certification(CertificationMsg::List { ref instances, .. }) => {
                let named = instances.iter().fold(nobody, |named, &(dealer, targets)| named | targets.with(dealer));
                instances.is_sorted_by(|a, b| a.0 < b.0).then_some((Kind::List, whole, named))?
            }
            Self::Certification(CertificationMsg::Checked { ref clearance, .. }) => {
                clearance.is_well_formed(params).then_some((Kind::Checked, whole, nobody))?
            }
            Self::Aba(AbaMsg::CompleteWith(_)) => (Kind::CompleteWith, whole, nobody),
            _ => return None,
        };
        let valid = self.round() >= Round::FIRST && !parts.is_empty() && (parts | named).is_subset(params.everyone());
        valid.then_some(Claim { key: (self.round(), kind), parts })
    }

    /// Folds in a statement with the same claim key, if the two can travel as one.
    pub(crate) fn absorb(&mut self, other: &Self) -> bool {
        use CertificationMsg::{Checked, Ready, Rows};
        match (self, other) {
            (Self::Sharing(_, _, SharingMsg::Equal(set)), Self::Sharing(_, _, SharingMsg::Equal(more)))
            | (Self::Certification(Ready { targets: set, .. }), Self::Certification(Ready { targets: more, .. })) => {
                *set |= *more
            }
            (Self::Certification(Rows { rows, .. }), Self::Certification(Rows { rows: more, .. })) => {
                rows.extend_from_slice(more)
            }
            (Self::Certification(Checked { clearance, .. }), Self::Certification(Checked { clearance: more, .. }))
                if (clearance.members, &clearance.except) == (more.members, &more.except) =>
            {
                clearance.listers |= more.listers;
            }
            _ => return false,
        }
        true
    }

    /// At least its encoded size in bytes.
    pub(crate) fn size_bound(&self) -> usize {
        FIXED_BYTES
            + match self {
                Self::Certification(CertificationMsg::Rows { rows, .. }) => {
                    rows.iter().map(|(_, row)| row.0.len() + 2).sum()
                }
                Self::Certification(CertificationMsg::List { instances, .. }) => 11 * instances.len(),
                Self::Certification(CertificationMsg::Checked { clearance, .. }) => 2 * clearance.except.len(),
                _ => 0,
            }
    }

    /// At least the bytes of all that one origin may say of one round, however that is cut into batches.
    pub(crate) fn round_size_bound(params: Params) -> usize {
        let n = params.n();
        // n² each of "equal", rows, readies and "checked", an M for each dealer, and eight that are said once.
        let statements = 4 * n * n + n + 8;
        let (rows, list, pairs) = (n * n * (params.one_correct() + 2), 11 * n, n * n * n * (n - 1));
        statements * FIXED_BYTES + rows + list + pairs
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vote(round, msg) => write!(f, "round {round} {msg}"),
            Self::Sharing(round, dealer, msg) => write!(f, "round {round} {msg} in {dealer}'s sharing"),
            Self::Coin(round, msg) => write!(f, "round {round} {msg}"),
            Self::Certification(msg) => msg.fmt(f),
            Self::Aba(msg) => msg.fmt(f),
        }
    }
}

//! The director's timetable for a round.

use crate::Round;
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;

/// Declares the phases, and lists them in the same order.
macro_rules! phases {
    ($($phase:ident,)*) => {
        /// Most are named for the statements that arrive in them. In a `First…` phase each process
        /// hears only a chosen part of what the next phase brings.
        #[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
        pub(super) enum Phase { $($phase),* }

        const PHASES: &[Phase] = &[$(Phase::$phase),*];
    };
}

phases! {
    Begin,
    FirstInputs,
    Inputs,
    FirstVotes,
    Votes,
    FirstRevotes,
    Revotes,
    Equal,
    Members,
    LateDealing,
    Attach,
    Accept,
    FirstRows,
    Rows,
    Ready,
}

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Moment {
    pub(super) round: Round,
    pub(super) phase: Phase,
}

impl Moment {
    /// Just before round 1.
    pub(super) const START: Self = Self { round: Round(0), phase: Phase::Ready };

    pub(super) fn next(self) -> Self {
        match PHASES.get(self.phase as usize + 1) {
            Some(&phase) => Self { phase, ..self },
            None => Self { round: self.round.next(), phase: Phase::Begin },
        }
    }

    /// When a statement is due.
    pub(super) fn of(statement: &Statement) -> Self {
        let phase = match statement {
            Statement::Vote(_, VoteMsg::Input(_)) => Phase::Inputs,
            Statement::Vote(_, VoteMsg::Vote(_)) => Phase::Votes,
            Statement::Vote(_, VoteMsg::Revote(_)) => Phase::Revotes,
            Statement::Sharing(_, _, SharingMsg::Equal(_)) => Phase::Equal,
            Statement::Sharing(_, _, SharingMsg::Members(_)) => Phase::Members,
            Statement::Coin(_, CoinMsg::Attach(_)) => Phase::Attach,
            Statement::Coin(_, CoinMsg::Accept(_)) => Phase::Accept,
            // Rows travel with it. Any that come earlier are welcome at once.
            Statement::Coin(_, CoinMsg::Enable { .. }) => Phase::Rows,
            Statement::Certification(CertificationMsg::Ready { .. }) => Phase::Ready,
            _ => return Self::START,
        };
        Self { round: statement.round(), phase }
    }
}

//! Which output or request of one layer is which event for another.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::algebra::Polynomial;
use crate::protocol::aba::AbaMsg;
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::{Process, Round};

/// The events that `output` causes, in order. `rows` gives this process's rows of a completed sharing.
pub(crate) fn events(
    output: Statement,
    rows: impl FnOnce(Round, Process) -> Arc<[Polynomial]>,
) -> SmallVec<[Statement; 2]> {
    smallvec![match output {
        Statement::Aba(AbaMsg::StartVote(round, _)) => Statement::Certification(CertificationMsg::Enter(round)),
        Statement::Vote(round, VoteMsg::Output(majority)) => Statement::Aba(AbaMsg::Voted(round, majority)),
        Statement::Sharing(round, dealer, SharingMsg::Shared(members)) => {
            let shared = CertificationMsg::Shared { round, dealer, members, rows: rows(round, dealer) };
            return smallvec![Statement::Certification(shared), Statement::Coin(round, CoinMsg::Shared(dealer))];
        }
        Statement::Coin(round, CoinMsg::Open { dealer, target }) => {
            Statement::Certification(CertificationMsg::Open { round, dealer, target })
        }
        Statement::Certification(CertificationMsg::Opened { round, dealer, target, value }) => {
            Statement::Coin(round, CoinMsg::Opened { dealer, target, value })
        }
        Statement::Coin(round, CoinMsg::Output { coin, .. }) => Statement::Aba(AbaMsg::Tossed(round, coin)),
        _ => return SmallVec::new(),
    }]
}

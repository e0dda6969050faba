//! Every kind of message by a route that is not its own, and a second value for every kind of slot.

use std::sync::Arc;

use super::script::Script;
use crate::algebra::{Element, Polynomial};
use crate::models::node::host::Msg;
use crate::protocol::NodeMsg;
use crate::protocol::aba::AbaMsg;
use crate::protocol::acast::ACastMsg;
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::statement::Statement;
use crate::protocol::vote::{Majority, VoteMsg};
use crate::{Bit, ProcessSet, Round};

fn row(constant: u8) -> Polynomial {
    Polynomial([constant, 1].map(Element)[..].into())
}

/// What must have no effect but to blame its sender.
pub(super) fn misrouted(script: &Script) -> Vec<Msg> {
    let Script { me, helpers: [helper, _], faulty, setup, .. } = *script;
    let (round, bit, value, members) = (Round::FIRST, Bit::One, Element(0), script.correct());
    let rows: Arc<[Polynomial]> = vec![row(0); setup.params.n()].into();
    let points = SharingMsg::Points(vec![value; setup.params.n()].into());
    let (dealer, target, majority) = (helper, faulty, Majority::Overwhelming(bit));
    let beyond = ProcessSet::first(setup.params.n() + 1) - setup.params.everyone();

    let sharing = [SharingMsg::Rows(rows.clone()), points.clone(), SharingMsg::Shared(members)];
    let coin = [
        CoinMsg::Shared(dealer),
        CoinMsg::Open { dealer, target },
        CoinMsg::Opened { dealer, target, value },
        CoinMsg::Attached(target),
        CoinMsg::Enabled,
        CoinMsg::Value { target, zero: true },
        CoinMsg::Output { coin: bit, counted: members },
        CoinMsg::Attach(beyond.with(dealer)),
    ];
    let certification = [
        CertificationMsg::Enter(round.next()),
        CertificationMsg::Shared { round, dealer, members, rows: rows.clone() },
        CertificationMsg::Open { round, dealer, target },
        CertificationMsg::Opened { round, dealer, target, value },
        CertificationMsg::List { round, instances: vec![(dealer, beyond)] },
    ];
    let aba = [
        AbaMsg::Decided(bit),
        AbaMsg::StartVote(round.next(), bit),
        AbaMsg::Voted(round, majority),
        AbaMsg::StartCoin(round),
        AbaMsg::Tossed(round, bit),
    ];
    let statements = itertools::chain!(
        [Statement::Vote(round, VoteMsg::Output(majority)), Statement::Vote(Round(0), VoteMsg::Input(bit))],
        sharing.map(|msg| Statement::Sharing(round, faulty, msg)),
        coin.map(|msg| Statement::Coin(round, msg)),
        certification.map(Statement::Certification),
        aba.map(Statement::Aba),
    );
    let private = [
        Msg::private(round, dealer, SharingMsg::Equal(me.into())),
        Msg::private(round, faulty, SharingMsg::Members(members)),
        Msg::private(round, faulty, SharingMsg::Shared(members)),
        Msg::private(round, dealer, SharingMsg::Rows(rows)),
        Msg::private(Round(0), dealer, points.clone()),
    ];
    let strangers = beyond.iter().map(|stranger| Msg::private(round, stranger, points.clone()));
    // A-Cast's output, for a batch that is still to come.
    let step = ACastMsg::Delivered(Batch::encode(&[Statement::Aba(AbaMsg::CompleteWith(bit))]));
    let output = Msg::Direct(NodeMsg(Wire::Cast { origin: faulty, number: 7, step }));
    let batches = statements.map(|statement| vec![statement]).chain([Vec::new()]).map(Msg::Says);
    itertools::chain!(batches, private, strangers, [output]).collect()
}

/// Batches whose first statement counts, and whose second must blame its sender.
pub(super) fn second_values(script: &Script) -> Vec<Msg> {
    let Script { me, helpers: [first, second], faulty: dealer, .. } = *script;
    let round = Round(2);
    let statements = |bit: Bit| {
        let other = if bit == Bit::One { first } else { second };
        let (pair, quorum) = (ProcessSet::from(me).with(other), ProcessSet::from(me).with(other).with(dealer));
        [
            Statement::Vote(round, VoteMsg::Input(bit)),
            Statement::Vote(round, VoteMsg::Vote(quorum)),
            Statement::Vote(round, VoteMsg::Revote(quorum)),
            Statement::Sharing(round, dealer, SharingMsg::Equal(pair)),
            Statement::Sharing(round, dealer, SharingMsg::Members(quorum)),
            Statement::Coin(round, CoinMsg::Attach(pair)),
            Statement::Coin(round, CoinMsg::Accept(quorum)),
            Statement::Coin(round, CoinMsg::Enable { counted: quorum, supporters: quorum }),
            Statement::Certification(CertificationMsg::Rows { round, dealer, rows: vec![(me, row(bit.into()))] }),
            Statement::Certification(CertificationMsg::Ready { round, dealer, targets: pair }),
            Statement::Certification(CertificationMsg::List { round, instances: vec![(other, other.into())] }),
            Statement::Aba(AbaMsg::CompleteWith(bit)),
        ]
    };
    statements(Bit::Zero)
        .into_iter()
        .zip(statements(Bit::One))
        .map(|pair| Msg::Says(<[_; 2]>::from(pair).into()))
        .collect()
}

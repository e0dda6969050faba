//! A-Cast, Vote, ABA and the common subset.

use super::*;
use crate::protocol::Order;
use crate::protocol::aba::AbaMsg::{CompleteWith, Decided, StartCoin, StartVote, Tossed, Voted};
use crate::protocol::aba::{Aba, Stage};
use crate::protocol::acast::{ACast, ACastMsg, Tally};
use crate::protocol::decision::Decision;
use crate::protocol::vote::{Majority, Vote, VoteMsg};
use crate::{Bit, Round};

#[test]
fn a_tally_sorts_its_values() {
    let mut tally = Tally::default();
    (1..).zip([2, 3, 1]).for_each(|(backer, value)| assert_eq!(tally.add(p(backer), &value), Some(1)));
    assert_eq!(tally.counts[..], [(1, 1), (2, 1), (3, 1)]);
}

#[test]
fn a_cast_echoes_once_and_reads_nothing_that_is_of_no_more_use() {
    let mut cast = Driven::new(ACast { setup: setup(4), sender: p(2), input: None });
    assert_eq!(cast.takes(peer(2), ACastMsg::Msg(7)), [ACastMsg::Echo(7)]);
    cast.is_unmoved(peer(2), ACastMsg::Msg(8), Reading::Done);
    let mut cast = Driven::new(cast.layer);
    for (from, expected) in [(1, vec![]), (2, vec![ACastMsg::Ready(7)]), (3, vec![ACastMsg::Delivered(7)])] {
        assert_eq!(cast.takes(peer(from), ACastMsg::Ready(7)), expected);
        if from > 1 {
            cast.is_unmoved(peer(4), ACastMsg::Echo(8), Reading::Done);
        }
    }
    cast.is_unmoved(peer(2), ACastMsg::Msg(8), Reading::Done);
    cast.is_unmoved(peer(4), ACastMsg::Ready(8), Reading::Done);
}

#[test]
fn a_tie_is_a_vote_for_0() {
    let (mut vote, four) = (Driven::new(Vote { setup: setup(5), input: Bit::One }), set(&[1, 2, 3, 4]));
    for from in 1..=4 {
        vote.takes(peer(from), VoteMsg::Input(Bit::from(from > 2)));
    }
    let mut sent = Vec::new();
    for msg in [VoteMsg::Vote(four), VoteMsg::Revote(four)] {
        sent = (1..=4).flat_map(|from| vote.takes(peer(from), msg.clone())).collect();
    }
    assert_eq!(sent, [VoteMsg::Output(Majority::Overwhelming(Bit::Zero))]);
}

#[test]
fn a_decision_ends_the_count_of_announcements_and_halting_ends_all() {
    let mut decision = Driven::new(Decision(setup(4)));
    for from in 1..=3 {
        decision.takes(peer(from), Decided(Bit::One));
        if from > 1 {
            decision.is_unmoved(peer(4), CompleteWith(Bit::Zero), Reading::Done);
        }
    }
    assert_eq!((decision.state.value, decision.state.halted), (Some(Bit::One), true));
    decision.is_unmoved(peer(4), Decided(Bit::Zero), Reading::Done);
}

#[test]
fn a_round_reads_its_own_events_defers_later_ones_and_drops_earlier_ones() {
    let mut aba = Driven::new(Aba { setup: setup(4), order: Order::Early, input: None });
    let [first, second, third] = [1, 2, 3].map(Round);
    let strong = Majority::Overwhelming(Bit::One);
    aba.is_unmoved(Address::Host, Voted(first, strong), Reading::Later);
    aba.is_unmoved(peer(2), StartCoin(first), Reading::Later);
    for event in [StartVote(first, Bit::One), Voted(first, Majority::None), Tossed(first, Bit::One)] {
        aba.takes(Address::Host, event);
    }
    let others_wait_or_are_dropped = |aba: &mut Driven<Aba>| {
        for (round, reading) in [(first, Reading::Done), (third, Reading::Later)] {
            aba.is_unmoved(Address::Host, Voted(round, strong), reading);
            aba.is_unmoved(Address::Host, Tossed(round, Bit::One), reading);
            aba.is_unmoved(peer(4), StartCoin(round), reading);
        }
    };
    others_wait_or_are_dropped(&mut aba);
    aba.is_unmoved(Address::Host, Tossed(second, Bit::One), Reading::Later);
    assert_eq!(aba.takes(Address::Host, Voted(second, strong)), [CompleteWith(Bit::One)]);
    others_wait_or_are_dropped(&mut aba);
    aba.is_unmoved(Address::Host, Voted(second, strong), Reading::Done);
    assert_eq!([2, 3].map(|dealer| aba.takes(peer(dealer), StartCoin(second))), [vec![], vec![StartCoin(second)]]);
    others_wait_or_are_dropped(&mut aba);

    // It announces once, and joins one more round.
    assert_eq!(aba.takes(Address::Host, Tossed(second, Bit::Zero)), [StartVote(third, Bit::One)]);
    assert_eq!(aba.takes(Address::Host, Voted(third, strong)), []);
    [2, 3].into_iter().for_each(|dealer| drop(aba.takes(peer(dealer), StartCoin(third))));
    assert_eq!((aba.takes(Address::Host, Tossed(third, Bit::Zero)), aba.state.stage), (vec![], Stage::Retired));
    aba.is_unmoved(Address::Host, Voted(third.next(), strong), Reading::Done);
    aba.is_unmoved(peer(4), StartCoin(third.next()), Reading::Done);
}

#[test]
fn in_the_papers_order_no_word_of_a_peers_coin_waits() {
    let mut aba = Driven::new(Aba { setup: setup(4), order: Order::Paper, input: Some(Bit::One) });
    aba.is_unmoved(peer(2), StartCoin(Round::FIRST), Reading::Done);
}

#[test]
fn the_mixed_order_makes_the_odd_processes_early() {
    let early = |order: Order| set(&[1, 2, 3, 4]).iter().filter(|&it| order.is_early(it)).collect::<ProcessSet>();
    assert_eq!([Order::Paper, Order::Mixed, Order::Early].map(early), [&[][..], &[1, 3], &[1, 2, 3, 4]].map(set));
}

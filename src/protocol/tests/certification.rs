use super::*;
use crate::Round;
use crate::algebra::Graph;
use crate::protocol::certification::{Certification, CertificationMsg, Clearance, Clearances};
use crate::protocol::ivss::sharing::Admission;

/// A checker, the listers, and the pairs that it leaves out.
type Said<'a> = (u8, &'a [u8], &'a [(u8, u8)]);

const ALL: &[u8] = &[1, 2, 3, 4];

fn clearances(said: &[Said<'_>]) -> Clearances {
    let mut clearances = Clearances::new(setup(4));
    for &(checker, listers, except) in said {
        let except = except.iter().map(|&(i, j)| (p(i), p(j))).collect();
        clearances.record(p(checker), &Clearance { listers: set(listers), members: set(ALL), except });
    }
    clearances
}

fn graph(neighbours: [&[u8]; 4]) -> Graph {
    Graph::from_fn(4, |i| set(neighbours[i.index()]))
}

#[test]
fn an_objection_is_a_subset_that_is_itself_refused() {
    let clearances =
        clearances(&[(1, &[1, 3, 4], &[]), (1, &[2], &[(3, 4)]), (2, ALL, &[]), (3, ALL, &[]), (4, ALL, &[])]);
    for candidates in set(ALL).subsets() {
        assert_eq!(clearances.objection(candidates), Some(set(ALL)).filter(|&all| all == candidates));
    }
}

#[test]
fn narrowing_drops_a_pair_that_too_few_lists_clear() {
    let clearances =
        clearances(&[(1, &[1, 2, 3], &[]), (1, &[4], &[(1, 2), (3, 4)]), (2, &[1, 4], &[(2, 3)]), (2, &[2, 3], &[])]);
    let mut pairs = graph([ALL; 4]);
    clearances.seen_by(ME, &Graph::empty(4)).narrow(&mut pairs, 3);
    assert_eq!(pairs, graph([&[1, 2, 3], &[1, 2, 4], &[], &[]]));
}

#[test]
fn the_likeminded_leave_out_no_pair_but_those_inferred() {
    let clearances = clearances(&[(1, ALL, &[]), (2, ALL, &[(2, 3)]), (3, ALL, &[]), (4, ALL, &[(1, 2)])]);
    let mut pairs = graph([&[1, 3, 4], ALL, ALL, ALL]);
    clearances.seen_by(ME, &graph([&[], &[3], &[], &[]])).keep_likeminded(&mut pairs);
    assert_eq!(pairs, graph([&[1, 3, 4], &[1, 2, 4], &[1, 3, 4], &[]]));
}

#[test]
fn the_hosts_events_count_once() {
    let (mut layer, round) = (Driven::new(Certification(setup(4))), Round::FIRST);
    let shared =
        CertificationMsg::Shared { round, dealer: ME, members: set(&[1, 2, 3]), rows: vec![row(&[1, 1]); 4].into() };
    let events =
        [shared, CertificationMsg::Open { round, dealer: ME, target: ME }, CertificationMsg::Enter(round.next())];
    for event in &events {
        layer.takes(Address::Host, event.clone());
    }
    for event in events {
        layer.is_unmoved(Address::Host, event, Reading::Done);
    }
}

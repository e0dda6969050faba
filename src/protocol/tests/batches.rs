use super::*;
use crate::protocol::MAX_BATCH_BYTES;
use crate::protocol::batch::{BatchMsg, Batcher};
use crate::protocol::certification::CertificationMsg::{Checked, List, Ready, Rows};
use crate::protocol::certification::Clearance;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::message::Batch;
use crate::protocol::statement::Statement::{self, Certification};
use crate::protocol::vote::VoteMsg;
use crate::{Bit, Round};

const ROUND: Round = Round(2);

fn input(round: u32) -> Statement {
    Statement::Vote(Round(round), VoteMsg::Input(Bit::One))
}

fn checked(listers: &[u8], members: &[u8], except: &[(u8, u8)]) -> Statement {
    let except = except.iter().map(|&(i, j)| (p(i), p(j))).collect();
    Certification(Checked {
        round: ROUND,
        clearance: Clearance { listers: set(listers), members: set(members), except },
    })
}

fn rows(rows: &[(u8, &[u8])]) -> Statement {
    Certification(Rows { round: ROUND, dealer: ME, rows: rows.iter().map(|&(to, it)| (p(to), row(it))).collect() })
}

fn list(instances: &[(u8, &[u8])]) -> Statement {
    Certification(List { round: ROUND, instances: instances.iter().map(|&(by, to)| (p(by), set(to))).collect() })
}

#[test]
fn a_malformed_statement_has_no_slot() {
    let enable = |h, s| Statement::Coin(ROUND, CoinMsg::Enable { counted: set(h), supporters: set(s) });
    for statement in [
        input(0),
        enable(&[5], &[1]),
        enable(&[1], &[5]),
        Statement::Sharing(ROUND, ME, SharingMsg::Equal(set(&[]))),
        rows(&[(1, &[0])]),
        rows(&[(1, &[0, 0]), (1, &[0, 0])]),
        list(&[(1, &[5]), (2, &[1])]),
        list(&[(1, &[1]), (1, &[2])]),
        list(&[(2, &[1]), (1, &[1])]),
        checked(&[5], &[1], &[]),
        checked(&[1], &[5], &[]),
        checked(&[1], &[1, 2], &[(1, 1)]),
        checked(&[1], &[1, 2], &[(2, 1)]),
        checked(&[1], &[1, 2], &[(1, 3)]),
        checked(&[1], &[2, 3], &[(1, 3)]),
        checked(&[1], &[1, 2], &[(1, 2), (1, 2)]),
    ] {
        assert_eq!(statement.claim(setup(4).params), None, "{statement}");
    }
}

#[test]
fn an_origin_may_say_checked_n_squared_times_in_a_round() {
    let mut batcher = Driven::new(Batcher(setup(4)));
    let said = batcher.takes(peer(2), BatchMsg::Batch(0, vec![checked(&[1], &[1], &[]); 17]));
    assert_eq!((said.len(), batcher.state.origins[1].convicted), (16, true));
}

#[test]
fn statements_wait_for_the_previous_batch_and_then_travel_as_one() {
    let equal = |peers| Statement::Sharing(ROUND, ME, SharingMsg::Equal(set(peers)));
    let ready = |targets| Certification(Ready { round: ROUND, dealer: ME, targets: set(targets) });
    for (first, second, both) in [
        (equal(&[2]), equal(&[3]), Some(equal(&[2, 3]))),
        (ready(&[2]), ready(&[3]), Some(ready(&[2, 3]))),
        (rows(&[(1, &[0, 1])]), rows(&[(2, &[2, 3])]), Some(rows(&[(1, &[0, 1]), (2, &[2, 3])]))),
        (checked(&[1], &[3], &[]), checked(&[2], &[3], &[]), Some(checked(&[1, 2], &[3], &[]))),
        (checked(&[1], &[3], &[]), checked(&[2], &[4], &[]), None),
    ] {
        let mut batcher = Driven::new(Batcher(setup(4)));
        let [own] = batcher.takes(Address::Host, BatchMsg::Post(input(1))).try_into().unwrap();
        for statement in [&first, &second] {
            assert_eq!(batcher.takes(Address::Host, BatchMsg::Post(statement.clone())), []);
        }
        let expected = both.map_or(vec![first, second], |both| vec![both]);
        assert_eq!(batcher.takes(peer(1), own).pop(), Some(BatchMsg::Batch(1, expected)));
    }
}

#[test]
fn the_largest_statements_stay_within_their_size_bounds() {
    let (everyone, round) = ((1..=64).collect_vec(), Round(u32::MAX));
    let each_with = |rest: &'static [u8]| everyone.iter().map(|&number| (number, rest)).collect_vec();
    for statement in [
        Statement::Coin(round, CoinMsg::Enable { counted: set(&everyone), supporters: set(&everyone) }),
        rows(&each_with(&[250])),
        rows(&each_with(&[250; 22])),
        list(&each_with(&[64])),
        checked(
            &everyone,
            &everyone,
            &everyone.iter().copied().array_combinations().map(|[i, j]| (i, j)).collect_vec(),
        ),
    ] {
        let size = postcard::to_stdvec(&statement).unwrap().len();
        assert!((size..size + 32).contains(&statement.size_bound()), "{size} bytes: {statement}");
    }
}

/// A correct node that said more would overdraw its budget at its peers.
#[test]
fn all_slots_of_a_round_fit_its_size_bound_in_batches_of_their_own() {
    for n in [1, 4, 16] {
        let (params, round) = (setup(n).params, Round(u32::MAX));
        let (all, n) = (params.everyone(), params.n());
        let except = all.iter().array_combinations().map(|[i, j]| (i, j)).collect();
        let clearance = Clearance { listers: all, members: all, except };
        let mut said = vec![Certification(Checked { round, clearance }); n * n];
        for (dealer, target) in itertools::iproduct!(all.iter(), all.iter()) {
            said.extend([
                Statement::Sharing(round, dealer, SharingMsg::Equal(target.into())),
                Certification(Ready { round, dealer, targets: target.into() }),
                Certification(Rows { round, dealer, rows: vec![(target, row(&vec![250; params.one_correct()]))] }),
            ]);
        }
        said.extend(all.iter().map(|dealer| Statement::Sharing(round, dealer, SharingMsg::Members(all))));
        said.push(Certification(List { round, instances: all.iter().map(|dealer| (dealer, all)).collect() }));
        // The longest of the other seven.
        said.extend(vec![Statement::Coin(round, CoinMsg::Enable { counted: all, supporters: all }); 7]);
        let bytes: usize = said.chunks(1).map(|batch| Batch::encode(batch).0.len()).sum();
        assert!((bytes..4 * bytes).contains(&Statement::round_size_bound(params)), "n={n}: {bytes}");
    }
}

#[test]
fn a_backlog_is_cut_into_batches_that_peers_accept() {
    // Peers of another release refuse more, so it is part of the wire format.
    assert_eq!(MAX_BATCH_BYTES, 49_152);
    let mut batcher = Driven::new(Batcher(setup(64)));
    for dealer in (1..=64).map(p) {
        let rows = (1..=64).map(|target| (p(target), row(&[250; 22]))).collect();
        batcher.layer.post(&mut batcher.state, Certification(Rows { round: ROUND, dealer, rows }));
    }
    let (_, statements) = batcher.layer.flush(ME, &mut batcher.state).unwrap();
    assert!((MAX_BATCH_BYTES / 2..=MAX_BATCH_BYTES).contains(&Batch::encode(&statements).0.len()));
    assert_eq!(statements.len() + batcher.state.pending.len(), 64);
}

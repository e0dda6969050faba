//! What lies outside the model's alphabet adds nothing.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::address::Address;
use crate::algebra::{Element, SymmetricPolynomial};
use crate::models::walks::moments;
use crate::protocol::Rules;
use crate::protocol::ivss::reconstruction::ReconstructionMsg::{Conflict, Opened};
use crate::protocol::ivss::reconstruction::{Reconstruction, ReconstructionState};
use crate::protocol::ivss::sharing::SharingMsg::Shared;
use crate::protocol::layer::{Layer, Outbox};

fn setup() -> Setup {
    Setup::for_checking(Params::new(4, 1).unwrap(), Rules::Repaired)
}

fn cases() -> [Instance; 2] {
    let (setup, set) = (setup(), ProcessSet::first(4).without(Process::try_from(3).unwrap()));
    let rows = dealings::patterns(setup, ProcessSet::first(3)).swap_remove(0);
    [Some(rows), None].map(|faulty_rows| Instance { setup, placement: Placement::last(setup.params), faulty_rows, set })
}

#[test]
fn the_dealings_show_all_eight_patterns() {
    assert_eq!(dealings::patterns(setup(), ProcessSet::first(3)).len(), 8);
}

#[test]
fn messages_outside_the_alphabet_are_ignored() {
    let row = |coefficients: &[u8]| Polynomial(coefficients.iter().copied().map(Element).collect());
    let bad_rows = [row(&[]), row(&[1]), row(&[1, 2, 3]), row(&[5, 0]), row(&[0, 200])];
    for case in cases() {
        let (faulty, sets) = (case.faulty(), ProcessSet::first(5).subsets().collect_vec());
        let is_candidate = |set: &ProcessSet| set.len() == 3 && set.is_subset(ProcessSet::first(4));
        let mut sharing = vec![Rows([].into()), Rows([row(&[1, 1]), row(&[1, 1])].into()), Points([].into())];
        sharing.extend([Points([Element(7)].into()), Points([Element(1); 2].into())]);
        sharing.extend(bad_rows.clone().map(|row| Rows([row].into())));
        sharing.extend((case.dealer() != faulty).then(|| Rows([row(&[1, 1])].into())));
        sharing
            .extend(sets.iter().filter(|set| case.dealer() != faulty || !is_candidate(set)).map(|&set| Members(set)));
        sharing.extend(sets.iter().filter(|set| !set.is_subset(case.correct())).map(|&set| Equal(set)));
        sharing.push(Shared(case.set));
        let events = [Open, Opened(Element(0)), Conflict(Process::FIRST, faulty)];
        let reconstruction = bad_rows.clone().map(Row).into_iter().chain(events).map(IvssMsg::Reconstruction);
        let outside = sharing.into_iter().map(IvssMsg::Sharing).chain(reconstruction);
        let outside = outside.chain([IvssMsg::Admitted(case.set)]).collect_vec();
        let moments = moments(&case, 20);
        assert!(moments.iter().any(|moment| moment.state.reconstruction.complete));
        for (moment, msg) in moments.iter().cartesian_product(&outside) {
            assert!(moment.ignores(faulty, msg), "{msg}");
        }
    }
}

#[test]
fn one_equal_for_several_peers_is_one_for_each() {
    for case in cases() {
        let (from, equal) = (Address::Process(case.faulty()), |peers| IvssMsg::Sharing(Equal(peers)));
        for (moment, peers) in moments(&case, 20).iter().cartesian_product(case.correct().subsets().collect_vec()) {
            let singly = peers.iter().map(|peer| equal(peer.into())).collect_vec();
            assert_eq!(moment.after(from, &[equal(peers)]), moment.after(from, &singly));
        }
    }
}

#[test]
fn sharing_sees_a_row_only_through_the_point_that_it_confirms() {
    let [case, _] = cases();
    let (Setup { params, field, .. }, start) = (case.setup, moments(&case, 1).swap_remove(0));
    for (row, point) in Polynomial::all(field, params).cartesian_product(field.elements()) {
        let messages = [Rows([row.clone()].into()), Points([point].into())].map(IvssMsg::Sharing);
        let (state, _) = start.after(Address::Process(case.faulty()), &messages);
        assert_eq!(state.sharing.confirmed.contains(case.faulty()), row.at(field, case.faulty()) == point);
    }
}

#[test]
fn equal_statements_commute() {
    for case in cases() {
        let pairs = ProcessSet::first(4).iter().permutations(2).map(|pair| (pair[0], pair[1])).collect_vec();
        let moments = moments(&case, 5);
        for (moment, [a, b]) in moments.iter().cartesian_product(pairs.iter().array_combinations()) {
            let read = |order: [&(Process, Process); 2]| {
                let (mut state, mut out) = (moment.state.clone(), Outbox::default());
                for &(i, j) in order {
                    let msg = IvssMsg::Sharing(Equal(j.into()));
                    let _ = moment.layer.receive(moment.process, &mut state, Address::Process(i), &msg, &mut out);
                }
                state
            };
            // Only a dealer with two sets in reach can tell the orders apart, and each set has its case.
            let (first, second) = (read([a, b]), read([b, a]));
            assert!(
                first == second || first.sharing.members != second.sharing.members && moment.process == case.dealer()
            );
        }
    }
}

#[test]
fn an_early_ready_has_the_effect_of_a_late_one() {
    let ([case, _], ready) = (cases(), [IvssMsg::Reconstruction(Ready)]);
    let (faulty, mut interpolations) = (Address::Process(case.faulty()), 0);
    let row = (faulty, IvssMsg::Reconstruction(Row(polynomial(case.params()).row(case.setup.field, case.faulty()))));
    let moments = moments(&case, 200).into_iter();
    for moment in moments.filter(|it| it.state.sharing.complete && it.state.reconstruction.value.is_none()) {
        for other in [&row, &(Address::Host, IvssMsg::Reconstruction(Open))] {
            let read = |order: [&(Address, IvssMsg); 2]| {
                let (mut state, mut out) = (moment.state.clone(), Outbox::default());
                for (from, msg) in order {
                    let _ = moment.layer.receive(moment.process, &mut state, *from, msg, &mut out);
                }
                (state, out.into_iter().collect_vec())
            };
            let early = read([&(faulty, ready[0].clone()), other]);
            assert_eq!(early, read([other, &(faulty, ready[0].clone())]));
            interpolations += usize::from(early.0.reconstruction.value.is_some());
        }
        assert!(moment.after(faulty, &ready).1.is_empty());
    }
    assert!(interpolations > 0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn reconstruction_commutes_with_adding_a_symmetric_polynomial(
        rows in vec((0..4_usize, [0..5_u8, 0..5]), 0..8),
        coefficients in [0..5_u8, 0..5, 0..5],
    ) {
        let setup @ Setup { params, field, .. } = setup();
        let run = |[secret, a, b]: [u8; 3]| {
            let mut free = [a, b].into_iter().map(Element);
            let shift = SymmetricPolynomial::new(params, Element(secret), || free.next().unwrap());
            let layer = Reconstruction { setup, members: ProcessSet::first(3), row: None, may_be_ready: true };
            let (mut state, mut out) = (ReconstructionState::default(), Outbox::default());
            layer.open(&mut state, &mut out);
            for (from, row) in &rows {
                let (from, row) = (Process::from_index(*from).unwrap(), Polynomial(row.map(Element)[..].into()));
                let _ = layer.receive_row(&mut state, from, &dealings::sum(field, &row, &shift.row(field, from)), &mut out);
            }
            (state.value.map(|value| field.sub(value, Element(secret))), out.into_iter().collect_vec())
        };
        prop_assert_eq!(run(coefficients), run([0; 3]));
    }
}

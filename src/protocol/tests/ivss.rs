use super::*;
use crate::algebra::SymmetricPolynomial;
use crate::protocol::ivss::IvssMsg::{Admitted, Reconstruction, Sharing};
use crate::protocol::ivss::reconstruction::ReconstructionMsg::{Conflict, Open, Row};
use crate::protocol::ivss::sharing::SharingMsg::{Equal, Members, Points, Rows, Shared};
use crate::protocol::ivss::{Ivss, IvssMsg};

const MEMBERS: &[u8] = &[1, 2, 3];

/// The polynomial is 0 everywhere.
fn sharing(dealer: u8, rules: Rules) -> Driven<Ivss> {
    let setup = Setup { rules, ..setup(4) };
    let polynomial = Some(SymmetricPolynomial::new(setup.params, Element(0), Element::default));
    Driven::new(Ivss { setup, dealer: p(dealer), polynomial })
}

fn dealt(coefficients: &[u8]) -> IvssMsg {
    Sharing(Rows([row(coefficients)].into()))
}

/// P2 has dealt, and only certification's word is missing.
fn nearly_shared(rules: Rules) -> Driven<Ivss> {
    let mut layer = sharing(2, rules);
    layer.takes(peer(2), dealt(&[0, 0]));
    layer.takes(peer(2), Sharing(Members(set(MEMBERS))));
    for &member in MEMBERS {
        assert_eq!(layer.takes(peer(member), Sharing(Equal(set(MEMBERS).without(p(member))))), []);
    }
    layer
}

fn shared(rules: Rules) -> Driven<Ivss> {
    let mut layer = nearly_shared(rules);
    assert_eq!(layer.takes(Address::Host, Admitted(set(MEMBERS))), [Sharing(Shared(set(MEMBERS)))]);
    layer
}

#[test]
fn sharing_refuses_what_no_correct_process_sends() {
    for (from, msg) in [
        (3, dealt(&[0, 0])),
        (2, dealt(&[0])),
        (2, Sharing(Rows([].into()))),
        (3, Sharing(Points([].into()))),
        (3, Sharing(Equal(set(&[3])))),
        (3, Sharing(Members(set(MEMBERS)))),
        (2, Sharing(Members(set(&[1, 2])))),
        (2, Sharing(Members(set(&[1, 2, 5])))),
        (2, Sharing(Shared(set(MEMBERS)))),
    ] {
        sharing(2, Rules::Repaired).is_unmoved(peer(from), msg, Reading::Malformed);
    }
}

#[test]
fn sharing_keeps_nothing_that_it_does_not_need() {
    let mut layer = sharing(2, Rules::Repaired);
    layer.is_unmoved(Address::Host, Admitted(set(MEMBERS)), Reading::Later);
    layer.is_unmoved(peer(3), Sharing(Equal(set(&[1]))), Reading::Later);
    let points = Sharing(Points([Element(0)].into()));
    let mut layer = nearly_shared(Rules::Repaired);
    layer.is_unmoved(peer(2), dealt(&[1, 1]), Reading::Done);
    layer.is_unmoved(peer(1), points.clone(), Reading::Done);
    layer.is_unmoved(peer(4), Sharing(Equal(set(MEMBERS))), Reading::Done);
    layer.is_unmoved(Address::Host, Admitted(set(&[1, 2, 4])), Reading::Done);
    let mut layer = shared(Rules::Repaired);
    assert!(layer.state.sharing.complete);
    layer.is_unmoved(peer(3), points, Reading::Done);
}

#[test]
fn the_members_are_the_dealers_own_and_it_announces_them_once() {
    let mut dealer = sharing(1, Rules::Repaired);
    dealer.is_unmoved(peer(1), Sharing(Members(set(MEMBERS))), Reading::Done);
    let mut other = sharing(2, Rules::Repaired);
    other.takes(peer(2), Sharing(Members(set(MEMBERS))));
    other.is_unmoved(peer(2), Sharing(Members(set(&[2, 3, 4]))), Reading::Done);
}

#[test]
fn rows_are_kept_in_one_order_and_dropped_once_they_can_tell_no_more() {
    let after = |publishers: &[u8]| {
        let mut layer = shared(Rules::Repaired);
        layer.takes(Address::Host, Reconstruction(Open));
        for &publisher in publishers {
            layer.takes(peer(publisher), Reconstruction(Row(row(&[0, 0]))));
        }
        layer.state.reconstruction.rows.iter().map(|(from, _)| from.number()).collect::<Vec<_>>()
    };
    assert_eq!([&[1, 3][..], &[3, 1], &[1, 2, 3]].map(after), [vec![1, 3], vec![1, 3], vec![]]);
}

#[test]
fn as_printed_only_a_conflict_within_m_is_reported() {
    let mut layer = shared(Rules::Variant(Variant::OutsiderRows));
    let mut publish = |from, constant| layer.takes(peer(from), Reconstruction(Row(row(&[constant, 0]))));
    assert_eq!(
        [publish(1, 0), publish(4, 1), publish(2, 2)],
        [vec![], vec![], vec![Reconstruction(Conflict(ME, p(2)))]]
    );
}

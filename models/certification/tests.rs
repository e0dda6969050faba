//! What the model leaves out adds nothing.

use super::*;
use crate::address::Address;
use crate::models::ivss::SECRET;
use crate::models::walks::moments;
use crate::protocol::Rules;
use crate::protocol::certification::CertificationMsg::{Checked, Opened};

/// A case for every row that the faulty member could publish.
fn cases() -> impl Iterator<Item = History> {
    let setup = Setup::for_checking(Params::new(4, 1).unwrap(), Rules::Repaired);
    let placement = Placement::last(setup.params);
    let members = ProcessSet::first(2).with(placement.traitor());
    Polynomial::all(setup.field, setup.params).map(move |row| History::new(setup, placement, members, row))
}

#[test]
fn rows_that_conflict_with_the_same_members_give_the_same_runs() {
    let runs = |case: &History| {
        let without_value = |msg| match msg {
            Opened { value, .. } => Err(value == SECRET),
            _ => Ok(msg),
        };
        let moments = moments(case, 20).into_iter();
        moments.map(|moment| moment.sent.into_iter().map(without_value).collect_vec()).collect_vec()
    };
    for alike in cases().into_group_map_by(History::opponents).values() {
        assert!(alike.iter().map(runs).all_equal());
    }
}

#[test]
fn a_list_with_an_unshared_instance_is_never_checked() {
    let case = cases().next().unwrap();
    let (round, lister) = (Round::FIRST, case.faulty());
    let list = List { round, instances: vec![(DEALER, TARGET.into()), (lister, TARGET.into())] };
    let checks_lister = |msg: &_| matches!(msg, Checked { clearance, .. } if clearance.listers.contains(lister));
    let moments = moments(&case, 50);
    assert!(moments.iter().any(|moment| moment.sent.iter().any(checks_lister)));
    for moment in moments {
        assert!(!moment.after(Address::Process(lister), std::slice::from_ref(&list)).1.iter().any(checks_lister));
    }
}

//! Exact tests of secrecy: every polynomial is enumerated.

use std::collections::{BTreeMap, VecDeque};

use itertools::Itertools;

use super::*;
use crate::algebra::Element;
use crate::protocol::Rules;
use crate::protocol::layer::Target;
use crate::{Params, Process};

/// All that `faulty` is sent while the others run sharing to its end, with P1 as dealer.
fn view(setup: Setup, faulty: Process, polynomial: SymmetricPolynomial) -> Vec<(Process, IvssMsg)> {
    let correct = setup.params.everyone().without(faulty);
    let layer = Ivss { setup, dealer: Process::FIRST, polynomial: Some(polynomial) };
    let (mut seen, mut queue) = (Vec::new(), VecDeque::new());
    let mut route = |from: Process, out: Outbox<IvssMsg>, queue: &mut VecDeque<_>| {
        for (target, msg) in out {
            let recipients = match target {
                Target::One(process) => process.into(),
                Target::Each | Target::ACast => setup.params.everyone(),
                Target::Host => ProcessSet::EMPTY,
            };
            seen.extend(recipients.contains(faulty).then(|| (from, msg.clone())));
            queue.extend((recipients & correct).iter().map(|to| (to, Address::Process(from), msg.clone())));
        }
    };
    let mut states = BTreeMap::new();
    for me in correct.iter() {
        let mut out = Outbox::default();
        states.insert(me, layer.start(me, &mut out));
        route(me, out, &mut queue);
        queue.push_back((me, Address::Host, IvssMsg::Admitted(correct)));
    }
    for _ in 0..1000 {
        let Some((me, from, msg)) = queue.pop_front() else { break };
        let mut out = Outbox::default();
        if layer.receive(me, states.get_mut(&me).unwrap(), from, &msg, &mut out) == Reading::Later {
            queue.push_back((me, from, msg));
        }
        route(me, out, &mut queue);
    }
    assert!(states.values().all(|state| state.sharing.complete));
    seen
}

/// For each secret, the sorted views over all polynomials.
fn distributions(rules: Rules, faulty: Process) -> Vec<Vec<Vec<(Process, IvssMsg)>>> {
    let setup = Setup::for_checking(Params::new(4, 1).unwrap(), rules);
    let elements = setup.field.elements();
    let for_secret = |secret: Element| {
        let views = elements.clone().cartesian_product(elements.clone()).map(|(a, b)| {
            let mut free = [a, b].into_iter();
            view(setup, faulty, SymmetricPolynomial::new(setup.params, secret, || free.next().unwrap()))
        });
        views.sorted().collect()
    };
    elements.clone().map(for_secret).collect()
}

#[test]
fn a_faulty_view_has_the_same_distribution_for_every_secret() {
    for faulty in ProcessSet::first(4).without(Process::FIRST).iter() {
        let distributions = distributions(Rules::Repaired, faulty);
        assert_eq!((distributions.len(), distributions[0].iter().dedup().count()), (5, 25));
        assert!(distributions.iter().all_equal());
    }
}

#[test]
fn publishing_rows_early_breaks_secrecy() {
    let rules = Rules::Mutant("rows-early".parse().unwrap());
    assert!(!distributions(rules, Process::try_from(4).unwrap()).iter().all_equal());
}

/// E9. Over the integers, whatever the coefficients, fᵢ(0) = s + a·i gives away s mod i.
#[test]
fn integer_shares_leak_the_secret_and_field_shares_do_not() {
    let (index, field) = (4, crate::algebra::Field::Gf5);
    for secret in 0..4_i32 {
        assert!((-50..50).all(|a| (secret + a * index).rem_euclid(index) == secret));
        let share = |a| field.evaluate(&[Element(secret as u8), a], Process::try_from(4).unwrap());
        assert!(field.elements().map(share).sorted().eq(field.elements()));
    }
}

//! What lies outside the model's alphabet adds nothing.

use itertools::Itertools;

use super::*;
use crate::address::Address;
use crate::algebra::Element;
use crate::check::Options;
use crate::models::placement::Placement;
use crate::models::walks::moments;
use crate::protocol::Rules;
use crate::protocol::coin::CoinMsg::{self, Accept, Attach, Attached, Enable, Enabled, Opened, Output, Shared, Value};
use crate::protocol::coin::attachments::Attachment;
use crate::{Params, Process, ProcessSet};

fn setup() -> Setup {
    Setup::for_checking(Params::new(4, 1).unwrap(), Rules::Repaired)
}

fn placement() -> Placement {
    Placement::last(setup().params)
}

#[test]
fn the_core_ignores_what_the_model_does_not_offer() {
    let (faulty, sets) = (placement().traitor(), ProcessSet::first(4).subsets().collect_vec());
    let offered = CoreCase::enablings(setup()).collect_vec();
    let enablings = iproduct!(&sets, &sets).map(|(&counted, &supporters)| Enable { counted, supporters });
    let mut outside = enablings.filter(|msg| !offered.contains(msg)).collect_vec();
    outside.extend(sets.iter().filter(|set| set.len() != 3).map(|&set| Accept(set)));
    outside.extend([Attached(faulty), Value { target: faulty, zero: true }]);
    for case in CoreCase::all(setup(), placement(), Ivss::Total) {
        let moments = moments(&case, 10);
        assert!(moments.iter().any(|moment| moment.state.output.is_some()));
        for (moment, msg) in iproduct!(&moments, &outside) {
            assert!(moment.ignores(faulty, msg), "{msg}");
        }
    }
}

#[test]
fn values_decide_the_bit_and_nothing_else() {
    let run = |zeros| {
        let case = CoreCase {
            setup: setup(),
            placement: placement(),
            ivss: Ivss::Total,
            accepted: ProcessSet::first(3),
            zeros,
        };
        let without_bit = |msg| match msg {
            Output { coin, counted } => {
                assert_eq!(coin, (counted & zeros).is_empty().into());
                Err(counted)
            }
            _ => Ok::<CoinMsg, _>(msg),
        };
        let moments = moments(&case, 20).into_iter();
        moments.map(|moment| moment.sent.into_iter().map(without_bit).collect_vec()).collect_vec()
    };
    assert!(run(ProcessSet::EMPTY).iter().flatten().any(Result::is_err));
    assert!(ProcessSet::first(4).subsets().map(run).all_equal());
}

#[test]
fn the_attachments_of_one_process_touch_no_other() {
    let (target, other) = (Process::FIRST, placement().traitor());
    let mut moments =
        moments(&AttachmentCase { setup: setup(), placement: placement(), target, ivss: Ivss::Total }, 20);
    let events = [Enabled, Shared(other), Opened { dealer: target, target, value: Element(1) }];
    for (moment, dealers) in iproduct!(0..moments.len(), ProcessSet::first(5).subsets().collect_vec()) {
        let moment = &mut moments[moment];
        let alone = moment.after(Address::Host, &events);
        let (attached, _) = moment.after(Address::Process(other), &[Attach(dealers)]);
        let before = std::mem::replace(&mut moment.state, attached);
        let (mut state, mut sent) = moment.after(Address::Host, &events);
        moment.state = before;
        state.own.targets[other.index()] = Attachment::Unknown;
        sent.retain(|msg| !matches!(msg, CoinMsg::Open { target, .. } if *target == other));
        assert_eq!((state, sent), alone);
    }
}

#[test]
fn a_value_is_the_sum_of_its_secrets_in_either_order() {
    let (target, dealers, field) = (Process::FIRST, ProcessSet::first(2), setup().field);
    let mut start = moments(&AttachmentCase { setup: setup(), placement: placement(), target, ivss: Ivss::Total }, 1)
        .swap_remove(0);
    start.state = start.after(Address::Host, &dealers.iter().map(Shared).chain([Enabled]).collect_vec()).0;
    start.state = start.after(Address::Process(target), &[Attach(dealers)]).0;
    for (a, b) in iproduct!(field.elements(), field.elements()) {
        let secrets = dealers.iter().zip([a, b]).map(|(dealer, value)| Opened { dealer, target, value });
        for order in secrets.permutations(2) {
            assert_eq!(start.after(Address::Host, &order).1, [Value { target, zero: (a.0 + b.0) % 4 == 0 }]);
        }
    }
}

/// The handover has teeth of its own: no process gets as far as a coin here.
#[test]
fn totality_fails_if_one_process_is_enabled_and_another_never_is() {
    let setup = Setup { rules: Rules::Mutant("early-accept-dropped".parse().unwrap()), ..setup() };
    let model = Model::new("core", "", Scope::default()).cases(CoreCase::all(setup, placement(), Ivss::Total).take(1));
    let report = model.check(&Options { property: Some("totality".into()), ..Options::default() }).unwrap();
    let story = format!("{:#}", report.counterexample.unwrap());
    assert!(story.contains("at step 5, and has no coin") && !story.contains("took its coin"), "{story}");
}

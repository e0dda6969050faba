//! Timers, random choices, storage, repeats and panics, in every search.

use std::num::NonZeroU32;

use abalab::check::{Case, Offer, Options, Property, Search, Trace, Verdict, When};
use stateright::actor::model_timeout;

use crate::script::{On, Script, assert_has, below, case, check, ends_with, faulty, model, verified, violated, with};

/// P1 goes through a timer, a draw and a restart, and then P2 panics on hearing twice from P3.
fn eventful() -> Case<Script, u32> {
    let script = case(|me, state, on, out| match (me, on) {
        (0, On::Start(None)) => out.set_timer(7.into(), model_timeout()),
        (0, On::Timer(7)) => out.choose_random("die", vec![1.into(), 6.into()]),
        (0, On::Random(6)) => out.save(6.into()),
        (0, On::Start(Some(6))) => out.send(1.into(), 1),
        (1, On::Msg(0, 1)) => state[0] = 1,
        (1, On::Msg(2, 9)) if state[0] > 0 => {
            state[0] += 1;
            assert!(state[0] < 3, "<once> is enough");
        }
        _ => {}
    });
    script.faulty_may_send([9]).with_restarts(1).property(below(9))
}

#[test]
fn a_trace_shows_every_kind_of_event_and_is_stored_as_version_2() {
    let report = check(eventful());
    let (told, svg) = report.counterexample.as_ref().map(|it| (it.to_string(), it.svg())).unwrap();
    assert_has(
        &told,
        &[
            "1. P1 times out on 7",
            "2. P1 draws 6 for \"die\"\n       P1 saves 6",
            "3. P1 crashes and restarts, with 6 stored",
        ],
    );
    assert_has(
        &told,
        &["from P1, sent in step 3", "\"9\" again from P3 (faulty)", "P2 panics: <once> is enough (at tests/"],
    );
    assert_has(&svg, &["times out on 7", "&lt;once&gt;"]);
    assert_has(&report.scope.bounds, &["restart at most once"]);
    assert_eq!(report.property("no-panic").unwrap().verdict, Verdict::Violated);
    let stored = Trace::from_json(include_str!("../fixtures/trace-check-v2.json")).unwrap();
    assert_eq!(report.trace, Some(stored.clone()));
    assert_eq!(model(eventful()).replay(&stored).unwrap().to_string(), told);
    let error = model(eventful().with_restarts(0)).replay(&stored).unwrap_err();
    assert_has(&error.to_string(), &["step 3", "cannot happen here"]);
}

#[test]
fn a_restart_keeps_only_storage_and_happens_only_so_often() {
    let counts_starts = |restarts| {
        let script = case(|_, state, on, out| {
            if let On::Start(stored) = on {
                state[0] = stored.map_or(0, |starts| starts + 1);
                out.save(state[0].into());
            }
        });
        script.with_restarts(restarts).property(Property::always("few", "", |views: &[u32]| views[0] + views[1] < 3))
    };
    verified(counts_starts(2));
    violated(counts_starts(3));
    let stale_timer = case(|_, state, on, out| match on {
        On::Start(None) => {
            out.set_timer(0.into(), model_timeout());
            out.save(0.into());
        }
        On::Start(Some(_)) => state.push(1),
        _ => state[0] = state.len() as u32,
    });
    verified(stale_timer.with_restarts(1).property(below(2)));
}

#[test]
fn a_cancelled_timer_never_fires_and_any_other_does() {
    let script = |_, state: &mut Vec<u32>, on, out: &mut stateright::actor::Out<Script>| match on {
        On::Start(_) => [1, 2].into_iter().for_each(|timer| out.set_timer(timer.into(), model_timeout())),
        On::Timer(timer) => {
            state[0] += timer;
            out.cancel_timer((3 - timer).into());
        }
        _ => {}
    };
    let fired = Property::finally("fired", "", |views: &[u32]| !views.contains(&0));
    let both = Property::sometimes("both", "", |views| views == [1, 2]);
    let timers = || case(script).property(below(3)).property(fired.clone()).property(both.clone());
    assert_eq!(model(timers()).check(&with(Search::Tabulated)).unwrap().verdict, Verdict::Verified);
    let report = verified(timers());
    assert_has(&report.scope.bounds, &["runs that timers keep going"]);
}

/// P1 sends one message or two, and P2 counts them.
fn counter(copies: usize) -> Case<Script, u32> {
    let once = |me, state: &mut Vec<u32>, on, out: &mut _| count(me, state, on, out, 1);
    let twice = |me, state: &mut Vec<u32>, on, out: &mut _| count(me, state, on, out, 2);
    if copies == 1 { case(once) } else { case(twice) }
}

fn count(me: usize, state: &mut [u32], on: On, out: &mut stateright::actor::Out<Script>, copies: usize) {
    match (me, on) {
        (0, On::Start(_)) => (0..copies).for_each(|_| out.send(1.into(), 0)),
        (1, On::Msg(..)) => state[0] += 1,
        _ => {}
    }
}

#[test]
fn a_correct_message_arrives_as_often_as_it_was_sent_unless_the_network_duplicates() {
    verified(counter(1).property(ends_with([0, 1])));
    verified(counter(2).property(ends_with([0, 2])));
    assert_has(&violated(counter(1).with_duplicates().property(below(2))), &["again from P1"]);
}

#[test]
fn a_faulty_process_repeats_itself_and_an_ideal_a_cast_does_not() {
    violated(counter(1).faulty_may_send([5]).property(below(3)));
    verified(counter(1).offering(Offer::faulty_acast(faulty(), "once", [5])).property(below(3)));
    verified(counter(1).offering([Offer::ideal(5)]).property(below(3)));
}

#[test]
fn a_bound_on_repeats_is_in_the_scope_exactly_when_it_cuts_a_run() {
    let endless = |limit| model(counter(1).faulty_may_send([5]).property(below(limit)));
    for search in [Search::OnDemand, Search::Unreduced] {
        let report = endless(99).check(&with(search)).unwrap();
        assert_eq!((report.verdict, report.repeats), (Verdict::Verified, Some(3)));
        assert_has(&report.scope.bounds, &["each message reaches a process at most 3 times"]);
        let bounded = Options { repeats: NonZeroU32::new(7), ..with(search) };
        assert_eq!(endless(8).check(&bounded).unwrap().verdict, Verdict::Violated);
        assert_eq!(endless(9).check(&bounded).unwrap().repeats, Some(7));
        assert_eq!(model(counter(2).property(below(9))).check(&bounded).unwrap().repeats, None);
    }
    let beyond = endless(7).check(&Options::default()).unwrap();
    assert_eq!((beyond.verdict, beyond.searches), (Verdict::Violated, [Search::Hunt].into()));
}

#[test]
fn a_retransmission_outlasts_a_drop_and_then_keeps_no_run_going() {
    let stubborn = || {
        case(|me, state, on, out| match (me, on) {
            (_, On::Start(_)) => out.set_timer(0.into(), model_timeout()),
            (0, On::Timer(_)) => {
                out.send(1.into(), 0);
                out.set_timer(0.into(), model_timeout());
            }
            (1, On::Timer(_)) => state[0] = 1,
            (1, On::Msg(..)) if state[0] == 1 => state[0] = 2,
            _ => {}
        })
    };
    verified(stubborn().property(ends_with([0, 2])));
    assert_has(&violated(stubborn().property(ends_with([0, 3]))), &["The run can end here", "P2's view is 2."]);
}

#[test]
fn if_no_run_can_end_liveness_is_broken_or_vacuous() {
    let restless = || {
        case(|_, state, _, out| {
            state[0] ^= 1;
            out.set_timer(0.into(), model_timeout());
        })
    };
    assert_has(&violated(restless().property(ends_with([5, 5]))), &["repeat for ever"]);
    let report = model(restless().property(ends_with([0, 0]))).check(&Options::default()).unwrap();
    assert_eq!((report.verdict, report.properties[0].verdict), (Verdict::Incomplete, Verdict::Vacuous));
}

#[test]
fn a_panic_counts_only_if_a_run_reaches_it() {
    let asserts = |ready: When<u32>| {
        let script = case(|_, state, on, out| match on {
            On::Msg(_, 1) if state[0] == 0 => {
                state[0] = 1;
                out.send(2.into(), 1);
            }
            On::Msg(_, 2) => assert_eq!(state[0], 1),
            _ => {}
        });
        script.offering([Offer::ideal(1), Offer::ideal(2).after(ready)]).property(below(9))
    };
    let [first, second] = [0, 1].map(|index| When::Sent(abalab::Process::from_index(index).unwrap(), 1));
    let safe = || asserts(When::all([first.clone(), second.clone()]));
    verified(safe());
    assert_eq!(model(safe()).check(&with(Search::Tabulated)).unwrap().verdict, Verdict::Verified);
    assert_has(&violated(asserts(first)), &["P2 panics: assertion", "This breaks no-panic"]);
    assert_has(&violated(case(|me, _, _, _| assert_eq!(me, 0)).property(below(1))), &["P2 starts\n       P2 panics"]);
}

#[test]
fn a_panic_in_a_property_is_an_error() {
    let wrong = Property::always("wrong", "", |views: &[u32]| views[2] == 0);
    let error = model(counter(1).property(wrong)).check(&Options::default()).unwrap_err();
    assert_has(&error.to_string(), &["panics outside its actors", "out of bounds"]);
}

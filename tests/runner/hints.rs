//! A true hint shrinks the search and is named in the scope. A false one is an error that shows where.

use abalab::Process;
use abalab::address::Address;
use abalab::check::{Case, CheckError, Offer, Options, Property, Search, Verdict, When};
use stateright::actor::model_timeout;

use crate::script::{Numbers, On, Script, assert_has, below, case, ends_with, model, verified, violated, with};

/// Lists what it hears. Once a random choice has opened it, it shows 1 if it has heard three things.
fn collector() -> Case<Script, u32> {
    let script = case(|me, state, on, out| {
        match on {
            On::Start(_) if me == 0 => out.choose_random("opens", vec![0.into(), 0.into()]),
            On::Msg(_, item) | On::Random(item) if !state[1..].contains(&item) => state.push(item),
            _ => {}
        }
        state[0] = u32::from(is_open(state) && state.len() > 4);
    });
    script.offering((1..=3).map(due))
}

fn possible(msg: u32) -> Offer<u32> {
    Offer::ideal(msg).to(Process::FIRST)
}

fn due(msg: u32) -> Offer<u32> {
    possible(msg).due(When::always())
}

fn is_open(state: &Numbers) -> bool {
    state[1..].contains(&0)
}

fn refuted(case: Case<Script, u32>) -> String {
    let model = model(case);
    let errors = [Options::default(), with(Search::OnDemand)].map(|options| match model.check(&options) {
        Err(CheckError::Hint(cause)) => cause,
        other => panic!("{other:?}"),
    });
    assert_ne!(model.check(&with(Search::Unreduced)).unwrap().verdict, Verdict::Incomplete);
    errors[0].clone()
}

#[test]
fn true_hints_shrink_each_reduced_search_and_are_named_in_the_scope() {
    let hinted = || collector().forgetting(|state| state[1..].sort()).holding_back(|state, _| !is_open(state));
    for search in [Search::OnDemand, Search::Tabulated] {
        let [plain, small] =
            [collector(), hinted()].map(|it| model(it.property(ends_with([1, 0]))).check(&with(search)).unwrap());
        assert_eq!((plain.verdict, small.verdict), (Verdict::Verified, Verdict::Verified));
        assert!(2 * small.states < plain.states, "{search}: {} and {}", small.states, plain.states);
        assert_eq!((plain.audited_runs, small.audited_runs), (None, Some(300)));
        assert_has(&small.scope.bounds, &["hints were used, and audited on 300 sampled runs"]);
    }
    let by_default = model(hinted().property(below(2))).check(&Options::default()).unwrap();
    assert_eq!(by_default.audited_runs, Some(2_000));
    verified(hinted().property(below(2)));
    violated(hinted().property(below(1)));
}

#[test]
fn forgetting_what_matters_cannot_hide_a_violation() {
    let error = refuted(collector().forgetting(|state| state.truncate(3)).property(below(1)));
    assert_has(
        &error,
        &["the hint forget is false. When P1 gets", "it shows 0, and the actor shows 1", "Before that it got:\n  1. "],
    );
}

#[test]
fn a_false_hint_cannot_make_a_counterexample() {
    assert_has(
        &refuted(collector().forgetting(|state| state.truncate(3)).property(ends_with([1, 0]))),
        &["the hint forget is false"],
    );
    assert_has(
        &refuted(collector().holding_back(|_, &msg| msg == 2).property(ends_with([1, 0]))),
        &["the hint is_early is false"],
    );
}

#[test]
fn holding_back_what_matters_cannot_hide_a_violation() {
    // The message is only put aside, but it never stops being early.
    let error = refuted(collector().holding_back(|_, &msg| msg == 9).faulty_may_send([9]).property(below(2)));
    assert_has(&error, &["the hint is_early is false", "\"9\" from P3"]);
}

#[test]
fn holding_back_what_the_actor_drops_cannot_hide_that() {
    let dropper = case(|me, state, on, out| match on {
        On::Start(_) => [1, 2].into_iter().for_each(|msg| out.send(me.into(), msg)),
        On::Msg(_, msg) if msg == state[0] + 1 => state[0] = msg,
        _ => {}
    });
    let error = refuted(dropper.holding_back(|state, &msg| msg > state[0] + 1).property(ends_with([2, 2])));
    assert_has(&error, &["the hint is_early is false", "no run that holds back \"2\""]);
}

#[test]
fn each_way_in_which_forgetting_changes_a_step_is_named() {
    // It notes an offer, and then sends itself that number less 10.
    let prompted = |number: u32| {
        let script = case(|me, state, on, out| match (on, state.len() > 1) {
            (On::Msg(_, offer @ 10..), _) => {
                state.push(offer);
                out.send(me.into(), offer - 10);
            }
            (On::Msg(_, 1), false) => out.send(Address::Later.into(), 1),
            (On::Msg(_, 2), false) | (On::Msg(_, 3), true) | (On::Msg(_, 6), _) => panic!("on purpose"),
            (On::Msg(_, 4), true) => out.broadcast(&[Address::Host.into(); 2], &7),
            (On::Msg(_, 5), true) => out.cancel_timer(0.into()),
            (On::Start(_), _) => out.set_timer(0.into(), model_timeout()),
            _ => {}
        });
        script.offering([due(10 + number)]).forgetting(|state| state.truncate(1)).property(below(1))
    };
    for (number, difference) in [
        (1, "having kept only [ 0, ], it defers it, and the actor does not.\nThe actor's state was [0, 11]."),
        (2, "it panics, and the actor does not"),
        (3, "it goes on, and the actor panics"),
        (4, "it sends nothing, and the actor sends \"7\"."),
        (5, "it has other timers, choices or storage than the actor"),
    ] {
        assert_has(&refuted(prompted(number)), &[difference]);
    }
    let both_panic = model(prompted(6)).check(&Options { keep_going: true, ..with(Search::OnDemand) });
    assert_eq!(both_panic.unwrap().trace.unwrap().property, "no-panic");
}

#[test]
fn a_message_that_the_actor_acts_on_is_not_early() {
    for (msg, deed) in [(1, "panics"), (2, "sends \"7\""), (3, "shows 1")] {
        let eager = case(|_, state, on, out| match on {
            On::Msg(_, 1) => panic!("on purpose"),
            On::Msg(_, 2) => out.send(Address::Host.into(), 7),
            On::Msg(_, 3) => state[0] = 1,
            _ => {}
        });
        let error = refuted(eager.offering([due(msg)]).holding_back(|_, _| true).property(below(2)));
        assert_has(&error, &[&format!("the hint says that it may wait, but the actor {deed}")]);
    }
}

/// The runs on which the hints were found true.
fn audited(case: Case<Script, u32>, runs: u64) -> u64 {
    let options = Options { runs: Some(runs), ..with(Search::OnDemand) };
    model(case).check(&options).unwrap().audited_runs.unwrap()
}

#[test]
fn holding_one_message_back_may_take_holding_later_ones_too() {
    // Once it has 0, it shows the first of the others.
    let first = case(|_, state, on, _| {
        if let On::Msg(_, msg) = on {
            state.push(msg);
        }
        state[0] = state[1..].iter().copied().find(|&msg| msg > 0 && is_open(state)).unwrap_or(0);
    });
    let first = first.offering((0..3).map(due)).holding_back(|state, &msg| msg == 1 && !is_open(state));
    assert_eq!(audited(first.property(below(3)), 100), 100);
}

#[test]
fn a_timer_is_not_put_off_to_save_a_hint() {
    // Its timer finds 1 there, or not, or comes after 0. The hint loses the first of those endings.
    let timed = case(|me, state, on, out| {
        match on {
            On::Start(_) if me == 0 => out.set_timer(0.into(), model_timeout()),
            On::Timer(_) if is_open(state) => state.push(13),
            On::Timer(_) if state.len() == 1 => state.push(12),
            On::Msg(_, msg) => state.push(msg),
            _ => {}
        }
        state[0] = if is_open(state) { state.iter().find(|&&it| it > 10).map_or(1, |it| it - 10) } else { 0 };
    });
    let timed = timed.offering([0, 1].map(due)).holding_back(|state, &msg| msg == 1 && !is_open(state));
    let never_1 = Property::finally("never-1", "", |views: &[u32]| views[0] != 1);
    let report = model(timed.property(never_1)).check(&with(Search::OnDemand));
    assert!(matches!(report, Err(CheckError::Hint(_))), "{report:?}");
}

#[test]
fn dropping_an_early_message_matters_only_if_it_is_due_and_the_run_can_end() {
    // It takes its messages in order, and 9 starts a timer that keeps it busy for ever.
    let dropper = |offers: Vec<_>| {
        let script = case(|_, state, on, out| match on {
            On::Msg(_, 9) | On::Timer(_) => {
                state.resize(3 - state.len(), 0);
                out.set_timer(0.into(), model_timeout());
            }
            On::Msg(_, msg) if msg == state[0] + 1 => state[0] = msg,
            _ => {}
        });
        let ends_above_0 = Property::finally("above-0", "", |views: &[u32]| views[0] > 0);
        script.offering(offers).holding_back(|state, &msg| msg == 2 && state[0] == 0).property(ends_above_0)
    };
    assert_eq!(audited(dropper(vec![due(1), possible(2)]), 50), 50);
    assert_eq!(audited(dropper(vec![due(1), due(2), due(9)]), 20), 20);
}

#[test]
fn a_run_with_too_many_ways_to_catch_up_does_not_count_as_audited() {
    // It counts messages, and shows on 0 whether 15 have come. A copy that holds them back tries each set of them.
    let counter = case(|me, state, on, out| match on {
        On::Start(_) if me == 0 => {
            state.push(0);
            (0..15).for_each(|_| out.send(me.into(), 1));
        }
        On::Msg(_, 0) => state[0] = if state[1] == 15 { 2 } else { 1 },
        On::Msg(_, 1) => state[1] += 1,
        _ => {}
    });
    let counter = counter.offering([due(0)]).holding_back(|state, &msg| msg == 1 && state[0] == 0);
    let runs = audited(counter.property(below(3)), 6);
    assert!((1..6).contains(&runs), "{runs}");
}

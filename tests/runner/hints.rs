//! A true hint shrinks the search and is named in the scope. A false one is an error that shows where.

use abalab::check::{Case, CheckError, Offer, Options, Search, Verdict, When};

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
    script.offering((1..=3).map(|item| Offer::ideal(item).due(When::always()).to(abalab::Process::FIRST)))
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

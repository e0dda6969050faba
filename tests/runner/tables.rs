//! The limits of the tabulated search, and what it does at them.

use abalab::check::{Case, CheckError, Offer, Options, Property, Search, Verdict};

use crate::script::{On, Script, assert_has, below, case, model, with};

/// Each shows the set of the faulty process's messages that it has read, as bits.
fn sets(messages: u32) -> Case<Script, u32> {
    case(|_, state, on, _| state[0] |= if let On::Msg(_, bit) = on { 1 << bit } else { 0 }).faulty_may_send(0..messages)
}

fn declined(case: Case<Script, u32>) -> String {
    match model(case).check(&Options { max_states: Some(10_000), ..with(Search::Tabulated) }) {
        Err(CheckError::Assumption(cause)) => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn it_takes_512_messages_for_one_process_and_no_more() {
    let deaf = |messages| case(|_, _, _, _| {}).faulty_may_send(0..messages).property(below(1));
    assert_eq!(model(deaf(512)).check(&with(Search::Tabulated)).unwrap().verdict, Verdict::Verified);
    assert_has(&declined(deaf(513)), &["more than 512 different messages for one process"]);
}

#[test]
fn it_declines_a_counter_before_its_table_has_run_away() {
    let counter = case(|_, state, on, _| state[0] += u32::from(on == On::Msg(2, 1)));
    assert_has(&declined(counter.faulty_may_send([1]).property(below(u32::MAX))), &["can react twice"]);
}

#[test]
fn a_model_that_it_declines_is_searched_on_demand_with_the_whole_budget() {
    // P1 could react twice to the first of its messages, which shows only once the tables are made.
    let forgetful = case(|me, state, on, _| match on {
        On::Msg(0..=2, bit) => state[0] |= 1 << bit,
        On::Msg(_, _) if me == 0 => state[0] &= !1,
        _ => {}
    });
    let forgetful = forgetful.faulty_may_send(0..3).offering([Offer::ideal(0)]).property(below(8));
    let model = model(forgetful).search(Search::Tabulated);
    let needed = model.check(&with(Search::OnDemand)).unwrap().states;
    let report = model.check(&Options { max_states: Some(needed + 2), ..Options::default() }).unwrap();
    assert_eq!((report.verdict, &report.searches), (Verdict::Verified, &[Search::OnDemand].into()));
}

#[test]
fn a_limit_says_whether_the_tables_or_the_global_states_grew() {
    let growth = |search, most| {
        let options = Options { max_states: Some(most), threads: 1, ..with(search) };
        let report = model(sets(7).property(below(128))).check(&options).unwrap();
        assert_eq!((report.verdict, report.states), (Verdict::Incomplete, report.states.max(most)));
        report.growth.map(|growth| (growth.process.is_some(), growth.depth, growth.global_states)).unwrap()
    };
    assert_eq!(growth(Search::Tabulated, 20), (true, 3, 0));
    assert!(matches!(growth(Search::Tabulated, 300), (false, _, 44)));
    assert!(matches!(growth(Search::Unreduced, 300), (false, _, 300)));
}

#[test]
fn the_number_of_threads_changes_neither_a_trace_nor_the_count_of_states() {
    let deep = Property::always("deep", "", |views: &[u32]| views.iter().map(|it| it.count_ones()).sum::<u32>() < 9);
    let model = model(sets(7).property(deep));
    let [one, four] = [1, 4].map(|threads| model.check(&Options { threads, ..with(Search::Tabulated) }).unwrap());
    assert_eq!((one.states, one.trace.unwrap()), (four.states, four.trace.unwrap()));
}

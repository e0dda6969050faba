//! How the searches are chosen, combined, limited and reported.

use std::time::Duration;

use abalab::check::{Case, CheckError, Model, Options, Property, Scope, Search, Stop, Verdict, merge};
use abalab::{Params, ParamsError};
use stateright::actor::model_timeout;

use crate::script::{On, Script, assert_has, below, case, model, verified, violated, with};

/// Both count their timeouts for ever, and tell each other.
fn clocks(limit: u32) -> Case<Script, u32> {
    let script = case(|me, state, on, out| {
        match on {
            On::Msg(_, time) => return state.resize(2, time),
            _ => state[0] += 1,
        }
        out.send((1 - me).into(), state[0]);
        out.set_timer(0.into(), model_timeout());
    });
    script.named(format!("limit {limit}")).property(below(limit))
}

#[test]
fn a_deep_bug_is_found_although_an_earlier_case_has_no_end() {
    let model = Model::new("clocks", "", Scope::default()).cases([clocks(u32::MAX), clocks(100)]);
    let report =
        model.check(&Options { threads: 1, timeout: Some(Duration::from_secs(60)), ..Options::default() }).unwrap();
    assert_eq!((report.verdict, report.stopped, &report.searches), (Verdict::Violated, None, &[Search::Hunt].into()));
    assert_eq!(report.trace.map(|trace| (trace.steps(), trace.case)), Some((99, "limit 100".to_owned())));
}

#[test]
fn a_hunt_depends_on_its_seed_and_not_on_its_threads() {
    let rare = case(|_, state, on, _| match on {
        On::Msg(_, msg) if state[0] < 3 => state[0] = if msg == state[0] { msg + 1 } else { 0 },
        _ => {}
    });
    let model = model(rare.faulty_may_send(0..8).property(below(3)));
    let hunt = |seed, threads| {
        let report = model.check(&Options { seed, threads, runs: None, ..with(Search::Hunt) }).unwrap();
        (report.runs, report.trace.unwrap())
    };
    assert_eq!(hunt(1, 1), hunt(1, 4));
    assert!((2..6).any(|seed| hunt(seed, 1).0 != hunt(1, 1).0));
}

#[test]
fn a_hunt_never_verifies_and_shards_split_its_runs() {
    let model = model(case(|_, _, _, _| {}).property(below(1)));
    let hunt = |shard: &str| model.check(&Options { shard: shard.parse().ok(), ..with(Search::Hunt) }).unwrap();
    let whole = hunt("");
    assert_eq!((whole.verdict, whole.runs, whole.is_sampled()), (Verdict::Incomplete, 300, true));
    assert_has(&whole.to_string(), &["sampled (1 case, 300 runs", "sampling cannot verify"]);
    let shards = ["1/2", "2/2"].map(hunt);
    assert_eq!(shards[0].runs, 150);
    let merged = merge(shards).unwrap().remove(0);
    assert_eq!((merged.verdict, merged.runs), (Verdict::Incomplete, 300));
}

#[test]
fn an_unfinished_search_says_what_grew() {
    let report = model(clocks(u32::MAX)).check(&Options { max_states: Some(3_000), ..Options::default() }).unwrap();
    let growth = report.growth.as_ref().unwrap();
    assert_eq!(
        (report.stopped, growth.search, growth.parts[0].name.as_str()),
        (Some(Stop::MaxStates), Search::OnDemand, "field 0")
    );
    assert!(growth.depth > 5 && growth.process.is_some() && growth.messages[0].values > 5, "{growth:?}");
    assert_has(&report.to_string(), &["reached    depth", "grew       P", "try        "]);
}

#[test]
fn time_and_memory_limits_hold_in_every_search() {
    // Each list of different messages is a state.
    let hoarder = case(|_, state, on, _| match on {
        On::Msg(_, msg) if !state[1..].contains(&msg) => state.push(msg),
        _ => {}
    });
    let model = model(hoarder.faulty_may_send(0..30).property(below(1)));
    for search in Search::ALL.iter().copied().map(Some).chain([None]) {
        let options = Options { search, runs: Some(u64::MAX), ..Options::default() };
        let short = Options { timeout: Some(Duration::from_millis(50)), ..options.clone() };
        let stops =
            [short, Options { max_memory: Some(1), ..options }].map(|options| model.check(&options).unwrap().stopped);
        assert_eq!(stops, [Some(Stop::Timeout), Some(Stop::Memory)], "{search:?}");
    }
}

#[test]
fn a_process_may_get_thousands_of_different_messages() {
    let picky = |wanted| {
        let script = case(|_, state, on, _| state[0] |= u32::from(on == On::Msg(2, 2_999)));
        script.faulty_may_send(0..wanted).property(below(1))
    };
    let verdict = |wanted| model(picky(wanted)).check(&Options::default()).unwrap().verdict;
    assert_eq!([2_999, 3_000].map(verdict), [Verdict::Verified, Verdict::Violated]);
}

#[test]
fn a_limit_after_a_violation_does_not_lose_the_trace() {
    // The two processes are symmetric, and only P2's view is restricted.
    let script = case(|_, state, on, _| state[0] |= if let On::Msg(_, bit) = on { 1 << bit } else { 0 });
    let model =
        model(script.faulty_may_send(0..5).property(Property::always("low", "", |views: &[u32]| views[1] != 7)));
    let options = |max_states, threads| Options { max_states, threads, keep_going: true, ..with(Search::Tabulated) };
    let (all, mut cut_short) = (model.check(&options(None, 1)).unwrap().states, 0);
    for (most, threads) in itertools::iproduct!((64..all).step_by(16), [1, 3]) {
        let report = model.check(&options(Some(most), threads)).unwrap();
        assert_eq!(report.verdict == Verdict::Violated, report.trace.is_some(), "{report}");
        cut_short += usize::from(report.trace.is_some() && report.stopped.is_some());
    }
    assert!(cut_short > 0);
}

#[test]
fn too_many_faults_show_why_the_bound_is_needed() {
    assert!(Params::new(3, 1).is_err());
    assert_eq!(Params::beyond_resilience(3, 3), Err(ParamsError::NoneCorrect { n: 3, t: 3 }));
    // Each votes for its own index, and shows a value, plus one, once n−t = 2 have voted for it.
    let vote = || {
        let script = case(|me, state, on, _| match on {
            On::Msg(2, value) if value == me as u32 => state[0] = value + 1,
            _ => {}
        });
        script.property(Property::always("agreement", "", |views| views != [1, 2]))
    };
    verified(vote());
    violated(vote().faulty_may_send([0, 1]));
}

#[test]
fn a_faulty_message_that_leads_to_an_unknown_address_is_an_error() {
    let astray = case(|_, _, on, out| {
        if let On::Msg(..) = on {
            out.send(9.into(), 0);
        }
    });
    let report = model(astray.faulty_may_send([1]).property(below(1))).check(&with(Search::OnDemand));
    assert!(matches!(report, Err(CheckError::Unsupported { .. })), "{report:?}");
}

#[test]
fn of_two_steps_that_show_the_same_a_trace_takes_the_one_that_it_needs() {
    let forked = case(|me, state, on, out| match on {
        On::Msg(_, first @ 1..=2) if state.len() == 1 => {
            state.push(first);
            out.send(me.into(), 7);
        }
        On::Msg(_, 7) => state[0] = u32::from(state[1] == 2),
        _ => {}
    });
    assert_has(&violated(forked.faulty_may_send([1, 2]).property(below(1))), &["\"2\" from P3"]);
}

#[test]
fn a_hunt_reports_what_its_runs_break_and_witness() {
    let script = case(|_, state, on, _| state[0] |= u32::from(on == On::Msg(2, 1)));
    let script = script.faulty_may_send([1]).property(below(1));
    let sane = Property::always("sane", "", |_: &[u32]| true).witness(|views| views == [1, 1]);
    let report = model(script.property(sane)).check(&Options { keep_going: true, ..with(Search::Hunt) }).unwrap();
    assert_eq!(report.property("below").unwrap().verdict, Verdict::Violated);
    assert!(report.property("sane").unwrap().witnessed);
}

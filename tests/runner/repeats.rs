//! Repeats are bounded as soon as they must be, and no sooner.

use abalab::Process;
use abalab::address::Address;
use abalab::check::{Case, Faults, Offer, Options, Search, Verdict};
use stateright::actor::model_timeout;

use crate::script::{On, Script, below, case, faulty, model, with};

/// The bound that both searches need to verify the case within so many states.
fn bound(case: Case<Script, u32>, max_states: u64) -> Option<u32> {
    let model = model(case);
    let [on_demand, unreduced] = [Search::OnDemand, Search::Unreduced].map(|search| {
        let report = model.check(&Options { max_states: Some(max_states), ..with(search) }).unwrap();
        assert_eq!(report.verdict, Verdict::Verified, "{report}");
        report.repeats
    });
    assert_eq!(on_demand, unreduced);
    on_demand
}

#[test]
fn heartbeats_that_are_counted_get_a_bound_before_they_pile_up() {
    let beating = case(|me, state, on, out| match on {
        On::Start(_) if me == 0 => (1..=3).for_each(|beat| out.set_timer(beat.into(), model_timeout())),
        On::Timer(beat) => {
            out.send(1.into(), beat);
            out.set_timer(beat.into(), model_timeout());
        }
        On::Msg(..) => state[0] = (state[0] + 1).min(4),
        _ => {}
    });
    assert_eq!(bound(beating.property(below(5)), 5_000), Some(3));
}

#[test]
fn copies_that_come_three_at_a_time_get_a_bound_too() {
    let bursts = case(|me, state, on, out| match on {
        On::Start(_) | On::Timer(_) if me == 0 => {
            state[0] ^= 1;
            out.broadcast(&[1.into(); 3], &7);
            out.set_timer(0.into(), model_timeout());
        }
        On::Msg(..) => state[0] = (state[0] + 1).min(4),
        _ => {}
    });
    assert_eq!(bound(bursts.property(below(5)), 3_000), Some(3));
}

#[test]
fn thirty_two_copies_beside_heartbeats_that_need_no_count_get_no_bound() {
    // P1 sends the copies of 7 once. Its heartbeat is ignored, and the faulty one's can come at will anyway.
    let finite = case(|me, state, on, out| match on {
        On::Start(_) | On::Timer(_) if me != 1 => {
            out.send(1.into(), me as u32);
            out.set_timer(0.into(), model_timeout());
        }
        On::Msg(_, 9) => out.broadcast(&[1.into(); 32], &7),
        On::Msg(_, 7) => state[0] += 1,
        On::Msg(_, 2) if state.len() < 3 => state.push(0),
        _ => {}
    });
    let once = Offer::faulty_acast(faulty(), "beat", [2]).into_iter().map(|it| it.to(Process::try_from(2).unwrap()));
    let finite = finite.offering(once.chain([Offer::ideal(9).to(Process::FIRST)])).with_faults(Faults::Omit);
    let report = model(finite.property(below(33))).check(&with(Search::OnDemand)).unwrap();
    assert_eq!((report.verdict, report.repeats), (Verdict::Verified, None));
}

#[test]
fn thirty_two_copies_beside_silent_timers_and_a_faulty_heartbeat_get_no_bound_in_any_search() {
    let finite = case(|me, state, on, out| match on {
        On::Start(_) | On::Timer(_) => {
            out.send(if me == 2 { 1.into() } else { Address::Host.into() }, 1);
            out.set_timer(0.into(), model_timeout());
        }
        On::Msg(_, 9) if me == 0 => out.broadcast(&[1.into(); 32], &7),
        On::Msg(_, 7) => state[0] += 1,
        _ => {}
    });
    assert_eq!(bound(finite.offering([Offer::ideal(9)]).with_faults(Faults::Omit).property(below(33)), 3_000), None);
}

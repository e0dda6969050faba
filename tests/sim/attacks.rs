//! The repaired protocol under attack.

use abalab::sim::{Adversary, FaultySet, Inputs, Scenario, Scheduler};
use abalab::{Bit, Params, ProcessSet};

use crate::{broken, run, scenario, survive};

#[test]
fn split_inputs_end_in_either_bit() {
    for (n, runs) in [(4, 40), (5, 40), (7, 20), (10, 10)] {
        let summary = survive(&scenario(n, Adversary::None), runs);
        assert!(summary.decisions.iter().all(|&count| count > 0), "{summary}");
    }
}

#[test]
fn the_smallest_systems_decide_under_every_scheduler() {
    for n in 1..=3 {
        let mut scenario = scenario(n, Adversary::None);
        scenario.scheduler = Scheduler::Mixed;
        survive(&scenario, 20);
    }
}

#[test]
fn every_attack_fails_under_every_scheduler() {
    for &adversary in Adversary::ALL {
        let directed = matches!(adversary, Adversary::Delay | Adversary::SplitSecret);
        for (n, runs) in [(4, 200), (5, 30), (7, 20)] {
            let mut scenario = scenario(n, adversary);
            scenario.scheduler = Scheduler::Mixed;
            survive(&scenario, if directed { runs / 10 } else { runs });
        }
    }
}

#[test]
fn every_attack_fails_with_fewer_than_t_faulty_processes_too() {
    for &adversary in Adversary::ALL.iter().filter(|it| !matches!(it, Adversary::None | Adversary::Adaptive)) {
        let mut scenario = scenario(7, adversary);
        scenario.faults = Some(FaultySet::Any);
        survive(&scenario, 6);
    }
}

/// The lowest rows are the faulty process's only if it has a low number.
#[test]
fn given_inputs_meet_every_faulty_set_on_request() {
    let violations = |faults| {
        let mut scenario = broken("lowest-rows", Adversary::Mutate);
        (scenario.params, scenario.inputs) = (Params::new(5, 1).unwrap(), "0,1,0,1,0".parse().unwrap());
        scenario.faults = faults;
        run(&scenario, 150).violations
    };
    assert_eq!(violations(None), 0);
    assert!(violations(Some(ProcessSet::first(1).into())) > 0 && violations(Some(FaultySet::Any)) > 0);
}

#[test]
fn unanimous_inputs_win_at_once_whatever_the_faulty_propose() {
    for bit in Bit::BOTH {
        let mut scenario = scenario(4, Adversary::Mixed);
        scenario.inputs = Inputs::Given(vec![bit, bit, bit, !bit]);
        // An adaptive adversary may leave the dissenter correct.
        for &adversary in [Adversary::Delay, Adversary::SplitSecret].iter().chain(Adversary::STANDALONE) {
            scenario.adversary = adversary;
            let summary = survive(&scenario, 10);
            assert_eq!(summary.decisions[bit as usize], 10, "{summary}");
            assert!(summary.rounds().max <= 2, "{summary}");
        }
    }
}

#[test]
fn split_secret_wins_its_rounds_and_pays_exactly_the_papers_price() {
    for (t, delta, bad_rounds) in [(1, 1, 2), (1, 2, 0), (2, 1, 3), (2, 2, 2), (2, 3, 0), (3, 1, 4)] {
        let scenario = Scenario::new(Params::new(3 * t + delta, t).unwrap(), Adversary::SplitSecret);
        let summary = survive(&scenario, if t < 3 { 6 } else { 2 });
        assert_eq!(summary.bad_rounds().mean, f64::from(bad_rounds), "{summary}");
        assert_eq!(summary.pairs_per_bad_round(), (bad_rounds > 0).then_some((t * delta) as f64), "{summary}");
    }
}

/// An adversary that read a correct secret would do better, and one that lost its grip worse.
#[test]
fn delay_lasts_exactly_as_long_as_a_blind_coin_allows() {
    let no_value_is_zero = 0.75_f64.powi(4);
    let rounds = survive(&scenario(4, Adversary::Delay), 200).rounds();
    assert!((rounds.mean - (1.0 / no_value_is_zero + 1.0)).abs() < 1.5 * rounds.margin.unwrap(), "{rounds}");
}

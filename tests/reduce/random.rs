//! Random protocols. Set `PROPTEST_CASES` for a longer run, and `PROPTEST_RNG_SEED` for another.

use abalab::check::{Model, Options, Scope, Search};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::program::{Condition, Effect, Handling, KINDS, Program, RULES, Rule, Supply};
use crate::{compare, compare_with};

/// Programs whose unreduced search is larger are skipped.
const MAX_STATES: u64 = 2_000;

fn rule() -> impl Strategy<Value = Rule> {
    let effect = prop_oneof![
        4 => (0..KINDS).prop_map(Effect::Broadcast),
        2 => (0..KINDS).prop_map(Effect::Pass),
        6 => (0..2_u8).prop_map(Effect::Output),
        1 => Just(Effect::Retract),
        1 => Just(Effect::Halt),
    ];
    let threshold = prop_oneof![5 => Just(1), 3 => Just(2), 1 => Just(3)];
    (0..KINDS, threshold, weighted(0.15, 0..RULES), weighted(0.4, 0..RULES), effect)
        .prop_map(|(kind, threshold, after, unless, effect)| Rule { kind, threshold, after, unless, effect })
}

fn handling() -> impl Strategy<Value = Handling> {
    (weighted(0.2, 0..RULES), weighted(0.4, 0..KINDS), prop::bool::weighted(0.85))
        .prop_map(|(deferred_until, rival, reliable)| Handling { deferred_until, rival, reliable })
}

fn supply() -> impl Strategy<Value = Supply> {
    let condition = || (0..3_usize, 0..KINDS).prop_map(|(count, kind)| Condition { count, kind });
    let terms = (weighted(0.3, condition()), weighted(0.35, condition()), weighted(0.6, (0..2_u8, 0..2_usize)));
    (0..KINDS, any::<bool>(), weighted(0.3, 0..3_usize), terms, any::<bool>()).prop_map(
        |(kind, faulty, only_to, (after, due, choice), total)| Supply {
            kind,
            faulty,
            only_to,
            after,
            due,
            choice,
            total,
        },
    )
}

fn program() -> impl Strategy<Value = Program> {
    let parts = (vec(handling(), usize::from(KINDS)), vec(rule(), RULES), vec(supply(), 0..6));
    let greetings = vec(weighted(0.6, 0..KINDS), 2..=3);
    (greetings, parts, any::<u64>(), 0..4_u8).prop_map(|(greetings, (handling, rules, supplies), salt, evenness)| {
        evened(Program { greetings, handling, rules, supplies, salt }, evenness)
    })
}

/// Removes what tells the processes apart, one thing at a time: near misses matter as much as symmetries.
fn evened(mut program: Program, evenness: u8) -> Program {
    if evenness >= 1 {
        program.greetings = vec![program.greetings[0]; program.greetings.len()];
    }
    if evenness >= 2 {
        program.supplies.iter_mut().for_each(|supply| supply.only_to = None);
    }
    for rule in program.rules.iter_mut().filter(|_| evenness >= 3) {
        if let Effect::Pass(kind) = rule.effect {
            rule.effect = Effect::Broadcast(kind);
        }
    }
    program
}

/// Two quiet processes, and offers that contend for one slot.
fn contention() -> impl Strategy<Value = Program> {
    let contender = (supply(), 0..2_usize, weighted(0.5, (0..2_usize, 0..KINDS))).prop_map(|(supply, value, due)| {
        let due = due.map(|(count, kind)| Condition { count, kind });
        Supply { faulty: false, choice: Some((0, value)), due, ..supply }
    });
    (program(), vec(contender, 2..5)).prop_map(|(program, mut supplies)| {
        supplies.extend(program.supplies.first().cloned());
        Program { greetings: vec![None; 2], supplies, ..program }
    })
}

fn config() -> ProptestConfig {
    let default = ProptestConfig::default();
    let is_set = |name| std::env::var_os(name).is_some();
    let cases = if is_set("PROPTEST_CASES") { default.cases } else { 400 };
    ProptestConfig {
        cases,
        rng_seed: if is_set("PROPTEST_RNG_SEED") { default.rng_seed } else { RngSeed::Fixed(1507) },
        failure_persistence: None,
        max_global_rejects: u32::MAX,
        ..default
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn reductions_change_no_verdict_witness_or_outcome(program in prop_oneof![program(), contention()]) {
        let model = Model::new("random", "", Scope::default()).case(program);
        let options = Options { threads: 1, keep_going: true, ..Options::default() };
        let expected = model.check(&Options { no_reduce: true, max_states: Some(MAX_STATES), ..options.clone() }).unwrap();
        prop_assume!(expected.stopped.is_none());
        assert_eq!(compare_with(&expected, &model, &options).searches, [Search::Tabulated].into());
    }
}

/// An ideal event that is due from the start, or never.
fn event(kind: u8, is_due: bool, choice: Option<(u8, usize)>) -> Supply {
    let due = is_due.then_some(Condition { count: 0, kind: 0 });
    Supply { kind, faulty: false, only_to: None, after: None, due, choice, total: false }
}

/// Processes that output on a message of kind 2, and do nothing else.
fn compare_listeners(supplies: &[Supply]) {
    for salt in 0..8 {
        let program = Program {
            greetings: vec![None; 2],
            handling: vec![Handling { deferred_until: None, rival: None, reliable: true }; KINDS.into()],
            rules: vec![Rule { kind: 2, threshold: 1, after: None, unless: None, effect: Effect::Output(0) }],
            supplies: supplies.to_vec(),
            salt,
        };
        compare(&Model::new("listeners", "", Scope::default()).case(program), &Options::default());
    }
}

#[test]
fn a_due_message_can_also_come_by_an_offer_that_withdraws_another() {
    compare_listeners(&[event(1, true, None), event(2, true, Some((0, 1))), event(1, false, Some((0, 0)))]);
}

#[test]
fn a_due_offer_that_changes_nothing_still_makes_its_slot_total() {
    compare_listeners(&[event(0, true, Some((0, 0))), Supply { total: true, ..event(2, false, Some((0, 0))) }]);
}

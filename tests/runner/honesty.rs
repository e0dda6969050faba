//! What could make a verdict false without a word: adapters, the model's own word, and a silent scope.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use abalab::check::{
    Case, Faults, History, Json, Model, Offer, Options, Property, Replayed, Replica, Search, Signed, Spec, Trace,
    Verdict, When,
};
use abalab::{Params, Process, ProcessSet};
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

use crate::script::{On, Script, assert_has, below, case, ends_with, faulty, model, verified, violated, with};

#[track_caller]
fn error_of(model: &Model, options: &Options) -> String {
    model.check(options).map(|report| panic!("{report}")).unwrap_err().to_string()
}

#[track_caller]
fn error(case: impl Spec) -> String {
    error_of(&model(case), &Options::default())
}

fn three() -> Params {
    Params::beyond_resilience(3, 1).unwrap()
}

/// Serde cannot read a map with numbers for keys out of a tagged variant's JSON.
#[derive(Serialize, Deserialize)]
#[serde(tag = "type")]
enum Note {
    Set { value: u8 },
    Show,
    Log { entries: BTreeMap<u8, u8> },
}

/// Keeps the first value that it is told, and shows it on request.
#[derive(Default)]
struct Register {
    outgoing: Vec<(Process, Note)>,
    kept: Option<u8>,
    shown: Option<u8>,
    digest: Option<fn(&Self) -> String>,
    takes_events: bool,
}

impl Replica for Register {
    type Msg = Note;
    type View = Option<u8>;

    fn receive(&mut self, _: Process, note: Note) {
        match note {
            Note::Set { value } => self.kept = self.kept.or(Some(value)),
            Note::Show | Note::Log { .. } => self.shown = self.kept,
        }
    }

    fn receive_ideal(&mut self, event: Note) -> bool {
        self.receive(Process::FIRST, event);
        self.takes_events
    }

    fn take_outgoing(&mut self) -> Vec<(Process, Note)> {
        std::mem::take(&mut self.outgoing)
    }

    fn view(&self) -> Option<u8> {
        self.shown
    }

    fn digest(&self) -> Option<String> {
        self.digest.map(|digest| digest(self))
    }
}

fn registers(make: fn() -> Register) -> Case<Replayed<Register>, Option<u8>> {
    Case::new(three(), move |_| Replayed::new(make), |view, state: &History<Option<u8>>| *view = *state.view())
        .property(Property::always("not-two", "", |views| !views.contains(&Some(2))))
}

fn notes(values: &[u8]) -> Vec<Json> {
    values.iter().map(|&value| Note::Set { value }).chain([Note::Show]).map(|note| Json::of(&note).unwrap()).collect()
}

#[test]
fn a_replica_gets_every_message_or_the_check_fails() {
    let log =
        || Register { outgoing: vec![(Process::FIRST, Note::Log { entries: [(1, 1)].into() })], ..Register::default() };
    assert_has(&error(registers(log)), &["P1 gets", "cannot be read back from its JSON"]);
    let events = || notes(&[2]).into_iter().map(Offer::ideal);
    assert_has(&error(registers(Register::default).offering(events())), &["without a Replica::receive_ideal"]);
    violated(registers(|| Register { takes_events: true, ..Register::default() }).offering(events()));
}

#[test]
fn a_digest_is_audited_and_named() {
    let exact = || Register { digest: Some(|it| format!("{:?}", it.kept)), ..Register::default() };
    let report = model(registers(exact).faulty_may_send(notes(&[0, 1]))).check(&Options::default()).unwrap();
    assert_eq!(report.verdict, Verdict::Verified);
    assert_has(&report.scope.bounds, &["by a digest or their Eq, and audited on"]);
    let lossy: [fn() -> Register; 2] = [
        || Register { digest: Some(|it| it.kept.is_some().to_string()), ..Register::default() },
        || Register { digest: Some(|_| String::new()), ..Register::default() },
    ];
    for (lossy, search) in itertools::iproduct!(lossy, [Search::OnDemand, Search::Tabulated, Search::Unreduced]) {
        let model = model(registers(lossy).faulty_may_send(notes(&[0, 1])));
        assert_has(&error_of(&model, &with(search)), &["the digest or Eq is false"]);
    }
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Sealed {
    ToLeader(u128, Signed<u8>),
    Order(u8, Signed<u8>),
}

/// P1 gives P3 a certificate of P1 and P2. Each obeys an order that comes with it, and P3 orders a 1.
struct Follower;

fn certificate(value: u8) -> Signed<u8> {
    Signed::by(ProcessSet::first(2), value)
}

impl Actor for Follower {
    type Msg = Sealed;
    type State = (u8, u8);
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> (u8, u8) {
        match usize::from(id) {
            0 => out.send(2.into(), Sealed::ToLeader(u128::MAX, certificate(0))),
            2 => out.broadcast(&[0.into(), 1.into()], &Sealed::Order(1, certificate(0))),
            _ => {}
        }
        (0, 0)
    }

    fn on_msg(&self, _: Id, state: &mut Cow<(u8, u8)>, _: Id, msg: Sealed, _: &mut Out<Self>) {
        if let Sealed::Order(order, proof) = msg
            && proof == certificate(*proof.value())
        {
            *state = Cow::Owned((order, *proof.value()));
        }
    }
}

fn followers(holds: fn(&(u8, u8)) -> bool) -> Case<Follower, (u8, u8)> {
    Case::new(three(), |_| Follower, |view, state| *view = *state).property(Property::always(
        "obedience",
        "",
        move |views| views.iter().all(holds),
    ))
}

#[test]
fn a_certificate_that_one_process_has_sent_can_be_passed_on_and_no_other() {
    let orders = || [0, 1].map(|value| Sealed::Order(2, certificate(value)));
    assert_has(&violated(followers(|it| it.0 < 2).faulty_may_send(orders())), &["Order(2, ⟨0⟩ by P1,P2)"]);
    let report = verified(followers(|it| it.1 == 0).faulty_may_send(orders()));
    assert_has(&report.to_string(), &["1 offer never became possible, such as \"Order(2, ⟨1⟩ by P1,P2)\" from P3"]);
}

#[test]
fn a_mutation_changes_a_field_and_forges_nothing() {
    verified(followers(|it| it.0 < 2).with_faults(Faults::Omit));
    let liar = model(followers(|it| it.0 < 2).with_mutations());
    let report = liar.check(&Options::default()).unwrap();
    assert_has(&report.to_string(), &["or changes their fields", "from P3 (faulty), which has made it up"]);
    let stored = report.trace.unwrap().to_json();
    liar.replay(&Trace::from_json(&stored).unwrap()).unwrap();
    let forged = Trace::from_json(&stored.replace("\"value\": 0", "\"value\": 1")).unwrap();
    assert_has(&liar.replay(&forged).unwrap_err().to_string(), &["step 1: no message"]);
    let forger = model(followers(|it| it.1 == 0).with_mutations());
    let report = forger.check(&Options { runs: Some(2_000), ..Options::default() }).unwrap();
    assert_eq!((report.verdict, report.is_sampled()), (Verdict::Incomplete, true));
    assert_has(&error_of(&forger, &with(Search::OnDemand)), &["can only be hunted"]);
}

#[test]
fn a_flood_shows_that_a_queue_with_a_limit_cannot_be_held_back() {
    // Each is told 0 and then 1. A 1 that comes first waits in a queue with room for 200.
    let queue = case(|me, state, on, out| match on {
        On::Start(_) => [0, 1].into_iter().for_each(|msg| out.send(me.into(), msg)),
        On::Msg(from, 1) if state[0] == 0 && state.len() <= 200 => state.push(from as u32),
        On::Msg(from, 0) if from == me => *state = vec![1 + u32::from(state[1..].contains(&(me as u32)))],
        On::Msg(from, 1) if from == me && state[0] == 1 => state[0] = 2,
        _ => {}
    });
    let hinted = queue.faulty_may_send([1]).holding_back(|state, &msg| msg == 1 && state[0] == 0);
    let result = model(hinted.property(ends_with([2, 2]))).check(&Options::default());
    match result {
        Ok(report) => assert_eq!(report.verdict, Verdict::Violated, "{report}"),
        Err(error) => assert_has(&error.to_string(), &["the hint is_early is false"]),
    }
}

#[test]
fn every_search_notices_a_tie_that_a_hash_set_breaks() {
    let fickle = case(|me, state, on, out| {
        if on == On::Msg(2, 0) && std::mem::replace(&mut state[0], 1) == 0 {
            out.send(me.into(), HashSet::from([1, 2]).into_iter().next().unwrap());
        }
    });
    let model = model(fickle.faulty_may_send([0]).property(below(2)));
    for &search in Search::ALL {
        assert_has(&error_of(&model, &with(search)), &["in two ways; it must be deterministic"]);
    }
}

/// Ordered by its priority alone.
#[derive(Clone, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
struct Task(u8, char);

impl Ord for Task {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Task {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

struct Dispatcher(&'static str);

impl Actor for Dispatcher {
    type Msg = Task;
    type State = ();
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) {
        self.0.chars().for_each(|name| out.send(id, Task(0, name)));
    }
}

#[test]
fn an_order_that_disagrees_with_equality_is_an_error() {
    let dispatchers = |tasks| Case::new(three(), move |_| Dispatcher(tasks), |(): &mut (), ()| ());
    assert_has(&error(dispatchers("ab")), &["Eq and Ord disagree"]);
    assert_has(&error(dispatchers("").faulty_may_send([Task(0, 'a'), Task(0, 'b')])), &["Eq and Ord disagree"]);
}

fn idle() -> Case<Script, u32> {
    case(|_, _, _, _| {}).property(below(1))
}

#[test]
fn a_malformed_model_is_refused() {
    let stranger = Process::from_index(3).unwrap();
    assert_has(&error(idle().property(below(2))), &["two properties named \"below\""]);
    assert_has(&error(idle().faulty(stranger)), &["names the process P4, but n is 3"]);
    assert_has(&error(idle().offering([Offer::faulty(stranger, 0)])), &["P4 offers \"0\", but n is 3"]);
    let fragile = case(|me, _, _, _| assert!(me < 2)).with_faults(Faults::Omit);
    assert_has(&error(fragile), &["P3, which is faulty, runs panics on starting"]);
    let named = model(idle().offering([Offer::faulty(faulty(), 0)])).every_faulty_set();
    assert_has(&error_of(&named, &Options::default()), &["cannot have other faulty processes"]);
}

#[test]
fn the_scope_says_who_was_faulty_what_they_could_do_and_what_played_no_part() {
    let told = verified(idle()).to_string();
    assert_has(&told, &["only P3 is faulty; a faulty process is silent", "a step is atomic", "(it has no witness)"]);
    let never = || idle().offering([Offer::ideal(5).after(When::Sent(Process::FIRST, 9))]).faulty_may_send([1]);
    for search in [Search::OnDemand, Search::Tabulated, Search::Unreduced] {
        let told = model(never()).check(&with(search)).unwrap().to_string();
        assert_has(&told, &["may send the messages", "1 offer never became possible", "P1, P2 never took a step"]);
    }
}

#[test]
fn one_call_checks_every_faulty_set() {
    let obedient = || {
        let script = case(|_, state, on, _| state[0] |= u32::from(on == On::Msg(0, 1)));
        model(script.faulty_may_send([1]).property(below(1)))
    };
    obedient().assert_verified();
    let report = obedient().every_faulty_set().check(&Options::default()).unwrap();
    assert_has(&report.scope.adversary, &["faulty in turn: P1, P2, P3"]);
    let trace = report.trace.unwrap();
    assert_eq!(trace.case, "faulty P1");
    obedient().replay(&trace).unwrap();
}

#[test]
fn a_crash_can_come_between_a_send_and_the_save_after_it() {
    // P1 votes once, for the first who asks, and P2 adds up the votes.
    fn vote(me: usize, state: &mut Vec<u32>, on: On, out: &mut Out<Script>, saves_first: bool) {
        match (me, on) {
            (0, On::Start(stored)) => state.extend(stored),
            (0, On::Msg(..)) if state.len() == 1 => {
                state.push(1);
                if saves_first {
                    out.save(1.into());
                }
                out.send(1.into(), 1);
                out.save(1.into());
            }
            (1, On::Msg(0, _)) => state[0] += 1,
            _ => {}
        }
    }
    let voter = |case: Case<Script, u32>| case.faulty_may_send([0]).with_restarts(1).property(below(2));
    let careless = || voter(case(|me, state, on, out| vote(me, state, on, out, false)));
    verified(careless());
    for options in [Options::default(), with(Search::Hunt)] {
        let report = model(careless().with_crashes_mid_step()).check(&options).unwrap();
        assert_has(&report.to_string(), &["P1 crashes after 1 of this step's sends and saves"]);
        let error = model(careless()).replay(&report.trace.unwrap()).unwrap_err();
        assert_has(&error.to_string(), &["the steps of this case are atomic"]);
    }
    model(voter(case(|me, state, on, out| vote(me, state, on, out, true))).with_crashes_mid_step()).assert_verified();
}

fn sleep_for_ever() {
    loop {
        std::thread::park();
    }
}

#[test]
fn a_handler_is_not_given_a_message_that_was_used_up() {
    static SECOND_DELIVERIES: AtomicU32 = AtomicU32::new(0);
    let script = case(|me, state, on, out| match on {
        On::Start(_) => out.send(me.into(), 1),
        _ if state[0] == 1 => _ = SECOND_DELIVERIES.fetch_add(1, Relaxed),
        _ => state[0] = 1,
    });
    let report = model(script.property(below(2))).check(&with(Search::OnDemand)).unwrap();
    assert_eq!((report.verdict, SECOND_DELIVERIES.load(Relaxed)), (Verdict::Verified, 0));
}

#[test]
#[cfg(unix)]
fn tabulation_survives_a_pair_that_no_run_brings_together() {
    // P1 sends one of two messages, and P2 would overflow its stack on both. The offers make the case large.
    fn recurse(depth: u64) -> u64 {
        if depth == u64::MAX { 0 } else { std::hint::black_box(recurse(depth + 1)) + 1 }
    }
    let script = case(|me, state, on, out| match (me, on) {
        (0, On::Start(_)) => out.choose_random("which", vec![20.into(), 21.into()]),
        (0, On::Random(msg)) => out.send(1.into(), msg),
        (1, On::Msg(0, _)) if state[0] >> 20 > 0 => state[0] = recurse(0) as u32,
        (_, On::Msg(_, bit)) => state[0] |= 1 << bit,
        _ => {}
    });
    let report = model(script.faulty_may_send(0..7).property(below(1 << 22))).check(&Options::default()).unwrap();
    assert_eq!((report.verdict, report.searches), (Verdict::Verified, [Search::OnDemand].into()));
}

#[test]
fn a_handler_that_does_not_return_ends_the_check_with_its_run() {
    let script = case(|me, state, on, _| match on {
        On::Msg(_, 1) => state[0] = 1,
        On::Msg(_, 2) if state[0] == 1 && me == 0 => sleep_for_ever(),
        _ => {}
    });
    let model = model(script.faulty_may_send([1, 2]).property(below(2)));
    let error = error_of(&model, &Options { timeout: Some(Duration::from_secs(8)), ..with(Search::OnDemand) });
    assert_has(&error, &["a handler of P1 has not returned after 2 s", "1. P1 receives \"1\"", "2. P1 receives \"2\""]);
}

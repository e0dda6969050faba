//! Adversaries without an alphabet, signatures, and code that is no actor.

use std::borrow::Cow;
use std::cell::Cell;

use abalab::check::{Case, Faults, History, Property, Replayed, Replica, Signed, Trace};
use abalab::{Params, Process, ProcessSet};
use stateright::actor::{Actor, Id, Out};

use crate::script::{On, Script, assert_has, below, case, check, ends_with, faulty, model, verified, violated};

/// P3 tells the others 1, and each shows the first thing that P3 tells it. P1 tells P3 a 7.
fn follower() -> Case<Script, u32> {
    case(|me, state, on, out| match (me, on) {
        (0, On::Start(_)) => out.send(2.into(), 7),
        (2, On::Start(_)) => (0..2).for_each(|peer| out.send(peer.into(), 1)),
        (_, On::Msg(2, value)) if state[0] == 0 => state[0] = value,
        (2, _) => panic!("nobody minds"),
        _ => {}
    })
}

fn agreement() -> Property<u32> {
    Property::always("agreement", "", |views: &[u32]| views.contains(&0) || views[0] == views[1])
}

#[test]
fn a_faulty_process_that_runs_the_actor_can_omit_and_cannot_lie() {
    let report = verified(follower().with_faults(Faults::Omit).property(agreement().witness(|views| views == [1, 1])));
    assert_has(&report.scope.adversary, &["omits or repeats messages, which is less than sending any message"]);
    let total = Property::finally("totality", "", |views: &[u32]| views[0] == views[1]);
    assert_has(&violated(follower().with_faults(Faults::Omit).property(total)), &["P3 (faulty) starts"]);
}

#[test]
fn it_can_replay_only_what_it_was_sent() {
    assert_has(&violated(follower().with_faults(Faults::Replay).property(agreement())), &["\"7\" from P3 (faulty)"]);
    verified(follower().with_faults(Faults::Replay).property(below(8)));
}

#[test]
fn twins_equivocate_and_their_steps_are_stored() {
    let twins = || {
        let twin =
            Script(|_, _, on, out| (0..2).filter(|_| on == On::Msg(0, 7)).for_each(|peer| out.send(peer.into(), 2)));
        follower().with_twins(move |_| twin).property(agreement())
    };
    let report = check(twins());
    assert_has(
        &report.to_string(),
        &["is twins", "P3's twin (faulty) receives \"7\"", "\"2\" from P3's twin (faulty)"],
    );
    let stored = report.trace.unwrap().to_json();
    assert_has(&stored, &["\"version\": 2", "\"twin\": true"]);
    model(twins()).replay(&Trace::from_json(&stored).unwrap()).unwrap();
}

/// Signs the first value that it is shown, and commits one that has `quorum` signatures.
struct Notary {
    quorum: usize,
}

impl Actor for Notary {
    type Msg = Vec<Signed<bool>>;
    type State = (bool, Option<bool>);
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> Self::State {
        (false, None)
    }

    fn on_msg(&self, id: Id, state: &mut Cow<Self::State>, from: Id, msg: Self::Msg, out: &mut Out<Self>) {
        let (mut signed, (has_signed, committed)) = (msg[0].clone(), state.to_mut());
        *committed = committed.or((signed.signers().len() >= self.quorum).then_some(*signed.value()));
        if !std::mem::replace(has_signed, true) {
            assert!(!signed.aggregate(&Signed::by(Process::of(id).unwrap(), !signed.value())));
            assert!(signed.aggregate(&Signed::by(Process::of(id).unwrap(), *signed.value())));
            out.send(from, vec![signed]);
        }
    }
}

#[test]
fn a_signature_can_be_aggregated_and_not_forged() {
    let notaries = |quorum| {
        let params = Params::new(4, 1).unwrap();
        let certificates =
            params.everyone().subsets().flat_map(|signers| [false, true].map(|it| vec![Signed::by(signers, it)]));
        let agree = |views: &[Option<bool>]| !(views.contains(&Some(false)) && views.contains(&Some(true)));
        let case = Case::new(params, move |_| Notary { quorum }, |view, state: &(bool, Option<bool>)| *view = state.1)
            .faulty_may_send(certificates)
            .property(Property::always("agreement", "", agree).witness(|views| !views.contains(&None)));
        model(case)
    };
    notaries(3).assert_verified();
    assert!(notaries(2).check(&Default::default()).unwrap().trace.is_some());
}

/// Adds up its ticks and what it hears. It is neither `Clone`, `Eq`, `Hash` nor `Sync`.
struct Adder {
    sum: Cell<u32>,
    outgoing: Vec<(Process, f64)>,
    has_digest: bool,
}

impl Replica for Adder {
    type Msg = f64;
    type View = u32;

    fn receive(&mut self, _: Process, msg: f64) {
        self.sum.set(self.sum.get() + msg as u32);
    }

    fn tick(&mut self) {
        self.sum.set(self.sum.get() + 100);
    }

    fn take_outgoing(&mut self) -> Vec<(Process, f64)> {
        std::mem::take(&mut self.outgoing)
    }

    fn view(&self) -> u32 {
        self.sum.get()
    }

    fn digest(&self) -> Option<String> {
        self.has_digest.then(String::new)
    }
}

#[test]
fn a_replica_is_checked_by_replaying_it_and_a_digest_merges_its_states() {
    let adders = |has_digest| {
        let adder = move |process: Process| {
            let outgoing = move || ProcessSet::first(2).iter().map(|to| (to, f64::from(process.number()))).collect();
            Replayed::new(move || Adder { sum: 0.into(), outgoing: outgoing(), has_digest }).ticking(2)
        };
        Case::new(Params::beyond_resilience(3, 1).unwrap(), adder, |view, state: &History<u32>| *view = *state.view())
            .faulty(faulty())
    };
    let [listed, merged] =
        [false, true].map(|has_digest| verified(adders(has_digest).property(ends_with([203, 203]))).states);
    assert!(merged < listed, "{merged} and {listed}");
    assert_has(&violated(adders(false).with_faults(Faults::Omit).property(below(204))), &["\"3.0\" from P3 (faulty)"]);
}

//! Recording and replaying runs.

use abalab::sim::{Adversary, Campaign, Invariant, Replay, Scheduler, Trace, TraceError};
use serde_json::{Value, json};

use crate::{broken, scenario};

const FIXTURE: &str = include_str!("../fixtures/trace-simulation.json");

fn replay_changed(change: impl FnOnce(&mut Value)) -> Result<Replay, TraceError> {
    let mut json = serde_json::from_str(FIXTURE).unwrap();
    change(&mut json);
    Trace::from_json(&json.to_string())?.replay()
}

#[test]
fn the_stored_trace_still_replays_and_is_written_as_it_was() {
    let trace = Trace::from_json(FIXTURE).unwrap();
    assert_eq!(trace.replay().unwrap().violation.unwrap().property, Invariant::VoteUnanimity);
    assert_eq!(trace.to_json(), FIXTURE.replace('\r', ""));
}

#[test]
fn a_run_that_breaks_nothing_replays_to_the_same_decision() {
    for &adversary in Adversary::ALL {
        let mut scenario = scenario(4, adversary);
        scenario.scheduler = Scheduler::Mixed;
        for seed in 0..4 {
            let replay = Trace::record(&scenario, seed, &|| false).unwrap().replay().unwrap();
            let summary = Campaign::new(seed, 1).run(&scenario, |_| {}).unwrap();
            assert_eq!((replay.violation, summary.decisions[replay.decision.unwrap() as usize]), (None, 1));
        }
    }
}

#[test]
fn shrinking_leaves_a_handful_of_steps_where_those_suffice() {
    let scenario = broken("readies-to-join-low", Adversary::Equivocate);
    let seed = crate::run(&scenario, 10).failure.unwrap().seed;
    let steps = |shrinks: bool| Trace::record(&scenario, seed, &|| !shrinks).unwrap().steps();
    assert!(steps(true) <= 8 && steps(false) > 4 * steps(true), "{} of {}", steps(true), steps(false));
}

#[test]
fn a_doctored_trace_is_refused_with_the_cause() {
    type Change = fn(&mut Value);
    let refusal = |change: Change| replay_changed(change).unwrap_err().to_string();
    let cases: [(Change, &str); 10] = [
        (|json| json["version"] = json!(2), "format version 2"),
        (|json| json["scenario"]["variant"] = Value::Null, "no such message"),
        (|json| json["scenario"]["t"] = json!(2), "n > 3t"),
        (|json| json["steps"].as_array_mut().unwrap().truncate(1), "is not broken"),
        (|json| json["steps"][0] = json!({"from": 1, "to": 2, "message": {"decided": 1}}), "step 1:"),
        (|json| json["steps"][0] = json!({"from": 1, "to": 2, "message": {"forged": 0}}), "step 1:"),
        (|json| json["steps"][0]["to"] = json!(64), "step 1:"),
        (|json| json["faulty"] = json!([3, 4]), "at most t faulty"),
        (|json| json["inputs"] = json!([1]), "n inputs"),
        (|json| json["forged"][0] = json!("zz"), "forged message 0"),
    ];
    for (change, cause) in cases {
        assert!(refusal(change).contains(cause), "{}", refusal(change));
    }
}

/// Whatever a faulty process sends, the repaired protocol neither panics nor breaks.
#[test]
fn no_changed_byte_of_a_forged_message_breaks_the_repaired_protocol() {
    use rand::{Rng, SeedableRng};
    let recorded = Trace::record(&scenario(4, Adversary::Mutate), 0, &|| false).unwrap();
    let original: Value = serde_json::from_str(&recorded.to_json()).unwrap();
    let (mut rng, mut replayed) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..150 {
        let mut json = original.clone();
        let forged = json["forged"].as_array_mut().unwrap();
        let place = rng.random_range(0..forged.len());
        let mut bytes = hex::decode(forged[place].as_str().unwrap()).unwrap();
        let byte = rng.random_range(0..bytes.len());
        bytes[byte] ^= 1 << rng.random_range(0..8);
        forged[place] = json!(hex::encode(bytes));
        if let Ok(replay) = Trace::from_json(&json.to_string()).unwrap().replay() {
            assert_eq!(replay.violation, None);
            replayed += 1;
        }
    }
    assert!(replayed > 10, "{replayed}");
}

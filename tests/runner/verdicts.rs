use abalab::check::Verdict::{Incomplete, Vacuous, Verified, Violated};
use abalab::check::{Options, Report, Search, Stop, Verdict, merge};

use crate::toy::{Early, SILENT, SOUND, SPLIT, Source, Toy, check, model, unreduced};

fn verdicts(report: &Report) -> (Verdict, Vec<Verdict>) {
    (report.verdict, report.properties.iter().map(|property| property.verdict).collect())
}

fn each_search() -> [Options; 3] {
    [Options::default(), Options { search: Some(Search::OnDemand), ..Options::default() }, unreduced()]
}

fn shard(cases: &[Toy], shard: &str) -> Report {
    check(cases, &Options { shard: Some(shard.parse().unwrap()), ..Options::default() })
}

#[test]
fn a_sound_model_is_verified_with_its_outcomes() {
    for options in each_search() {
        let report = check(&[SOUND], &options);
        assert_eq!(verdicts(&report), (Verified, vec![Verified, Verified]));
        assert_eq!(Vec::from_iter(report.outcomes), [["0", "0"], ["1", "1"]]);
    }
    // Four states before any value; for each value, two for either first reader and one at the end.
    assert_eq!(check(&[SOUND], &unreduced()).states, 4 + 2 * 5);
}

#[test]
fn a_property_needs_a_witness_in_some_case() {
    for options in each_search() {
        assert_eq!(verdicts(&check(&[SILENT], &options)), (Incomplete, vec![Vacuous, Verified]));
        assert_eq!(check(&[SILENT, SOUND], &options).verdict, Verified);
    }
}

#[test]
fn only_keep_going_judges_every_property() {
    for options in each_search() {
        let (verdict, properties) = verdicts(&check(&[SPLIT], &options));
        assert!(verdict == Violated && properties.contains(&Incomplete));
        let report = check(&[SPLIT], &Options { keep_going: true, ..options });
        assert_eq!(verdicts(&report), (Violated, vec![Violated, Violated]));
        assert_eq!(report.outcomes.len(), 3);
    }
}

#[test]
fn one_property_can_be_checked_alone() {
    for (options, name) in itertools::iproduct!(each_search(), ["agreement", "totality"]) {
        let options = Options { property: Some(name.into()), ..options };
        let report = check(&[SPLIT], &options);
        assert_eq!((verdicts(&report), report.trace.unwrap().property), ((Violated, vec![Violated]), name.into()));
        assert!(check(&[SOUND], &options).scope.bounds.contains(name));
    }
}

#[test]
fn a_message_dropped_for_coming_early_is_lost() {
    let lossy = [Toy(Source::Broadcast, Early::Drop)];
    for options in each_search() {
        let told = check(&lossy, &options).counterexample.unwrap().to_string();
        assert!(told.contains("ignores it") && told.contains("breaks totality"), "{told}");
    }
}

#[test]
fn unsupported_actors_and_malformed_models_are_errors() {
    let with = |early| vec![Toy(Source::Broadcast, early)];
    for (cases, cause) in [
        (with(Early::DeferAndAct), "both defers"),
        (with(Early::SendNowhere), "unknown address"),
        (vec![SOUND, SOUND], "two cases named"),
        (vec![], "at least one case"),
    ] {
        for options in each_search() {
            let error = model(&cases).check(&options).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}

#[test]
fn the_state_limit_is_exact_and_never_verifies() {
    let limited = |max_states| check(&[SOUND], &Options { max_states: Some(max_states), ..unreduced() });
    assert_eq!(limited(14).verdict, Verified);
    assert_eq!(verdicts(&limited(13)), (Incomplete, vec![Incomplete, Incomplete]));
    assert_eq!(limited(13).stopped, Some(Stop::MaxStates));
}

#[test]
fn shards_verify_only_all_together() {
    let cases = [SILENT, SOUND];
    let shards = ["1/3", "2/3", "3/3"].map(|name| shard(&cases, name));
    assert!(shards.iter().all(|report| report.verdict == Incomplete));
    assert_eq!(merge(shards[1..].to_vec()).unwrap()[0].verdict, Incomplete);
    let (merged, whole) = (merge(shards).unwrap().remove(0), check(&cases, &Options::default()));
    assert_eq!((verdicts(&merged), merged.states, merged.outcomes), (verdicts(&whole), whole.states, whole.outcomes));
    assert_eq!(merge([shard(&[SOUND, SPLIT], "2/2")]).unwrap()[0].verdict, Violated);
}

#[test]
fn shards_that_do_not_belong_together_are_refused() {
    let cases = [SILENT, SOUND];
    for (other, cause) in [
        (shard(&cases, "1/2"), "given twice"),
        (shard(&cases, "2/3"), "different splits"),
        (shard(&[SOUND], "2/2"), "differ in their cases"),
        (check(&cases, &Options::default()), "without --shard"),
    ] {
        let error = merge([shard(&cases, "1/2"), other]).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

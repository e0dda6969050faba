use abalab::check::{Options, Trace};
use serde_json::{Value, json};

use crate::toy::{Early, SOUND, SPLIT, Source, Toy, check, model, unreduced};

const STORED: &str = include_str!("../fixtures/trace-toy.json");

fn replay(text: &str) -> Result<String, String> {
    let replayed = Trace::from_json(text).and_then(|trace| model(&[SPLIT]).replay(&trace));
    replayed.map(|counterexample| counterexample.to_string()).map_err(|error| error.to_string())
}

#[test]
fn a_stored_trace_is_told_in_words() {
    let told = replay(STORED).unwrap();
    assert!(told.contains("2. P1 receives \"value 0\" from P4 (faulty)\n       P1's output is 0\n"), "{told}");
    assert!(
        told.ends_with("P1's output is 0.\nP2's output is 1.\nThis breaks agreement: outputs are equal."),
        "{told}"
    );
}

#[test]
fn the_first_violated_case_is_shown_on_any_number_of_threads() {
    let cases = [SOUND, SPLIT, Toy(Source::Equivocating, Early::Drop)];
    let trace = |threads| check(&cases, &Options { threads, ..unreduced() }).trace.unwrap();
    assert_eq!((trace(1).case.as_str(), trace(1).steps()), ("Equivocating, Defer", 3));
    assert!((2..6).all(|threads| trace(threads) == trace(1)));
    assert!(replay(&trace(1).to_json()).unwrap().contains("The run can end here"));
}

#[test]
fn an_edited_trace_gets_an_error_that_names_the_cause() {
    let stored: Value = serde_json::from_str(STORED).unwrap();
    let step = |index: usize| stored["steps"][index].clone();
    for (pointer, value, cause) in [
        ("/version", json!(4), "format version 4"),
        ("/kind", json!("other"), "its kind"),
        ("/n", json!(5), "n=5"),
        ("/case", json!("other"), "has no case"),
        ("/property", json!("other"), "has no property"),
        ("/steps/1/to", json!(4), "step 2: P4 is not a correct process"),
        ("/steps/1/to", json!(0), "step 2: a process number"),
        ("/steps/1/from", json!(2), "step 2: no message"),
        ("/steps/1/message", json!("Bye"), "step 2: unknown variant"),
        ("/steps/0", step(1), "step 1: P1 cannot take \"value 0\" yet"),
        ("/steps/1", step(0), "step 2: no message"),
        ("/steps/3/message/Value", json!(0), "after all 4 steps, agreement is not broken"),
        ("/steps", json!(vec![0; 10_001]), "more than 10000 steps"),
    ] {
        let mut edited = stored.clone();
        *edited.pointer_mut(pointer).unwrap() = value;
        let error = replay(&edited.to_string()).unwrap_err();
        assert!(error.contains(cause), "{pointer}: {error}");
    }
    for length in 0..STORED.trim_end().len() {
        assert!(replay(&STORED[..length]).unwrap_err().contains("not a trace file"));
    }
}

#[test]
fn a_message_stays_text_in_the_diagram_and_the_terminal() {
    let counterexample = model(&[SPLIT]).replay(&Trace::from_json(STORED).unwrap()).unwrap();
    let svg = counterexample.svg();
    assert!(svg.contains("&lt;b&gt;hello&lt;/b&gt; &amp;") && !svg.contains("<b>"));
    assert!(!svg.contains('\x1b') && !counterexample.to_string().contains('\x1b'));
    let count = |class: &str| svg.matches(&format!("class='{class}'")).count();
    assert_eq!(["step", "faulty", "output", "violation"].map(count), [4, 2, 2, 1]);
}

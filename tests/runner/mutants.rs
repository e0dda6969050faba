//! Holds docs/mutants.md true. `docs/regenerate mutants` adds the traces of a new mutant.

use abalab::check::Trace;
use abalab::protocol::{Mutant, Rules, Variant};
use abalab::{Params, models};
use itertools::{Itertools, iproduct};

const PAGE: &str = include_str!("../../docs/mutants.md");

fn traces() -> Vec<Trace> {
    include_str!("../fixtures/mutants.jsonl").lines().map(|line| Trace::from_json(line).unwrap()).collect()
}

#[test]
fn each_stored_trace_breaks_its_property_only_with_its_change() {
    for trace in traces() {
        let replay = |trace: &Trace| models::of_trace(trace).unwrap().replay(trace).map(drop);
        let change = trace.variant.as_deref().unwrap();
        replay(&trace).unwrap_or_else(|error| panic!("{change}: {error}"));
        let mut repaired = trace.clone();
        repaired.variant = None;
        assert!(replay(&repaired).is_err(), "the trace of {change} breaks the repaired protocol");
    }
}

#[test]
fn the_page_has_what_catches_each_change_or_why_nothing_does() {
    let (traces, (table, survivors)) = (traces(), PAGE.split_once("## Mutants that nothing catches").unwrap());
    let variants = Variant::ALL.iter().map(|variant| variant.name());
    for change in variants.chain(Mutant::ALL.iter().map(|mutant| mutant.name())) {
        let row = |text: &'static str| text.lines().find(|row| row.starts_with(&format!("| `{change}` |")));
        let cell = row(table).unwrap_or_else(|| panic!("{change} has no row")).rsplit('|').nth(1).unwrap();
        let listed = cell.split('`').skip(1).step_by(2).collect_vec();
        let stored = traces.iter().filter(|trace| trace.variant.as_deref() == Some(change));
        assert_eq!(listed, stored.map(|trace| &trace.property).sorted().dedup().collect_vec(), "{change}");
        assert_eq!(row(survivors).is_some(), listed.is_empty(), "{change}");
    }
}

#[test]
fn some_change_breaks_each_property_of_each_model() {
    let traces = traces();
    for (name, n) in iproduct!(models::all_names().filter(|name| !models::is_sampled(name)), [4, 5]) {
        let Ok(model) = models::build(name, Params::new(n, 1).unwrap(), Rules::Repaired) else { continue };
        for property in model.properties().into_iter().filter(|property| property != "event-e") {
            let is_caught = traces.iter().any(|trace| trace.model == name && trace.property == property);
            assert!(is_caught, "nothing breaks {property} of {name}");
        }
    }
}

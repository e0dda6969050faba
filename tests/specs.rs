//! Keeps the names in specs/README.md true. TLC is run by specs/run, and the solvers by specs/prove.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use abalab::check::Options;
use abalab::protocol::Rules;
use abalab::sim::Invariant;
use abalab::{Params, models};
use itertools::Itertools;

/// How many of each the paper has.
const RESULTS: [(&str, usize); 4] = [("Definition", 6), ("Lemma", 22), ("Theorem", 4), ("Corollary", 2)];
/// What the table has in that column for claims that are not the paper's.
const ADDITIONS: [&str; 2] = ["Early order", "Common subset"];

struct Row {
    paper: Vec<String>,
    tla: Vec<String>,
    rust: Vec<String>,
    established: String,
}

fn read(path: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn quoted(cell: &str) -> Vec<String> {
    cell.split('`').skip(1).step_by(2).map(str::to_owned).collect()
}

fn table() -> Vec<Row> {
    let row = |line: &str| {
        let (paper, _, tla, rust, established) = line.trim_matches('|').split('|').collect_tuple().expect(line);
        let paper = paper.split(',').map(|name| name.trim().to_owned()).collect();
        Row { paper, tla: quoted(tla), rust: quoted(rust), established: established.trim().to_owned() }
    };
    let page = read("specs/README.md");
    let lines = page.lines().skip_while(|line| !line.starts_with("| Paper |")).skip(2);
    lines.take_while(|line| line.starts_with('|')).map(row).collect()
}

/// Each as `model/property`. Some exist only when n > 4t.
fn checked_properties() -> BTreeSet<String> {
    let options = Options { max_states: Some(1), no_reduce: true, ..Options::default() };
    let mut names = BTreeSet::new();
    for (name, n) in models::names().cartesian_product([4, 5]) {
        if let Ok(model) = models::build(name, Params::new(n, 1).unwrap(), Rules::Repaired) {
            names.extend(model.check(&options).unwrap().properties.iter().map(|it| format!("{name}/{}", it.name)));
        }
    }
    names
}

fn camel_case(name: &str) -> String {
    name.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

fn defines(file: &str, operator: &str) -> bool {
    read(file).lines().any(|line| line.contains("==") && line.split([' ', '(']).next() == Some(operator))
}

#[test]
fn every_result_of_the_paper_has_a_row() {
    let expected = RESULTS.iter().flat_map(|&(kind, count)| (1..=count).map(move |number| format!("{kind} {number}")));
    let listed: BTreeSet<_> = table().into_iter().flat_map(|row| row.paper).collect();
    assert_eq!(listed, expected.chain(ADDITIONS.map(str::to_owned)).collect());
}

#[test]
fn every_tla_name_is_defined() {
    for name in table().iter().flat_map(|row| &row.tla) {
        let (module, operator) = name.split_once('!').expect(name);
        assert!(defines(&format!("specs/{module}.tla"), operator), "{name} is not defined");
    }
}

#[test]
fn the_rust_names_exist_and_leave_no_property_out() {
    let mut properties = BTreeSet::new();
    for name in table().into_iter().flat_map(|row| row.rust) {
        if let Some((file, function)) = name.split_once("::") {
            assert!(read(file).contains(&format!("fn {function}(")), "there is no {name}");
        } else if let Some(invariant) = name.strip_prefix("simulate/") {
            invariant.parse::<Invariant>().unwrap();
        } else {
            properties.insert(name);
        }
    }
    assert_eq!(properties, checked_properties());
}

#[test]
fn a_row_claims_no_more_than_its_checks_give() {
    for Row { paper, tla, rust, established } in table() {
        let operators: BTreeSet<_> = tla.iter().filter_map(|name| Some(name.split_once('!')?.1.to_owned())).collect();
        let searched = rust.iter().filter_map(|name| name.split_once('/'));
        let searched = searched.filter(|(model, _)| models::names().any(|name| name == *model));
        let properties: BTreeSet<_> = searched.map(|(_, property)| camel_case(property)).collect();
        let is_backed = match established.split([',', ';']).next().unwrap() {
            "exhaustive" => !properties.is_empty() && properties == operators,
            "exact" | "sampled" => !rust.is_empty() && properties.is_empty(),
            other => other.starts_with("not checked") && rust.is_empty(),
        };
        assert!(is_backed, "{paper:?} is \"{established}\" by {tla:?} and {rust:?}");
    }
}

/// Whether specs/proofs states `Module!Invariant` or `File.v::theorem`. It is specs/prove that proves them all.
fn has_theorem(name: &str) -> bool {
    let (file, statement) = match name.split_once('!') {
        Some((module, invariant)) => (format!("{module}Proof.tla"), format!("THEOREM Spec => []{invariant} ")),
        None => {
            let (file, theorem) = name.split_once("::").expect(name);
            (format!("coq/{file}"), format!("Theorem {theorem} "))
        }
    };
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("specs/proofs").join(file);
    fs::read_to_string(path).is_ok_and(|text| text.lines().any(|line| format!("{line} ").starts_with(&statement)))
}

#[test]
fn the_proofs_page_names_only_what_is_defined() {
    let sources = |module: &str| [format!("specs/{module}.tla"), format!("specs/proofs/{module}Proof.tla")];
    let names = quoted(&read("docs/proofs.md"));
    let names = names.iter().filter(|name| !name.contains(' ')).filter_map(|name| name.split_once('!'));
    for (module, operator) in names.filter(|(module, _)| *module != "Module") {
        assert!(sources(module).iter().any(|file| defines(file, operator)), "{module}!{operator} is not defined");
    }
}

#[test]
fn a_row_says_proved_exactly_if_it_has_theorems() {
    for Row { paper, tla, established, .. } in table() {
        let named = quoted(&established);
        let theorems = if named.is_empty() { tla } else { named };
        let is_proved = !theorems.is_empty() && theorems.iter().all(|name| has_theorem(name));
        assert_eq!(established.contains("proved for every n"), is_proved, "{paper:?} by {theorems:?}");
    }
}

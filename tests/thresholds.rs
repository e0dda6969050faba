//! The proofs are about the thresholds in specs/System.tla. These tests hold the Rust to them at every size.

use std::collections::BTreeMap;
use std::fs;
use std::iter::Peekable;
use std::path::Path;
use std::vec::IntoIter;

use abalab::Params;
use itertools::Itertools;

type Tokens = Peekable<IntoIter<String>>;

fn specs() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/specs"))
}

/// The lines of a module, without comments.
fn code(path: &Path) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with("(*"));
    lines.map(|line| line.split("\\*").next().unwrap().trim().to_owned()).collect()
}

/// The paragraph of definitions that begins with `Quorum`.
fn definitions() -> BTreeMap<String, String> {
    let lines = code(&specs().join("System.tla")).into_iter().skip_while(|line| !line.starts_with("Quorum "));
    let split = |line: String| line.split("==").map(|part| part.trim().to_owned()).collect_tuple().expect(&line);
    lines.take_while(|line| !line.is_empty()).map(split).collect()
}

fn tokens(text: &str) -> Vec<String> {
    let spaced = "()+-*,".chars().fold(text.to_owned(), |text, sign| text.replace(sign, &format!(" {sign} ")));
    spaced.split_whitespace().map(str::to_owned).collect()
}

fn evaluate(expression: &str, params: Params) -> usize {
    let mut tokens = tokens(expression).into_iter().peekable();
    let value = sum(&mut tokens, params);
    assert_eq!(tokens.next(), None, "in {expression}");
    value
}

fn sum(tokens: &mut Tokens, params: Params) -> usize {
    let mut value = product(tokens, params);
    while let Some(sign) = tokens.next_if(|token| token == "+" || token == "-") {
        let operand = product(tokens, params);
        value = if sign == "+" { value + operand } else { value - operand };
    }
    value
}

fn product(tokens: &mut Tokens, params: Params) -> usize {
    let mut value = factor(tokens, params);
    while let Some(sign) = tokens.next_if(|token| token == "*" || token == "\\div") {
        let operand = factor(tokens, params);
        value = if sign == "*" { value * operand } else { value / operand };
    }
    value
}

fn factor(tokens: &mut Tokens, params: Params) -> usize {
    match tokens.next().unwrap().as_str() {
        "N" => params.n(),
        "T" => params.t(),
        "(" => {
            let value = sum(tokens, params);
            assert_eq!(tokens.next().unwrap(), ")");
            value
        }
        number => number.parse().expect(number),
    }
}

#[test]
fn each_threshold_equals_the_rusts_at_every_size() {
    let definitions = definitions();
    let sizes = (1..=Params::MAX_PROCESSES).flat_map(|n| (0..n).filter_map(move |t| Params::new(n, t).ok()));
    let sizes = sizes.collect_vec();
    assert_eq!(sizes.len(), 715, "every n up to 64, with every t below n/3");
    for params in sizes {
        let specified: BTreeMap<_, _> =
            definitions.iter().map(|(name, expression)| (name.as_str(), evaluate(expression, params))).collect();
        let implemented = BTreeMap::from([
            ("Quorum", params.quorum()),
            ("OneCorrect", params.one_correct()),
            ("MostlyCorrect", params.mostly_correct()),
            ("CorrectInQuorum", params.correct_in_quorum()),
            ("CoinRange", params.coin_range().into()),
        ]);
        assert_eq!(specified, implemented, "{params:?}");
    }
}

/// A layer's rules stand above its line of dashes, and its claims below.
#[test]
fn no_rule_spells_out_a_threshold() {
    let modules = fs::read_dir(specs()).unwrap().map(|entry| entry.unwrap().path());
    let layers = modules.filter(|path| path.extension().is_some_and(|it| it == "tla"));
    let mut checked = 0;
    for path in layers {
        let lines = code(&path);
        if !lines.iter().any(|line| line.starts_with("Spec ==")) {
            continue;
        }
        for line in lines.iter().skip(1).take_while(|line| !line.starts_with("----")) {
            assert!(!tokens(line).iter().any(|token| token == "N" || token == "T"), "{}: {line}", path.display());
        }
        checked += 1;
    }
    assert!(checked >= 8, "only {checked} layers were found");
}

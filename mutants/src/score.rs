//! The table of results, and the survivors that nothing explains.

use std::collections::HashMap;
use std::fs;

use anyhow::{Result, bail};

use crate::ledger::{Ledger, Outcome, Stage};
use crate::mutant::Mutant;

const EXPLANATIONS: &str = "mutants/equivalent.tsv";

#[derive(Clone, Copy, Eq, PartialEq)]
enum Fate {
    Unviable,
    Check,
    Tests,
    Exhausted,
    Equivalent,
    Speed,
    Seeded,
    Unexplained,
    Constant,
    NotRun,
}

const COLUMNS: [(Fate, &str); 10] = [
    (Fate::Unviable, "Do not build"),
    (Fate::Check, "Caught by `check`"),
    (Fate::Tests, "By a test"),
    (Fate::Exhausted, "By a limit"),
    (Fate::Equivalent, "Equivalent"),
    (Fate::Speed, "Only speed"),
    (Fate::Seeded, "Only a seeded bug"),
    (Fate::Unexplained, "Unexplained"),
    (Fate::Constant, "In a constant"),
    (Fate::NotRun, "Not run"),
];

fn explanations() -> Result<HashMap<String, Fate>> {
    let entry = |(number, line): (usize, &str)| match line.split('\t').collect::<Vec<_>>()[..] {
        [key, "equivalent", _reason] => Ok((key.to_owned(), Fate::Equivalent)),
        [key, "speed", _reason] => Ok((key.to_owned(), Fate::Speed)),
        [key, "seeded", _reason] => Ok((key.to_owned(), Fate::Seeded)),
        _ => bail!("{EXPLANATIONS}:{number} is not a mutant, a class and a reason, between tabs"),
    };
    let text = fs::read_to_string(EXPLANATIONS)?;
    (1..).zip(text.lines()).filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).map(entry).collect()
}

/// Prints the score of `chosen`, and says whether every survivor is explained.
pub fn print(all: &[Mutant], chosen: &[&Mutant], ledger: &Ledger) -> Result<bool> {
    let explained = explanations()?;
    for key in explained.keys().filter(|key| !all.iter().any(|mutant| mutant.key == **key)) {
        eprintln!("{EXPLANATIONS} explains a mutant whose function has changed: {key}");
    }
    let fate = |mutant: &Mutant| match [Stage::Check, Stage::Tests].map(|stage| ledger.outcome(mutant, stage)) {
        both if both.contains(&Some(Outcome::Unviable)) => Fate::Unviable,
        both if both.contains(&Some(Outcome::Constant)) => Fate::Constant,
        [Some(Outcome::Failed), _] => Fate::Check,
        [None, _] if Stage::Check.concerns(mutant) => Fate::NotRun,
        [_, Some(Outcome::Failed)] => Fate::Tests,
        both if both.contains(&Some(Outcome::Exhausted)) => Fate::Exhausted,
        [_, Some(_)] => explained.get(&mutant.key).copied().unwrap_or(Fate::Unexplained),
        [_, None] => Fate::NotRun,
    };
    let row = |name: &str, mutants: &[&Mutant]| {
        let counts = COLUMNS.map(|(column, _)| mutants.iter().filter(|it| fate(it) == column).count().to_string());
        println!("| {name} | {} | {} |", mutants.len(), counts.join(" | "));
    };
    println!("| File | Mutants | {} |", COLUMNS.map(|(_, title)| title).join(" | "));
    println!("|---|{}", "--:|".repeat(COLUMNS.len() + 1));
    for group in chosen.chunk_by(|a, b| a.file == b.file) {
        row(&group[0].file, group);
    }
    row("All", chosen);
    let unexplained: Vec<_> = chosen.iter().filter(|mutant| fate(mutant) == Fate::Unexplained).collect();
    for mutant in &unexplained {
        println!("Unexplained, at {}:{}\t{}", mutant.line, mutant.column, mutant.key);
    }
    Ok(unexplained.is_empty())
}

//! The mutants that cargo-mutants chooses, under names that do not depend on line numbers.

use std::collections::HashMap;
use std::ops::Range;
use std::process::Command;

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::tree::output_of;

const PLACES: [&str; 4] = [PROTOCOL, "src/algebra/", "src/check/search/", "src/check/step/set.rs"];
pub const PROTOCOL: &str = "src/protocol/";
pub const CHECKER: &str = "src/check/";

/// How a value is worded, the table of seeded bugs, tests, and what only samples, schedules or limits a search.
const SKIPPED: [&str; 5] = [
    "--exclude-re=impl.* fmt::(Display|Debug) for",
    "--exclude=src/protocol/mutant.rs",
    "--exclude=*tests.rs",
    "--exclude=src/check/search/hunt/*",
    "--exclude=src/check/search/{budget,canary,growth,memory,options,portfolio,race,share}.rs",
];

pub type Id = u64;

#[derive(Clone, Copy, Deserialize, Eq, PartialEq)]
pub enum Genre {
    FnValue,
    BinaryOperator,
    UnaryOperator,
    MatchArm,
    MatchArmGuard,
    StructField,
}

pub struct Mutant {
    /// A hash of `key`.
    pub id: Id,
    /// The file, the change, which of its kind it is in its function, and a hash of that function.
    pub key: String,
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub genre: Genre,
    /// The bytes of the file that `replacement` replaces.
    pub bytes: Range<usize>,
    pub replacement: String,
    pub return_type: String,
}

#[derive(Deserialize)]
struct Listed {
    name: String,
    file: String,
    function: Option<Function>,
    genre: Genre,
    span: Span,
    replacement: String,
}

#[derive(Deserialize)]
struct Function {
    return_type: String,
    span: Span,
}

#[derive(Deserialize)]
struct Span {
    start: Position,
    end: Position,
}

/// Both count from 1.
#[derive(Clone, Copy, Deserialize)]
struct Position {
    line: usize,
    column: usize,
}

impl Span {
    fn bytes(&self, text: &str) -> Range<usize> {
        let offset = |at: &Position| {
            let start: usize = text.split_inclusive('\n').take(at.line - 1).map(str::len).sum();
            start + text[start..].chars().take(at.column - 1).map(char::len_utf8).sum::<usize>()
        };
        offset(&self.start)..offset(&self.end)
    }
}

/// FNV-1a, because the standard library's hash may change with the compiler.
fn hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// Every mutant, in the order of `PLACES`.
pub fn list() -> Result<Vec<Mutant>> {
    let mut command = Command::new("cargo");
    command
        .args(["mutants", "--list", "--json"])
        .args(SKIPPED)
        .args(PLACES.map(|it| format!("--file={it}{}", if it.ends_with('/') { "**" } else { "" })));
    let mut listed: Vec<Listed> = serde_json::from_str(&output_of(&mut command)?)?;
    listed.sort_by_key(|it| {
        let Position { line, column } = it.span.start;
        (PLACES.iter().position(|place| it.file.starts_with(place)), it.file.clone(), line, column)
    });
    let mut seen = HashMap::new();
    let named = |Listed { name, file, function, genre, span, replacement }| {
        let text = std::fs::read_to_string(&file)?;
        let (_, change) = name.split_once(": ").context("a mutant's name has no place")?;
        let context = match &function {
            Some(function) => &text[function.span.bytes(&text)],
            None => text.lines().nth(span.start.line - 1).unwrap_or_default(),
        };
        let stem = format!("{:08x} {file}: {change}", hash(context) >> 32);
        let ordinal = seen.entry(stem.clone()).and_modify(|count| *count += 1).or_insert(1);
        let key = format!("{stem} #{ordinal}");
        let (Position { line, column }, bytes) = (span.start, span.bytes(&text));
        let return_type = function.map(|it| it.return_type).unwrap_or_default();
        Ok(Mutant { id: hash(&key), key, file, line, column, genre, bytes, replacement, return_type })
    };
    listed.into_iter().map(named).collect()
}

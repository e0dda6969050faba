//! What grew, in a search that did not finish.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::alphabet::Alphabet;
use super::options::Search;
use crate::Process;
use crate::check::step::{System, Table};

const SAMPLED_STATES: usize = 1000;
const SAMPLED_BYTES: usize = 8 << 20;
const EXAMPLE_CHARS: usize = 100;
const MOST_SPREADS: usize = 3;

/// How far an unfinished search got in its largest case, and where its states came from.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Growth {
    /// The search that was running.
    pub search: Search,
    /// The length of its longest path. A reduced search counts only steps that send or show something.
    pub depth: usize,
    /// The states of the whole system.
    pub global_states: u64,
    /// The process with the most states of its own, if the search keeps them apart.
    pub process: Option<Process>,
    /// How many it has.
    pub local_states: u64,
    /// The parts of its state with the most values, in a sample of those states.
    pub parts: Vec<Spread>,
    /// The kinds of message to it with the most values.
    pub messages: Vec<Spread>,
}

/// How many values one part of a state, or one kind of message, has taken.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// The field or the variant, as `Debug` names it.
    pub name: String,
    /// The number of different values.
    pub values: usize,
    /// One of the latest.
    pub example: String,
}

impl Growth {
    /// `tables` are by seat.
    pub(super) fn new<'a>(
        (search, depth, global_states): (Search, usize, u64),
        system: &System,
        tables: impl IntoIterator<Item = (&'a dyn Table, &'a Alphabet)>,
    ) -> Self {
        let (parts, messages) = Default::default();
        let growth = Self { search, depth, global_states, process: None, local_states: 0, parts, messages };
        let largest = tables.into_iter().zip(system.seats()).min_by_key(|((table, _), _)| usize::MAX - table.states());
        let Some(((table, alphabet), seat)) = largest else { return growth };
        let mut bytes = 0;
        let sample = (0..table.states()).rev().step_by(table.states().div_ceil(SAMPLED_STATES));
        let sample = sample.map(|state| table.describe(state as u32)).take_while_inclusive(|text| {
            bytes += text.len();
            bytes < SAMPLED_BYTES
        });
        let messages =
            alphabet.inputs().iter().filter_map(|input| Some(format!("{:?}", input.message()?.1))).collect_vec();
        let by_kind = |text: String| (text.chars().take_while(|c| c.is_alphabetic() || *c == '_').collect(), text);
        Self {
            process: Some(seat.process),
            local_states: table.states() as u64,
            parts: spreads(sample.flat_map(|text| fields(&text, 1))),
            messages: spreads(messages.into_iter().rev().map(by_kind)),
            ..growth
        }
    }

    pub(crate) fn size(&self) -> u64 {
        self.global_states + self.local_states
    }
}

/// The names with the most values. Each one's first value is its example.
fn spreads(values: impl Iterator<Item = (String, String)>) -> Vec<Spread> {
    let mut by_name = BTreeMap::<_, (String, BTreeSet<_>)>::new();
    for (name, value) in values {
        let example = || (value.chars().take(EXAMPLE_CHARS).collect(), BTreeSet::new());
        by_name.entry(name).or_insert_with(example).1.insert(value);
    }
    let spreads = by_name.into_iter().map(|(name, (example, all))| Spread { name, values: all.len(), example });
    spreads.filter(|it| it.values > 1).sorted_by_key(|it| usize::MAX - it.values).take(MOST_SPREADS).collect()
}

/// The fields of a value that `{:#?}` wrote, `depth` levels in, with their values on one line.
/// A wrapper around one field is looked through.
fn fields(text: &str, depth: usize) -> Vec<(String, String)> {
    let (indent, mut found) = ("    ".repeat(depth), Vec::<String>::new());
    for line in text.lines().filter_map(|line| line.strip_prefix(&indent)) {
        match found.last_mut().filter(|_| line.starts_with([' ', ')', ']', '}'])) {
            Some(field) => field.push_str(&line.trim().replace(',', ", ")),
            None => found.push(line.to_owned()),
        }
    }
    let named = |(place, field): (usize, &String)| {
        let field = field.replace(", )", ")").replace(", ]", "]").replace(", }", "}");
        let field = field.trim_end_matches([',', ' ']);
        let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let (name, value) = field.split_once(": ").filter(|(name, _)| is_name(name)).unzip();
        (name.map_or_else(|| format!("field {place}"), str::to_owned), value.unwrap_or(field).to_owned())
    };
    match &found[..] {
        [] if depth == 1 => vec![("the state".to_owned(), text.to_owned())],
        [only] if only.ends_with("}, ") && !only.split('{').next().is_some_and(|head| head.contains(':')) => {
            fields(text, depth + 1)
        }
        _ => found.iter().enumerate().map(named).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_is_split_into_its_fields() {
        let split =
            |text: String| fields(&text, 1).into_iter().map(|(name, value)| format!("{name}={value}")).join("; ");
        let spread = Spread { name: "a".into(), values: 2, example: String::new() };
        assert_eq!(split(format!("{:#?}", Some(&spread))), r#"name="a"; values=2; example="""#);
        assert_eq!(split(format!("{:#?}", (vec![1, 2], true))), "field 0=[1, 2]; field 1=true");
        assert_eq!(split(format!("{:#?}", 7)), "the state=7");
    }
}

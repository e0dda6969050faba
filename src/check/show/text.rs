//! Reports and counterexamples as text.

use std::fmt;

use super::diagram;
use crate::check::conclude::{Counterexample, PropertyReport, Report, Story, Verdict, output_of};
use crate::check::describe::Scope;

impl Report {
    fn why_incomplete(&self) -> String {
        let Self { cases, cases_finished, .. } = self;
        let cause = match (self.stopped, self.shard) {
            _ if cases == cases_finished => return "a property is vacuous".to_owned(),
            (Some(stop), _) => stop.to_string(),
            (None, Some(shard)) => format!("this is shard {shard}"),
            (None, None) => "shards are missing".to_owned(),
        };
        format!("{cause}; {cases_finished} of {cases} cases finished")
    }
}

impl Scope {
    /// The parts that say something, under their headings.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let Self { real, ideal, adversary, bounds } = self;
        let parts = [("real", real), ("ideal", ideal), ("adversary", adversary), ("bounds", bounds)];
        parts.into_iter().filter(|(_, text)| !text.is_empty())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { verdict, states, seconds, cases, scope, .. } = self;
        let plural = if *cases == 1 { "" } else { "s" };
        write!(f, "{}: {verdict} ({cases} case{plural}, {states} states, {seconds:.2} s)", self.subject())?;
        if *verdict == Verdict::Incomplete {
            write!(f, "\n  because    {}", self.why_incomplete())?;
        }
        for (heading, text) in scope.lines() {
            write!(f, "\n  {heading:10} {text}")?;
        }
        let width = self.properties.iter().map(|it| it.name.chars().count()).max().unwrap_or(0);
        for PropertyReport { name, claim, verdict, .. } in &self.properties {
            write!(f, "\n    {name:width$}  {verdict:10}  {claim}")?;
        }
        self.counterexample.iter().try_for_each(|counterexample| write!(f, "\n\n{counterexample}"))
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.title)?;
        for (number, event) in self.numbered() {
            let number = number.map(|number| format!("{number}.")).unwrap_or_default();
            writeln!(f, "{number:>4} {}", event.label)?;
            for line in &event.consequences {
                writeln!(f, "       {line}")?;
            }
            if let Some(output) = &event.output {
                writeln!(f, "       {}", output_of(event.process, output))?;
            }
        }
        write!(f, "\n{}", self.ending.join("\n"))
    }
}

impl Counterexample {
    /// Its sequence diagram.
    pub fn svg(&self) -> String {
        diagram::draw(&self.story)
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Counterexample to {}: {}", self.trace.property, self.story)
    }
}

//! A counterexample as text.

use std::fmt;

use super::diagram;
use super::fold::{Row, abridged};
use crate::check::conclude::{Counterexample, output_of};

impl Counterexample {
    /// Its sequence diagram.
    pub fn svg(&self) -> String {
        diagram::draw(&self.story)
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (story, is_folded) = (&self.story, !f.alternate());
        writeln!(f, "Counterexample to {}: {}", self.trace.property, story.title)?;
        story.summary().iter().try_for_each(|summary| writeln!(f, "{summary}"))?;
        writeln!(f)?;
        for row in story.rows(is_folded) {
            let entry = match row {
                Row::Entry(place) => &story.entries[place],
                Row::Fold(places) => {
                    writeln!(f, "   … {}", story.fold_label(&places))?;
                    continue;
                }
            };
            let number = entry.number.map(|number| format!("{number}.")).unwrap_or_default();
            let rule = if entry.is_marker { "── " } else { "" };
            writeln!(f, "{number:>4} {rule}{}", abridged(&entry.label, is_folded))?;
            let output = entry.output.iter().map(|output| output_of(entry.seat, output));
            let mut lines = entry.consequences.iter().cloned().chain(output);
            lines.try_for_each(|line| writeln!(f, "       {}", abridged(&line, is_folded)))?;
        }
        write!(f, "\n{}", story.ending.join("\n"))
    }
}

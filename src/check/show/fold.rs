//! Which steps of a long run matter, and which can be folded away.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use crate::ProcessSet;
use crate::check::conclude::{Entry, Story};
use crate::check::describe::Cause;

/// A run of at most so many steps is shown whole.
const SHORT: usize = 15;
/// Fewer routine steps in a row are not worth a fold.
const LEAST_FOLD: usize = 3;
/// The summary names at most so many steps.
const MOST_NAMED: usize = 8;
/// A longer line keeps only so many characters of its start, and of its end.
const LONG_LINE: (usize, usize) = (130, 50);

/// One row of an account: an entry, or the entries that a fold hides.
pub(super) enum Row {
    Entry(usize),
    Fold(Range<usize>),
}

/// Cuts the middle out of a long line, unless every step is to be shown whole.
pub(super) fn abridged(line: &str, is_folded: bool) -> String {
    let ((start, end), length) = (LONG_LINE, line.chars().count());
    match is_folded && length > start + end + 3 {
        true => line.chars().take(start).chain(" … ".chars()).chain(line.chars().skip(length - end)).collect(),
        false => line.to_owned(),
    }
}

impl Story {
    /// The steps in which a process may wrongly fail to act: of each kind of message, the first that it ignores
    /// and, in a stall, the first that it gets once it has fallen silent.
    fn omissions(&self) -> Vec<usize> {
        let has_sent = |entry: &Entry| !entry.is_marker && entry.unanswered.is_none() && !entry.consequences.is_empty();
        let steps = self.entries.iter().enumerate().filter(|(place, entry)| {
            let is_last = || !self.entries[*place..].iter().any(|later| later.seat == entry.seat && has_sent(later));
            entry.unanswered.is_some_and(|(_, is_ignored)| is_ignored || (self.is_stall && is_last()))
        });
        steps.unique_by(|(_, entry)| (entry.seat.process, entry.unanswered)).map(|(place, _)| place).collect()
    }

    /// The adversary's own doing, outputs, the last change of each view that takes part in the violation, and the end.
    fn matters(&self) -> Vec<bool> {
        let mut unseen = self.culprits;
        let matters = |(place, entry): (usize, &Arc<Entry>)| {
            let is_last_change = entry.changes_view && unseen.contains(entry.seat.process);
            if is_last_change {
                unseen = unseen.without(entry.seat.process);
            }
            !entry.is_ordinary
                || entry.is_marker
                || entry.output.is_some()
                || is_last_change
                || place + 1 == self.entries.len()
        };
        let mut matters = self.entries.iter().enumerate().rev().map(matters).collect_vec();
        matters.reverse();
        self.omissions().into_iter().for_each(|place| matters[place] = true);
        matters
    }

    pub(super) fn rows(&self, is_folded: bool) -> Vec<Row> {
        let steps = self.steps();
        let (matters, mut rows) = (self.matters(), Vec::new());
        let is_routine =
            |&place: &usize| is_folded && steps > SHORT && !matters[place] && self.entries[place].number.is_some();
        for (is_routine, places) in &(0..self.entries.len()).chunk_by(is_routine) {
            match &places.collect_vec()[..] {
                places @ [first, .., last] if is_routine && places.len() >= LEAST_FOLD => {
                    rows.push(Row::Fold(*first..last + 1))
                }
                places => rows.extend(places.iter().copied().map(Row::Entry)),
            }
        }
        rows
    }

    pub(super) fn can_fold(&self) -> bool {
        self.rows(true).len() < self.entries.len()
    }

    /// "4–17: routine steps of P1, P2".
    pub(super) fn fold_label(&self, places: &Range<usize>) -> String {
        let entries = &self.entries[places.clone()];
        let [first, last] = [0, entries.len() - 1].map(|place| entries[place].number.unwrap_or(0));
        let processes: ProcessSet = entries.iter().map(|entry| entry.seat.process).collect();
        let timeouts = match entries.iter().filter(|entry| entry.cause == Cause::Timer).count() {
            0 => String::new(),
            count => format!(", with {count} timeout{}", if count == 1 { "" } else { "s" }),
        };
        format!("{first}–{last}: routine steps of {}{timeouts}", processes.iter().join(", "))
    }

    /// What to read first in a run that has folds: where the adversary acts, and where outputs appear.
    pub(super) fn summary(&self) -> Option<String> {
        let named = |what: &str, is_one: &dyn Fn(&Entry) -> bool| {
            let numbers =
                self.entries.iter().filter(|entry| is_one(entry)).filter_map(|entry| entry.number).collect_vec();
            let more = if numbers.len() > MOST_NAMED {
                format!(" and {} more", numbers.len() - MOST_NAMED)
            } else {
                String::new()
            };
            let steps = if numbers.len() == 1 { "step" } else { "steps" };
            (!numbers.is_empty())
                .then(|| format!(" {what} {steps} {}{more}.", numbers.iter().take(MOST_NAMED).join(", ")))
        };
        let acts = named("Besides delaying messages, the adversary acts in", &|entry| !entry.is_ordinary);
        let acts = acts.unwrap_or_else(|| " The adversary only delays messages.".to_owned());
        let outputs = named("Outputs appear in", &|entry| entry.output.is_some()).unwrap_or_default();
        let gst = named("GST is", &|entry| entry.is_marker).unwrap_or_default();
        self.can_fold().then(|| format!("The run has {} steps.{acts}{gst}{outputs}", self.steps()))
    }
}

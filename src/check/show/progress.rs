//! A line on the terminal while a check runs.

use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

/// A check that is over sooner shows nothing.
const PATIENCE: Duration = Duration::from_millis(300);

/// How far a check has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The first model with cases left.
    pub model: &'a str,
    /// The states explored in all models.
    pub states: u64,
    /// The random runs sampled in all models.
    pub runs: u64,
    /// The cases that are over.
    pub cases_done: usize,
    /// The cases to explore.
    pub cases: usize,
}

/// Draws on stderr if that is a terminal, and is gone when dropped.
pub(crate) struct ProgressLine(ProgressBar);

impl ProgressLine {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("the template is valid");
        Self(ProgressBar::new_spinner().with_style(style))
    }

    pub(crate) fn show(&self, Progress { model, states, runs, cases_done, cases }: Progress<'_>) {
        if self.0.elapsed() >= PATIENCE {
            let runs = if runs == 0 { String::new() } else { format!(", {} runs sampled", HumanCount(runs)) };
            self.0.set_message(format!(
                "checking {model}: {cases_done} of {cases} cases, {} states{runs}",
                HumanCount(states)
            ));
            self.0.tick();
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

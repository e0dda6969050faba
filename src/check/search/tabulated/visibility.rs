//! Which steps may be moved earlier without hiding something.
//!
//! A change of view *heals* if, beside some views of the other processes, it ends a violation or
//! a witness, or changes an output, or is a panic. Such a step is never taken ahead of its turn. This is found
//! by trying every combination of views, so no property has to be declared stable.

use rustc_hash::FxHashSet;

use super::compile::{Automaton, Compiled};
use crate::check::step::{System, guard};

/// Beyond this many combinations of views, every change counts as healing.
const MAX_COMBINATIONS: usize = 400_000;

/// The healing changes of one process's view.
pub(super) struct Healing(FxHashSet<(u32, u32)>);

impl Healing {
    /// Whether each of these changes, with its views renumbered, heals in `other` too.
    pub(super) fn maps_into(&self, other: &Self, views: &[u32]) -> bool {
        self.0.iter().all(|&(before, after)| other.heals(views[before as usize], views[after as usize]))
    }

    pub(super) fn heals(&self, before: u32, after: u32) -> bool {
        before != after && self.0.contains(&(before, after))
    }
}

/// Many combinations are ones that no run reaches. If a property or an output panics on one, changes
/// count as healing.
pub(super) fn healing(system: &System, compiled: &[Compiled]) -> Vec<Healing> {
    let signals = signals(system, &compiled[..system.spec.correct.len()]);
    let mut stride = 1;
    let of_process = |Compiled { views, automaton, .. }: &Compiled| {
        let (step, count) = (stride, views.len());
        stride = count.saturating_mul(stride);
        let outputs: Vec<_> =
            views.iter().map(|view| guard(|| Some(system.spec.output_of(view.as_ref()?))).ok()?).collect();
        let mut changes = changes(automaton);
        changes.retain(|&(before, after)| {
            let (before, after) = (before as usize, after as usize);
            let loses_a_signal =
                |block: &[u128]| (0..step).any(|rest| block[before * step + rest] & !block[after * step + rest] != 0);
            let keeps_output =
                matches!((&outputs[before], &outputs[after]), (Some(old), Some(new)) if old.is_none() || old == new);
            !keeps_output || signals.as_ref().is_none_or(|signals| signals.chunks(step * count).any(loses_a_signal))
        });
        Healing(changes)
    };
    compiled.iter().map(of_process).collect()
}

fn changes(automaton: &Automaton) -> FxHashSet<(u32, u32)> {
    let steps =
        automaton.iter().flat_map(|row| row.edges.iter().map(|edge| (row.view, automaton[edge.to as usize].view)));
    steps.filter(|(before, after)| before != after).collect()
}

/// For each combination, the first process's view varying fastest: two bits per property, for
/// "broken" and "witnessed".
fn signals(system: &System, correct: &[Compiled]) -> Option<Vec<u128>> {
    let combinations = correct.iter().try_fold(1_usize, |product, process| product.checked_mul(process.views.len()))?;
    if combinations > MAX_COMBINATIONS || system.spec.any_properties().len() > 64 {
        return None;
    }
    let views: Vec<Vec<_>> = correct.iter().map(|process| process.views.iter().cloned().collect()).collect();
    guard(|| system.spec.judge_combinations(&views.iter().map(Vec::as_slice).collect::<Vec<_>>(), combinations)).ok()
}

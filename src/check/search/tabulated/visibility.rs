//! Which steps may be moved earlier without hiding something.
//!
//! A change of view *heals* if, beside some views of the other processes, it ends a violation or
//! a witness, or changes an output. Such a step is never taken ahead of its turn. This is found
//! by trying every combination of views, so no property has to be declared stable.

use rustc_hash::FxHashSet;

use super::compile::Compiled;
use super::outline::{Automaton, DEFERRED};
use crate::check::describe::{Property, Spec};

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

pub(super) fn healing<S: Spec>(spec: &S, compiled: &[Compiled<S>], properties: &[Property<S::View>]) -> Vec<Healing> {
    let signals = signals(compiled, properties);
    let mut stride = 1;
    let of_process = |Compiled { views, automaton, .. }: &Compiled<S>| {
        let (step, count) = (stride, views.len());
        stride = count.saturating_mul(stride);
        let outputs: Vec<_> = views.iter().map(|view| spec.output(view)).collect();
        let mut changes = changes(automaton);
        changes.retain(|&(before, after)| {
            let (before, after) = (before as usize, after as usize);
            let loses_a_signal =
                |block: &[u128]| (0..step).any(|rest| block[before * step + rest] & !block[after * step + rest] != 0);
            (outputs[before].is_some() && outputs[before] != outputs[after])
                || signals.as_ref().is_none_or(|signals| signals.chunks(step * count).any(loses_a_signal))
        });
        Healing(changes)
    };
    compiled.iter().map(of_process).collect()
}

fn changes(automaton: &Automaton) -> FxHashSet<(u32, u32)> {
    let steps = automaton.edges.iter().zip(&automaton.views).flat_map(|(edges, &before)| {
        edges.iter().filter(|edge| edge.to != DEFERRED).map(move |edge| (before, automaton.views[edge.to as usize]))
    });
    steps.filter(|(before, after)| before != after).collect()
}

/// For each combination, the first process's view varying fastest: two bits per property, for
/// "broken" and "witnessed".
fn signals<S: Spec>(compiled: &[Compiled<S>], properties: &[Property<S::View>]) -> Option<Vec<u128>> {
    let combinations =
        compiled.iter().try_fold(1_usize, |product, process| product.checked_mul(process.views.len()))?;
    if combinations > MAX_COMBINATIONS || properties.len() > 64 {
        return None;
    }
    let mut digits = vec![0; compiled.len()];
    let mut views: Vec<_> = compiled.iter().map(|process| process.views[0].clone()).collect();
    let next = |_| {
        let signal = properties.iter().fold(0, |signal, property| {
            signal << 2 | u128::from(property.is_broken(&views, false)) << 1 | u128::from(property.is_witnessed(&views))
        });
        for ((digit, view), process) in digits.iter_mut().zip(&mut views).zip(compiled) {
            *digit = (*digit + 1) % process.views.len();
            view.clone_from(&process.views[*digit]);
            if *digit != 0 {
                break;
            }
        }
        signal
    };
    Some((0..combinations).map(next).collect())
}

//! A [`Condition`] on sets of facts, which a search asks millions of times.

use super::bits::Bits;
use crate::check::step::Condition;

/// At least `count` of the facts and nested formulas hold.
pub(super) struct Formula<const W: usize> {
    count: usize,
    facts: Bits<W>,
    nested: Vec<Self>,
}

impl<const W: usize> Formula<W> {
    pub(super) fn new(condition: &Condition) -> Self {
        let (count, facts, nested) = condition.parts();
        let mut formula = Self { count, facts: Bits::EMPTY, nested: nested.iter().map(Self::new).collect() };
        for &fact in facts {
            // A fact that is named twice counts twice.
            if formula.facts.contains(fact) {
                formula.nested.push(Self { count: 1, facts: Bits::EMPTY.with(fact), nested: Vec::new() });
            }
            formula.facts.insert(fact);
        }
        formula
    }

    pub(super) fn holds(&self, facts: Bits<W>) -> bool {
        let (mut missing, mut untried) = (self.count.saturating_sub((self.facts & facts).len()), self.nested.iter());
        while (1..=untried.len()).contains(&missing) {
            missing -= usize::from(untried.next().is_some_and(|part| part.holds(facts)));
        }
        missing == 0
    }

    /// The facts that could still help to make it hold.
    pub(super) fn awaited(&self, facts: Bits<W>) -> Bits<W> {
        if self.holds(facts) {
            return Bits::EMPTY;
        }
        self.nested.iter().fold(self.facts - facts, |all, part| all | part.awaited(facts))
    }
}

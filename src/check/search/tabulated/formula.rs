//! A [`Condition`] on sets of facts, which a search asks millions of times.

use super::bits::Bits;
use crate::check::step::Condition;

/// At least `count` of the clauses and nested formulas hold. A clause holds if any of its facts does.
pub(super) struct Formula<const W: usize> {
    count: usize,
    clauses: Vec<Bits<W>>,
    nested: Vec<Self>,
}

impl<const W: usize> Formula<W> {
    pub(super) fn new(condition: &Condition) -> Self {
        let (count, facts, parts) = condition.parts();
        let mut clauses: Vec<_> = facts.iter().map(|&fact| Bits::EMPTY.with(fact)).collect();
        let mut nested = Vec::new();
        for part in parts {
            match part.parts() {
                (1, facts, []) => clauses.push(facts.iter().copied().collect()),
                _ => nested.push(Self::new(part)),
            }
        }
        Self { count, clauses, nested }
    }

    #[inline]
    pub(super) fn holds(&self, facts: Bits<W>) -> bool {
        let met = self.clauses.iter().filter(|clause| clause.meets(facts)).count();
        met >= self.count || (met + self.nested.len() >= self.count && met + self.nested_that_hold(facts) >= self.count)
    }

    #[inline(never)]
    fn nested_that_hold(&self, facts: Bits<W>) -> usize {
        self.nested.iter().filter(|part| part.holds(facts)).count()
    }

    /// The facts that could still help to make it hold.
    pub(super) fn awaited(&self, facts: Bits<W>) -> Bits<W> {
        self.lack(facts).unwrap_or(Bits::EMPTY)
    }

    /// The same, or `None` if it holds.
    fn lack(&self, facts: Bits<W>) -> Option<Bits<W>> {
        let (mut met, mut awaited) = (0, Bits::EMPTY);
        let mut note = |lack: Option<Bits<W>>| match lack {
            Some(lack) => awaited |= lack,
            None => met += 1,
        };
        self.clauses.iter().for_each(|&clause| note((!clause.meets(facts)).then_some(clause)));
        self.nested.iter().for_each(|part| note(part.lack(facts)));
        (met < self.count).then_some(awaited)
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Process;
    use crate::check::describe::When;
    use crate::check::step::{AnyMsg, Interner};

    fn when() -> impl Strategy<Value = When<u8>> {
        let sent = (0..4_u8).prop_map(|msg| When::Sent(Process::FIRST, msg));
        sent.prop_recursive(3, 12, 3, |part| {
            (0..4_usize, vec(part, 0..4)).prop_map(|(count, parts)| When::AtLeast(count, parts))
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1507), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_holds_when_its_condition_does_and_facts_that_it_does_not_await_never_matter(when in when()) {
            let condition = Condition::of(&when.map(AnyMsg::new), &mut Interner::default());
            let (formula, sets) = (Formula::<1>::new(&condition), (0..4).powerset().map(Bits::from_iter).collect_vec());
            for (&now, &more) in sets.iter().cartesian_product(&sets) {
                prop_assert_eq!(formula.holds(now), condition.holds(&|fact| now.contains(fact)));
                prop_assert_eq!(formula.holds(now | more), formula.holds(now | (more & formula.awaited(now))));
                prop_assert!(!formula.awaited(now).meets(now));
            }
        }
    }
}

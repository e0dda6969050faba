//! A [`When`] over numbered facts.

use itertools::Itertools;

use super::Interner;
use super::value::AnyMsg;
use crate::Process;
use crate::check::describe::When;

/// Something that a process has done, and that some condition asks about.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) struct Fact(pub(crate) Process, pub(crate) Deed);

#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) enum Deed {
    Sent(AnyMsg),
    /// Its signature on the value with these bytes has been sent, by anyone.
    Signed(Box<[u8]>),
}

/// At least `count` of the facts and nested conditions hold.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct Condition {
    count: usize,
    facts: Vec<usize>,
    nested: Vec<Condition>,
}

impl Condition {
    pub(crate) const ALWAYS: Self = Self { count: 0, facts: Vec::new(), nested: Vec::new() };
    pub(crate) const NEVER: Self = Self { count: 1, facts: Vec::new(), nested: Vec::new() };

    pub(crate) fn holds(&self, is_fact: &impl Fn(usize) -> bool) -> bool {
        let facts = self.facts.iter().filter(|&&fact| is_fact(fact)).count();
        facts + self.nested.iter().filter(|condition| condition.holds(is_fact)).count() >= self.count
    }

    /// The count, the facts and the nested conditions.
    pub(crate) fn parts(&self) -> (usize, &[usize], &[Self]) {
        (self.count, &self.facts, &self.nested)
    }

    /// With each fact under a new number, and its parts in order.
    pub(crate) fn renamed(&self, names: &[usize]) -> Self {
        let facts = self.facts.iter().map(|&fact| names[fact]).sorted().collect();
        Self { count: self.count, facts, nested: self.nested.iter().map(|part| part.renamed(names)).sorted().collect() }
    }

    pub(crate) fn facts(&self) -> Vec<usize> {
        self.facts.iter().copied().chain(self.nested.iter().flat_map(Self::facts)).collect()
    }

    /// This, and all of `facts`.
    pub(crate) fn and(self, facts: Vec<usize>) -> Self {
        if facts.is_empty() { self } else { Self { count: facts.len() + 1, facts, nested: vec![self] } }
    }

    pub(crate) fn of(when: &When<AnyMsg>, known: &mut Interner<Fact>) -> Self {
        let (count, parts) = match when {
            When::Sent(..) => (1, std::slice::from_ref(when)),
            When::AtLeast(count, parts) => (*count, parts.as_slice()),
        };
        let mut condition = Self { count, facts: Vec::new(), nested: Vec::new() };
        for part in parts {
            match part {
                When::Sent(process, msg) => {
                    condition.facts.push(known.insert_full(Fact(*process, Deed::Sent(msg.clone()))).0)
                }
                When::AtLeast(..) => condition.nested.push(Self::of(part, known)),
            }
        }
        condition
    }
}

//! Which text of the protocol runs: the repaired one, an erratum as printed, or a mutant.

use std::fmt;
use std::str::FromStr;

use super::{Guard, Mutant, Threshold};
use crate::algebra::{Field, Params, ProcessSet};

/// One step of the protocol as the paper prints it, without its repair.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum Variant {
    /// E1: ABA case I announces the round's input.
    CompleteWithInput,
    /// E2: Vote does not check the size of A_j or B_j.
    UnsizedVotes,
    /// E3: ICC does not check the size of T_j or A_j.
    UnsizedAttach,
    /// E4: ICC step 8 takes any (H,S).
    UncheckedCore,
    /// E5: certification step 4 publishes the rows of any listed instance.
    RevealOnRequest,
    /// E6: the interpolation set need not lie in M.
    OutsiderRows,
    /// E7: "ready to complete" may follow that round's list.
    LateReady,
    /// E8: a process halts as soon as it decides.
    HaltOnOutput,
}

impl Variant {
    /// E1 to E8.
    pub const ALL: &[Variant] = &[
        Self::CompleteWithInput,
        Self::UnsizedVotes,
        Self::UnsizedAttach,
        Self::UncheckedCore,
        Self::RevealOnRequest,
        Self::OutsiderRows,
        Self::LateReady,
        Self::HaltOnOutput,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.text().0
    }

    /// What the paper prints, in a line.
    pub fn summary(self) -> &'static str {
        self.text().1
    }

    fn text(self) -> (&'static str, &'static str) {
        match self {
            Self::CompleteWithInput => {
                ("complete-with-input", "ABA case I announces the round's input, not the vote's result")
            }
            Self::UnsizedVotes => ("unsized-votes", "Vote accepts a justification of any size"),
            Self::UnsizedAttach => ("unsized-attach", "ICC accepts attached and accepted sets of any size"),
            Self::UncheckedCore => ("unchecked-core", "ICC step 8 trusts any (H,S) of subsets"),
            Self::RevealOnRequest => {
                ("reveal-on-request", "Certification step 4 publishes the rows of whatever anyone lists")
            }
            Self::OutsiderRows => ("outsider-rows", "Reconstruction interpolates rows from outside M"),
            Self::LateReady => ("late-ready", "\"ready to complete\" may follow that round's list"),
            Self::HaltOnOutput => ("halt-on-output", "A process halts as soon as it decides"),
        }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Variant {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        UnknownName::find("variant", name, Self::ALL)
    }
}

/// A name that is not among the choices.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("unknown {kind} {name:?}; choose one of: {known}")]
pub struct UnknownName {
    kind: &'static str,
    name: String,
    known: String,
}

impl UnknownName {
    pub(crate) fn find<T: Copy + fmt::Display>(kind: &'static str, name: &str, all: &[T]) -> Result<T, Self> {
        let names: Vec<_> = all.iter().map(T::to_string).collect();
        match names.iter().position(|known| known == name) {
            Some(index) => Ok(all[index]),
            None => Err(Self { kind, name: name.to_owned(), known: names.join(", ") }),
        }
    }
}

/// The repaired protocol, or the one place where it is changed.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum Rules {
    /// The paper's protocol with every repair.
    #[default]
    Repaired,
    /// One erratum as printed.
    Variant(Variant),
    /// One seeded bug.
    Mutant(Mutant),
}

/// What every layer is configured with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup {
    pub(crate) params: Params,
    pub(crate) rules: Rules,
    pub(crate) field: Field,
}

impl Setup {
    /// As on a network.
    pub(crate) fn deployed(params: Params) -> Self {
        Self { params, rules: Rules::Repaired, field: Field::Gf251 }
    }

    /// With a field small enough for the checker to enumerate.
    pub(crate) fn for_checking(params: Params, rules: Rules) -> Self {
        Self { params, rules, field: Field::smallest_for(params) }
    }

    pub(crate) fn as_printed(&self, variant: Variant) -> bool {
        self.rules == Rules::Variant(variant)
    }

    /// Whether the guard is in force.
    pub(crate) fn guards(&self, guard: Guard) -> bool {
        self.rules != Rules::Mutant(Mutant::dropping(guard))
    }

    /// How many processes the step waits for.
    pub(crate) fn needs(&self, threshold: Threshold) -> usize {
        let correct = threshold.value(self.params);
        match self.rules {
            Rules::Mutant(mutant) => correct.saturating_add_signed(mutant.shift(threshold)),
            _ => correct,
        }
    }

    /// `set` cut to the threshold's size, once it has reached it.
    pub(crate) fn first(&self, set: ProcessSet, threshold: Threshold) -> Option<ProcessSet> {
        let size = self.needs(threshold);
        (set.len() >= size).then(|| set.lowest(size))
    }
}

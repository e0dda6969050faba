//! The protocol's thresholds and guards, and the seeded bugs made from them.

use std::fmt;
use std::str::FromStr;

use super::UnknownName;
use crate::Params;

/// Declares the thresholds and guards, with the model that covers each, and lists their mutants.
macro_rules! steps {
    (
        thresholds { $($threshold:ident = $value:ident, $name:literal, $model:literal, $step:literal;)* }
        guards { $($guard:ident, $guard_name:literal, $guard_model:literal, $dropped:literal;)* }
    ) => {
        /// A number of processes that some step waits for.
        #[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
        pub(crate) enum Threshold { $($threshold),* }

        /// A condition that some step checks, or a case that it must cover.
        #[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
        pub(crate) enum Guard { $($guard),* }

        impl Threshold {
            pub(super) fn value(self, params: Params) -> usize {
                match self { $(Self::$threshold => params.$value()),* }
            }
        }

        impl Mutant {
            /// Each threshold one too low and one too high, and each guard dropped.
            pub const ALL: &[Mutant] = &[
                $(Mutant(Bug::Low(Threshold::$threshold)), Mutant(Bug::High(Threshold::$threshold)),)*
                $(Mutant(Bug::Dropped(Guard::$guard)),)*
            ];

            fn text(self) -> (&'static str, &'static str, &'static str) {
                match self.0 {
                    $(Bug::Low(Threshold::$threshold) => (concat!($name, "-low"), $model, concat!($step, ", less one")),
                      Bug::High(Threshold::$threshold) => (concat!($name, "-high"), $model, concat!($step, ", plus one")),)*
                    $(Bug::Dropped(Guard::$guard) => ($guard_name, $guard_model, $dropped),)*
                }
            }
        }
    };
}

steps! {
    thresholds {
        Echoes = quorum, "echoes", "acast", "A-Cast step 3 waits for n−t echoes";
        ReadiesToJoin = one_correct, "readies-to-join", "acast", "A-Cast step 4 waits for t+1 readies";
        ReadiesToDeliver = mostly_correct, "readies-to-deliver", "acast", "A-Cast step 5 waits for 2t+1 readies";
        Members = quorum, "members", "ivss", "M has n−t members";
        InterpolationSet = correct_in_quorum, "interpolation-set", "ivss", "IS has n−2t members";
        ReadiesToComplete = quorum, "readies-to-complete", "certification", "Reconstruction step 3 waits for n−t readies";
        Dealers = one_correct, "dealers", "coin", "T_i has t+1 dealers";
        Accepted = quorum, "accepted", "coin", "A_i has n−t members";
        Supporters = quorum, "supporters", "coin", "S_i has n−t members";
        Inputs = quorum, "inputs", "vote", "Vote step 3 waits for n−t inputs";
        Votes = quorum, "votes", "vote", "Vote step 5 waits for n−t votes";
        Revotes = quorum, "revotes", "vote", "Vote step 7 waits for n−t revotes";
        Completions = one_correct, "completions", "aba", "ABA step d waits for t+1 announcements";
        DecidedToJoin = one_correct, "decided-to-join", "aba", "A process decides on t+1 \"decided\"";
        DecidedToHalt = mostly_correct, "decided-to-halt", "aba", "A process halts on 2t+1 \"decided\"";
        Dealings = one_correct, "dealings", "aba", "A process that has announced early tosses once t+1 have dealt";
        Ones = quorum, "ones", "subset", "Subset step 3 waits for n−t decisions of 1";
    }
    guards {
        SenderOnly, "echo-anyone", "acast", "A-Cast step 2 echoes a value from any process";
        BatchOrder, "batches-unordered", "batch", "Batches are applied as they arrive";
        FirstValue, "last-value-too", "batch", "A second value for a slot is applied too";
        PointsMatch, "equal-unchecked", "ivss", "Sharing step 3 does not compare the point";
        MembersEqual, "members-unchecked", "ivss", "Sharing step 5 does not wait for \"equal\"";
        RowlessCompletion, "complete-needs-row", "ivss", "Sharing step 5 leaves out a process that has no row";
        RowsAfterOpen, "rows-early", "ivss", "A row is published as soon as sharing completes";
        LaterRows, "first-rows-only", "ivss", "Reconstruction step 2 gives up after n−2t rows";
        PastRounds, "past-rounds-closed", "certification", "Reconstruction stops when its round ends";
        ListsBeforeChecked, "checked-without-list", "certification", "Certification 5a is dropped";
        RowsBeforeChecked, "checked-without-rows", "certification", "Certification 5b is dropped";
        PairsBeforeChecked, "checked-despite-pair", "certification", "Certification 5c is dropped";
        InferOnConflict, "infer-any-pair", "certification", "Certification step 3 does not compare the rows";
        AttachShared, "attach-unshared", "coin", "ICC step 4 does not check T_j ⊆ 𝒯_i";
        AcceptAttached, "accept-unattached", "coin", "ICC step 5 does not check A_j ⊆ 𝒜_i";
        OpenAfterEnabled, "open-early", "coin", "ICC step 6 does not wait for step 5";
        OpenLateComers, "open-once", "coin", "ICC step 6 leaves out whoever joins 𝒜_i after step 5";
        AllSecrets, "first-secret-only", "coin", "ICC step 7 waits for one secret of T_j";
        AllValues, "toss-without-values", "coin", "ICC step 8 does not wait for the values of H";
        AnyonesCore, "own-core-only", "coin", "ICC step 8 takes only the process's own (H,S)";
        VoteJustified, "vote-unjustified", "vote", "Vote step 4 does not check A_j ⊆ 𝒜_i";
        RevoteJustified, "revote-unjustified", "vote", "Vote step 6 does not check B_j ⊆ ℬ_i";
        KeepMajority, "coin-over-majority", "aba", "ABA case II takes the coin";
        ExtraRound, "no-extra-round", "aba", "ABA case I joins no further round";
        EveryPost, "first-post-only", "batch", "Only the first statement of a kind is posted";
        RowlessOpen, "open-needs-row", "ivss", "A process outside M does not begin reconstruction";
        CliqueRows, "lowest-rows", "ivss", "Reconstruction step 2 interpolates the lowest t+1 rows, not those of IS";
        EveryList, "last-list-only", "certification", "Certification 5a and 5b look back one round only";
        LastingPairs, "pairs-forgotten", "wiring", "FP is emptied when a round begins";
        CellPerLister, "one-cell", "certification", "Sharing 4b and 5b take a check of one list for a check of all";
        LateListsIdle, "late-list-obeyed", "secrecy", "A list for a finished round has its rows published";
        StartsDisabled, "enabled-at-start", "coin", "The attachments start as if ICC step 5 were done";
        EnabledAtStepFive, "enabled-at-step-4", "coin", "The core reports ICC step 5 when it has done step 4";
        TrueGrade, "grade-inflated", "vote", "Vote outputs (σ,2) where it has found (σ,1)";
        OwnCoefficients, "one-coefficient", "dealing", "One draw gives every coefficient of a polynomial";
        SecretsBelowRange, "secrets-up-to-u", "dealing", "Secrets are drawn from 0 to u, not to u−1";
        OwnPolynomials, "one-polynomial", "dealing", "One polynomial serves for all of a dealer's secrets";
        FreshRandomness, "stale-randomness", "dealing", "Every round deals from round 1's randomness";
        CoinAfterVote, "coin-with-vote", "wiring", "ABA starts the coin together with Vote";
        DealAfterVote, "deal-with-vote", "wiring", "The node starts the coin together with Vote";
        PastCoins, "past-coin-closed", "wiring", "The node stops serving the coin of a finished round";
        PrivateKinds, "any-route", "wiring", "\"equal\" and M are accepted over a private link";
        EarlyOnGradeTwo, "early-on-grade-1", "aba", "A process announces early on (σ,1) too";
        ZerosAfterDecisions, "zeros-on-proposals", "subset", "Subset step 3 counts proposals, not decisions";
        OneInput, "zeros-everywhere", "subset", "Subset step 3 gives 0 also to the instances that have an input";
        AllDecisions, "output-on-quorum", "subset", "Subset step 4 waits for n−t decisions of 1, not for all decisions";
        ChosenProposals, "output-without-proposal", "subset", "Subset step 4 leaves out a proposal that has not come";
        OwnPlaces, "proposals-in-turn", "subset", "Subset step 2 files a proposal in the first free place";
        AcceptWaits, "early-accept-dropped", "coin", "ICC step 5 drops an A_j that comes before A_j ⊆ 𝒜_i";
    }
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
enum Bug {
    Low(Threshold),
    High(Threshold),
    Dropped(Guard),
}

/// A seeded bug, which shows that the properties can fail.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Mutant(Bug);

impl Mutant {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.text().0
    }

    /// The model that covers the changed step.
    pub fn model(self) -> &'static str {
        self.text().1
    }

    /// What it changes, in a line.
    pub fn summary(self) -> &'static str {
        self.text().2
    }

    pub(super) fn dropping(guard: Guard) -> Self {
        Self(Bug::Dropped(guard))
    }

    pub(super) fn shift(self, threshold: Threshold) -> isize {
        isize::from(self.0 == Bug::High(threshold)) - isize::from(self.0 == Bug::Low(threshold))
    }
}

impl fmt::Display for Mutant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Mutant {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        UnknownName::find("mutant", name, Self::ALL)
    }
}

----------------------------- MODULE VoteProof ------------------------------
(* Lemmas 14 to 17, and the binding that Lemma 21 needs.                     *)
EXTENDS Vote, Proof

ASSUME UnsizedVotes = FALSE

TypeOK ==
    /\ input \in [Proc -> Bit \cup {None}]
    /\ vote \in [Proc -> Bit \cup {None}]
    /\ revote \in [Proc -> Bit \cup {None}]
    /\ sure \in SUBSET Correct
    /\ output \in [Correct -> Grade \cup {None}]
THEOREM Spec => []TypeOK BY Induction

Support(f, s) == Cardinality(With(f, s))
IsSplit(f)    == Bit \subseteq Values(f)

\* Each bit in `later' is the majority of some quorum in `earlier'.  A tie is 0.
Follows(later, earlier) == \A s \in Bit : s \in Values(later) => 2 * Support(earlier, s) >= Quorum + s

VotesFollowInputs == Follows(vote, input)
THEOREM Spec => []VotesFollowInputs BY Induction, Counting

RevotesFollowVotes == Follows(revote, vote)
THEOREM Spec => []RevotesFollowVotes BY Induction, Counting

SureHasQuorum == \A i \in sure : \E s \in Bit : revote[i] = s /\ Support(vote, s) >= Quorum
THEOREM Spec => []SureHasQuorum BY Induction, Counting

UnsureSawSplit == \A i \in Correct \ sure : revote[i] # None => IsSplit(vote)
THEOREM Spec => []UnsureSawSplit BY Induction, Counting

(* What each grade shows.                                                    *)

GradeTwo == \A s \in Bit : <<s, 2>> \in Outputs => Support(vote, s) >= Quorum
THEOREM Spec => []GradeTwo BY Induction, SureHasQuorum, Counting

GradeOne == \A s \in Bit : <<s, 1>> \in Outputs => Support(revote, s) >= Quorum
THEOREM Spec => []GradeOne BY Induction, Counting

GradeZero == Bottom \in Outputs => IsSplit(revote)
THEOREM Spec => []GradeZero BY Induction, Counting

LowGradeSawSplit == (\E o \in Outputs : o[2] < 2) => IsSplit(vote)
THEOREM Spec => []LowGradeSawSplit BY Induction, UnsureSawSplit

OutputHasRevotes == Outputs # {} => Cardinality(Given(revote)) >= Quorum
THEOREM Spec => []OutputHasRevotes BY Induction, Counting

(* The lemmas.                                                               *)

\* A quorum of votes for s leaves the other bit no majority.
GradeTwoFixesRevotes == \A s \in Bit : <<s, 2>> \in Outputs => 1 - s \notin Values(revote) /\ s \in Values(vote)
THEOREM Spec => []GradeTwoFixesRevotes BY GradeTwo, RevotesFollowVotes, Counting

\* The faulty processes alone are no majority of a quorum.
CorrectInputs        == {s \in Bit : With(input, s) \cap Correct # {}}
VotesAreCorrectInputs == Values(vote) \subseteq CorrectInputs
THEOREM Spec => []VotesAreCorrectInputs BY VotesFollowInputs, Counting

OneBit == ~\A s \in Bit : <<s, 1>> \in Outputs \/ <<s, 2>> \in Outputs
THEOREM Spec => []OneBit BY GradeOne, GradeTwo, GradeTwoFixesRevotes, Counting

THEOREM Spec => []Unanimity BY VotesAreCorrectInputs, LowGradeSawSplit, GradeTwoFixesRevotes
THEOREM Spec => []OverwhelmingMajority BY OneBit, GradeZero, GradeTwoFixesRevotes
THEOREM Spec => []DistinctMajority BY OneBit
THEOREM Spec => []Binding BY OutputHasRevotes, GradeOne, GradeTwoFixesRevotes, Counting

THEOREM Spec => []Termination BY HasQuorum(Given(input)), HasQuorum(Given(vote)), HasQuorum(Given(revote))

(* It is the Vote that ABA takes it for, and uses A-Cast as the slot it is.  *)

IsBoundTo(s) == 1 - s \notin Open

IsIdealVote ==
    Outputs # {} => /\ \E s \in Bit : IsBoundTo(s)
                    /\ \A s \in Bit : IsBoundTo(s) => VoteAllows(CorrectInputs, s, Outputs)
THEOREM Spec => []IsIdealVote
    BY Binding, OneBit, OverwhelmingMajority, VotesAreCorrectInputs, LowGradeSawSplit, GradeTwoFixesRevotes

KeepsItsBit == \A s \in Bit : IsBoundTo(s) => IsBoundTo(s)'
THEOREM Spec => [][KeepsItsBit]_vars BY Counting

EndsWhenOwed ==
    VoteOwes(Given(input) \cap Correct) => Given(output) = Correct \/ ENABLED (Due /\ UNCHANGED input)
THEOREM Spec => []EndsWhenOwed BY HasQuorum(Given(input)), HasQuorum(Given(vote)), HasQuorum(Given(revote))

CastsOnce ==
    \A i \in Proc : /\ CastKeeps(Slot(input[i]), Slot(input'[i]))
                    /\ CastKeeps(Slot(vote[i]), Slot(vote'[i]))
                    /\ CastKeeps(Slot(revote[i]), Slot(revote'[i]))
THEOREM Spec => [][CastsOnce]_vars OBVIOUS
=============================================================================

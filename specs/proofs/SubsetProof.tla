----------------------------- MODULE SubsetProof ----------------------------
(* The common subset, for any set of values and any proposals.               *)
EXTENDS Subset, Proof

ASSUME Value \subseteq Atom /\ Value # {}

TypeOK ==
    /\ proposal \in [Proc -> Value \cup {None}]
    /\ ones \in [Correct -> SUBSET Proc]
    /\ zeros \in [Correct -> SUBSET Proc]
    /\ decision \in [Proc -> Bit \cup {None}]
    /\ output \in [Correct -> Partial(Proc, Value) \cup {None}]
    /\ halted \in SUBSET Correct
THEOREM Spec => []TypeOK BY Induction

THEOREM Spec => []OneInput BY Induction

(* An output is the chosen proposals, when nothing is left to decide.        *)

OutputIsChosen == \A i \in Done : Given(decision) = Proc /\ Proposers(i) = Chosen
THEOREM Spec => []OutputIsChosen BY Induction

THEOREM Spec => []Integrity BY Induction
THEOREM Spec => []Agreement BY OutputIsChosen, Integrity

(* A 1 has a proposal behind it, and a 0 a quorum of 1s.                     *)

DecidedWasGiven == \A j \in Given(decision) : decision[j] \in Inputs(j)
THEOREM Spec => []DecidedWasGiven BY Induction

OneHasProposal == \A i \in Correct : ones[i] \subseteq Given(proposal)
THEOREM Spec => []OneHasProposal BY Induction

ZeroHasQuorum == (\E i \in Correct : zeros[i] # {}) => Cardinality(Chosen) >= Quorum
THEOREM Spec => []ZeroHasQuorum BY Induction, Counting

QuorumIsChosen == Correct \subseteq Given(decision) => Cardinality(Chosen) >= Quorum
THEOREM Spec => []QuorumIsChosen BY DecidedWasGiven, ZeroHasQuorum, AllSuffice(Chosen)

THEOREM Spec => []Size BY OutputIsChosen, QuorumIsChosen, Counting

(* Where nothing is due, each proposal's instance has all inputs and has     *)
(* decided.  So a quorum are chosen, all know it, and all close the rest.    *)

DoneGaveAll == \A i \in Done : Begun(i) = Proc
THEOREM Spec => []DoneGaveAll BY Induction, QuorumIsChosen, Counting

CorrectPropose == Correct \subseteq Given(proposal)
THEOREM Spec => []CorrectPropose BY Induction

ChosenHasProposal == Chosen \subseteq Given(proposal)
THEOREM Spec => []ChosenHasProposal BY DecidedWasGiven, OneHasProposal

ProposalsGetInputs == Given(proposal) \subseteq Owing \/ ENABLED Due
THEOREM Spec => []ProposalsGetInputs BY DoneGaveAll

HaltedIsDone == halted \subseteq Done
THEOREM Spec => []HaltedIsDone BY Induction

InputsDecide == Owing \subseteq Given(decision) \/ ENABLED Due
THEOREM Spec => []InputsDecide BY HaltedIsDone, OutputIsChosen, Counting

QuorumIsKnown == Cardinality(Chosen \cap Owing) >= Quorum \/ ENABLED Due
THEOREM Spec => []QuorumIsKnown
    BY ProposalsGetInputs, InputsDecide, CorrectPropose, ChosenHasProposal, QuorumIsChosen,
       Grows(Chosen, Chosen \cap Owing)

AllGetInputs == Owing = Proc \/ ENABLED Due
THEOREM Spec => []AllGetInputs BY QuorumIsKnown, DoneGaveAll

ChosenIsBacked == Chosen \subseteq Backed
THEOREM Spec => []ChosenIsBacked BY DecidedWasGiven

THEOREM Spec => []Termination BY AllGetInputs, InputsDecide, ChosenHasProposal, ChosenIsBacked

THEOREM Spec => []LateIsServed BY OutputIsChosen, ChosenHasProposal, Counting

(* It uses A-Cast as the slot it is, and takes back no input.                *)

CastsOnce == \A j \in Proc : CastKeeps(Slot(proposal[j]), Slot(proposal'[j]))
THEOREM Spec => [][CastsOnce]_vars OBVIOUS

InputsStay == \A i \in Correct : ones[i] \subseteq ones'[i] /\ zeros[i] \subseteq zeros'[i]
THEOREM Spec => [][InputsStay]_vars OBVIOUS
=============================================================================

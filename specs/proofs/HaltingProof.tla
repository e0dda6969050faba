---------------------------- MODULE HaltingProof ----------------------------
(* Lemma 20, when a halted process no longer relays A-Casts.                 *)
EXTENDS Halting, Proof

ASSUME HaltOnOutput = FALSE

TypeOK ==
    /\ ready \in [Correct -> SUBSET Correct]
    /\ decided \in SUBSET Correct
    /\ halted \in SUBSET Correct
THEOREM Spec => []TypeOK BY Induction

\* The faulty processes only help, so a step that is due is one of Next.
ProgressLemma == \A i \in Correct : Delivered(i, {}) \subseteq Delivered(i, Faulty)
THEOREM Spec => []ProgressLemma BY Counting

HaltedHasReports == halted # {} => Cardinality(decided \cup Faulty) >= MostlyCorrect
THEOREM Spec => []HaltedHasReports BY Induction, Counting

\* Until one halts, all relay, and every announcement reaches everyone.
RelaysDecide == halted = {} => decided = Correct \/ ENABLED Due
THEOREM Spec => []RelaysDecide
    BY \A o \in Correct : AllSuffice(ready[o]), \A i \in Correct : AllSuffice(Delivered(i, {}))

\* From then on, T + 1 correct processes have said "decided".
THEOREM Spec => []AllDecideAndHalt BY RelaysDecide, HaltedHasReports, Counting
=============================================================================

---------------------------- MODULE HaltingProof ----------------------------
(* Lemma 20, when a halted process no longer relays A-Casts.                 *)
EXTENDS Halting, Proof

ASSUME HaltOnOutput = FALSE

TypeOK ==
    /\ announced \in SUBSET Proc
    /\ ready \in [Proc -> SUBSET Correct]
    /\ decided \in SUBSET Correct
    /\ halted \in SUBSET Correct
THEOREM Spec => []TypeOK BY Induction

\* The faulty processes only help, so a step that is due is one of Next.
ProgressLemma == \A i \in Correct : Delivered(i, {}) \subseteq Delivered(i, Faulty)
THEOREM Spec => []ProgressLemma BY Counting

HaltedHasReports == halted # {} => Cardinality(decided \cup Faulty) >= MostlyCorrect
THEOREM Spec => []HaltedHasReports BY Induction, Counting

\* The announcements that T + 1 correct processes have relayed.
Backed == {o \in announced : Cardinality(ready[o]) >= OneCorrect}

ReadyIsAnnounced == \A o \in Proc : ready[o] # {} => o \in announced
THEOREM Spec => []ReadyIsAnnounced BY Induction

DeliveredIsBacked == \A i \in Correct, o \in Proc : o \in Delivered(i, Faulty) => o \in Backed
THEOREM Spec => []DeliveredIsBacked BY ReadyIsAnnounced, Counting

DecidedIsBacked == decided # {} => Cardinality(Backed) >= OneCorrect
THEOREM Spec => []DecidedIsBacked
    BY Induction, DeliveredIsBacked, \A o \in Proc : Grows(ready[o], ready'[o]), Counting

\* Until one halts, all relay, and those announcements and the correct ones reach everyone.
Owed == (announced \cap Correct) \cup Backed

OwedIsDelivered == halted = {} => (\A i \in Correct : Owed \subseteq Delivered(i, {})) \/ ENABLED Due
THEOREM Spec => []OwedIsDelivered BY \A o \in Proc : AllSuffice(ready[o])

RelaysDecide == halted = {} /\ Cardinality(Owed) >= OneCorrect => decided = Correct \/ ENABLED Due
THEOREM Spec => []RelaysDecide BY OwedIsDelivered, \A i \in Correct : Grows(Owed, Delivered(i, {}))

\* From then on, T + 1 correct processes have said "decided".
ReportsHalt == halted # {} \/ decided = Correct => halted = Correct \/ ENABLED Due
THEOREM Spec => []ReportsHalt BY HaltedHasReports, Counting

THEOREM Spec => []AllDecideAndHalt BY RelaysDecide, ReportsHalt, DecidedIsBacked, Grows(Backed, Owed)

\* It is the end that ABA takes it for.
IsIdealHalting == HaltingOwes(announced \cap Correct) => halted = Correct \/ ENABLED Due
THEOREM Spec => []IsIdealHalting BY RelaysDecide, ReportsHalt, Grows(announced \cap Correct, Owed)

\* The proofs cover a decision that needs a faulty announcement.
FaultyAnnouncementWitness == decided # {} /\ ~HaltingOwes(announced \cap Correct)
=============================================================================

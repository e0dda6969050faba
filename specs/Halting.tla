------------------------------- MODULE Halting ------------------------------
(* The end of ABA over real A-Cast messages, which a halted process no       *)
(* longer relays.  Every correct process has A-Cast "complete with" for one  *)
(* and the same bit, and has echoed the others' announcements.               *)
EXTENDS System

CONSTANT HaltOnOutput \* E8: a process halts as soon as it decides

VARIABLES ready, \* ready[o]: who has sent "ready" for the announcement of o
          decided, halted
vars == <<ready, decided, halted>>

Init == ready = [o \in Correct |-> {}] /\ decided = {} /\ halted = {}

\* A-Cast steps 3 and 4: the echoes of the correct processes suffice.
Ready(i, o) ==
    /\ i \notin halted \cup ready[o]
    /\ ready' = [ready EXCEPT ![o] = @ \cup {i}]
    /\ UNCHANGED <<decided, halted>>

\* A-Cast step 5.  By step 4, i has sent its own "ready" by then.
Delivered(i, liars) == {o \in Correct : i \in ready[o] /\ Cardinality(ready[o] \cup liars) >= MostlyCorrect}

\* ABA step 2d.  A process that decides says "decided", unless it halts.
Decide(i, liars) ==
    /\ i \notin decided
    /\ \/ Cardinality(Delivered(i, liars)) >= OneCorrect
       \/ ~HaltOnOutput /\ Cardinality(decided \cup liars) >= OneCorrect
    /\ decided' = decided \cup {i}
    /\ halted' = IF HaltOnOutput THEN halted \cup {i} ELSE halted
    /\ UNCHANGED ready

Halt(i, liars) ==
    /\ i \in decided \ halted
    /\ Cardinality(decided \cup liars) >= MostlyCorrect
    /\ halted' = halted \cup {i}
    /\ UNCHANGED <<ready, decided>>

Step(liars) == \E i \in Correct : Decide(i, liars) \/ Halt(i, liars) \/ \E o \in Correct : Ready(i, o)

Next == Step(Faulty)
Due  == Step({})
Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Lemma 20.
AllDecideAndHalt        == decided = {} \/ halted = Correct \/ ENABLED Due
AllDecideAndHaltWitness == halted # {} /\ decided # Correct
=============================================================================

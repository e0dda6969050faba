------------------------------- MODULE Halting ------------------------------
(* The end of ABA over real A-Cast messages, which a halted process no       *)
(* longer relays.  Any process may A-Cast "complete with", at any time or    *)
(* never.  The correct ones have one and the same bit; the other bit has too *)
(* few announcements to matter, and is left out.                             *)
EXTENDS Layers

CONSTANT HaltOnOutput \* E8: a process halts as soon as it decides

VARIABLES announced, \* who has begun to A-Cast the bit
          ready,     \* ready[o]: who has sent "ready" for the announcement of o
          decided, halted
vars == <<announced, ready, decided, halted>>

InitWith(S) == announced = S /\ ready = [o \in Proc |-> {}] /\ decided = {} /\ halted = {}
Init == InitWith({})

\* It is never due.
Announce(o) ==
    /\ o \notin announced
    /\ announced' = announced \cup {o}
    /\ UNCHANGED <<ready, decided, halted>>

\* A-Cast steps 3 and 4.
Ready(i, o) ==
    /\ o \in announced /\ i \notin halted \cup ready[o]
    /\ ready' = [ready EXCEPT ![o] = @ \cup {i}]
    /\ UNCHANGED <<announced, decided, halted>>

\* A correct origin is sure of its echoes only until some process halts.
IsBacked(o) == (o \in Correct /\ halted = {}) \/ Cardinality(ready[o]) >= OneCorrect

\* A-Cast step 5.  By step 4, i has sent its own "ready" by then.
Delivered(i, liars) == {o \in Proc : i \in ready[o] /\ Cardinality(ready[o] \cup liars) >= MostlyCorrect}

\* ABA step 2d.  A process that decides says "decided", unless it halts.
Decide(i, liars) ==
    /\ i \notin decided
    /\ \/ Cardinality(Delivered(i, liars)) >= OneCorrect
       \/ ~HaltOnOutput /\ Cardinality(decided \cup liars) >= OneCorrect
    /\ decided' = decided \cup {i}
    /\ halted' = IF HaltOnOutput THEN halted \cup {i} ELSE halted
    /\ UNCHANGED <<announced, ready>>

Halt(i, liars) ==
    /\ i \in decided \ halted
    /\ Cardinality(decided \cup liars) >= MostlyCorrect
    /\ halted' = halted \cup {i}
    /\ UNCHANGED <<announced, ready, decided>>

Close(liars) == \E i \in Correct : Decide(i, liars) \/ Halt(i, liars)
Relay        == \E i \in Correct, o \in Proc : Ready(i, o)

Next == Close(Faulty) \/ Relay \/ \E o \in Proc : Announce(o)
Due  == Close({}) \/ \E i \in Correct, o \in Proc : IsBacked(o) /\ Ready(i, o)
Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Lemma 20.
AllDecideAndHalt        == decided = {} \/ halted = Correct \/ ENABLED Due
AllDecideAndHaltWitness == halted # {} /\ decided # Correct
=============================================================================

------------------------------ MODULE MCHalting -----------------------------
(* The correct processes, and no others, have announced.  The bit is 1; the  *)
(* steps do not depend on it, so it is not in the state.                     *)
EXTENDS Halting

ScopedInit == InitWith(Correct)
ScopedNext == Close(Faulty) \/ Relay

\* No action reads the name of an announcement.
ReducedNext == ScopedNext
View        == <<Tally(ready, Correct), decided, halted>>

Outcome == [i \in Correct |-> IF i \in decided THEN "1" ELSE None]
=============================================================================

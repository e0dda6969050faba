------------------------------ MODULE MCHalting -----------------------------
(* The bit is 1.  The steps do not depend on it, so it is not in the state.  *)
EXTENDS Halting

ScopedInit == Init
ScopedNext == Next

\* No action reads the name of an announcement.
ReducedNext == Next
View        == <<Tally(ready, Correct), decided, halted>>

Outcome == [i \in Correct |-> IF i \in decided THEN "1" ELSE None]
=============================================================================

------------------------------ MODULE MCHalting -----------------------------
(* Either bit.  The steps do not depend on it, so it is not in the state.    *)
EXTENDS Halting

Outcome == [i \in Correct |-> IF i \in decided THEN "1" ELSE None]
=============================================================================

------------------------------- MODULE MCACast ------------------------------
(* Any sender and two values.  Nothing else is bounded.                      *)
EXTENDS ACast

Outcome == [i \in Correct |-> IF i \in Done THEN ToString(output[i][1]) ELSE None]
=============================================================================

------------------------------- MODULE MCACast ------------------------------
(* Two values; the sender is the first process or the last.                  *)
EXTENDS ACast

ScopedInit == \E s \in {1, N} : InitWith(s)
ScopedNext == Next

\* No action reads the name of a correct process.
ReducedNext == Next
View        == <<sender, msg, Tally([i \in Correct |-> <<echo[i], ready[i], output[i]>>], Correct)>>

Outcome == [i \in Correct |-> IF i \in Done THEN ToString(output[i][1]) ELSE None]
=============================================================================

------------------------------ MODULE MCSubset ------------------------------
(* The correct processes' proposals all differ.  A faulty process makes      *)
(* either of two others, or none.                                            *)
EXTENDS Subset

ScopedInit == InitWith(<<"a", "b", "c", "d">>)
ScopedNext == Next

\* An input to an instance that has decided can sway nothing, so it may as well come at once.
Belated     == {p \in Correct \X Chosen : ENABLED Support(p[1], p[2])}
ReducedNext == IF Belated = {} THEN Next ELSE LET p == CHOOSE p \in Belated : TRUE IN Support(p[1], p[2])

\* No action reads the name of the process that takes it, or who has halted.
View == <<proposal, decision, halted = {}, Tally([i \in Correct |-> <<ones[i], zeros[i], output[i]>>], Correct)>>

RECURSIVE Listed(_, _)
Listed(f, S) ==
    LET j == Min(S)
    IN  "P" \o ToString(j) \o ":" \o f[j] \o IF S = {j} THEN "" ELSE "," \o Listed(f, S \ {j})
Outcome == [i \in Correct |-> IF i \in Done THEN "{" \o Listed(output[i], Proposers(i)) \o "}" ELSE None]
=============================================================================

------------------------------- MODULE MCVote -------------------------------
(* Every input vector.  Nothing is bounded.                                  *)
EXTENDS Vote

ScopedInit == Init
ScopedNext == Next

\* No action reads a name, so states that differ only in names are one state.
ReducedNext == Next
View ==
    <<Tally(input, Correct), Tally(input, Faulty), Tally(vote, Faulty), Tally(revote, Faulty),
      Tally(vote, Correct),
      Tally([i \in Correct |-> <<vote[i] = None, revote[i], i \in sure, output[i]>>], Correct)>>

Show(o) == IF o = Bottom THEN "(bottom,0)" ELSE "(" \o ToString(o[1]) \o "," \o ToString(o[2]) \o ")"
Outcome == [i \in Correct |-> IF output[i] = None THEN None ELSE Show(output[i])]
=============================================================================

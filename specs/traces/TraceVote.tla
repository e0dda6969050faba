------------------------------ MODULE TraceVote -----------------------------
EXTENDS Vote

Starts(nothing) == Init

Does(e) ==
    CASE e[1] = "input"  -> CastInput(e[2], e[3])
      [] e[1] = "vote"   -> CastVote(e[2], e[3])
      [] e[1] = "revote" -> CastRevote(e[2], e[3])
      [] e[1] = "output" -> \E C \in SUBSET Proc : Output(e[2], C) /\ output'[e[2]] = e[3]
      [] e[1] = "end"    -> ~ENABLED Due /\ UNCHANGED vars
=============================================================================

----------------------------- MODULE TraceSubset ----------------------------
EXTENDS Subset

Starts(x) == InitWith(x)

InOrder(S) == [k \in 1..Cardinality(S) |-> Min(S \ Lowest(k - 1, S))]
Entries(f) == LET j == InOrder(DOMAIN f) IN [k \in DOMAIN j |-> <<j[k], f[j[k]]>>]

\* The third place of "close" and "output" is the instances whose decisions the process has heard.
Does(e) ==
    CASE e[1] = "propose" -> FaultyPropose(e[2], e[3])
      [] e[1] = "support" -> Support(e[2], e[3])
      [] e[1] = "decide"  -> Decide(e[2], e[3])
      [] e[1] = "close"   -> Close(e[2], e[3]) /\ e[4] = InOrder(zeros'[e[2]])
      [] e[1] = "output"  -> Finish(e[2], e[3], Proc) /\ e[4] = Entries(output'[e[2]])
      [] e[1] = "end"     -> ~ENABLED Due /\ UNCHANGED vars
=============================================================================

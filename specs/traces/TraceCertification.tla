------------------------- MODULE TraceCertification -------------------------
EXTENDS Certification

CONSTANT Rounds
Secrets == (1..Rounds) \X (Proc \X Proc)

Starts(nothing) == Init

\* `v' is the value that k goes on to output, or None.
Interpolates(x, k, v, saysReady) ==
    \E IS \in InterpolationSets :
        Interpolate(x, k, IS) /\ v \in {None, value'[x][k]} /\ (k \in ready'[x]) = saysReady

MayCheckAll(k, r, listers, pairs) == \A l \in listers, pair \in pairs : MayCheck(k, r, l, pair)

\* A process that has left the round interpolates in silence, which shows only if it can output.
VisiblyDue ==
    \E x \in opened, k \in Correct :
        \/ \E row \in Row : Publish(x, k, row)
        \/ (Round(k) <= RoundOf(x) \/ Cardinality(ready[x]) >= Quorum) /\ Reconstruct(x, k)

Does(e) ==
    CASE e[1] = "accept"       -> Accept(e[2], e[3])
      [] e[1] = "open"         -> Open(e[2])
      [] e[1] = "publish"      -> Publish(e[2], e[3], e[4])
      [] e[1] = "interpolate"  -> Interpolates(e[2], e[3], e[4], e[5])
      [] e[1] = "faulty ready" -> FaultyReady(e[2], e[3])
      [] e[1] = "output"       -> value[e[2]][e[3]] = e[4] /\ Output(e[2], e[3])
      [] e[1] = "list"         -> Round(e[2]) = e[3] /\ CastList(e[2], e[4])
      [] e[1] = "checked"      -> MayCheckAll(e[2], e[3], e[4], e[5]) = TRUE /\ UNCHANGED vars
      [] e[1] = "end"          -> ~ENABLED VisiblyDue /\ UNCHANGED vars
=============================================================================

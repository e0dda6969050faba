------------------------------ MODULE TraceIVSS -----------------------------
EXTENDS IVSS

Starts(s) == InitWith(s.dealer, IF s.dealer \in Correct THEN Secret(s.rows, Given(s.rows)) ELSE None, s.rows)

\* `v' is the value that k goes on to output, or None.
Interpolates(k, v) == \E IS \in InterpolationSets : Interpolate(k, IS) /\ v \in {None, value'[k]}

\* Certification may refuse a faulty dealer's M for ever.
MayEnd == (dealer \in Faulty /\ shared = {}) \/ ~ENABLED Due

Does(e) ==
    CASE e[1] = "point"        -> row[e[2]] # None /\ At(row[e[2]], e[3]) = e[4] /\ UNCHANGED vars
      [] e[1] = "equal"        -> CastEqual({e[2]} \X e[3])
      [] e[1] = "members"      -> e[2] = dealer /\ CastCandidates(e[3])
      [] e[1] = "shared"       -> M = e[3] /\ CompleteSharing(e[2])
      [] e[1] = "begin"        -> Begin(e[2])
      [] e[1] = "row"          -> published[e[2]] = e[3] /\ UNCHANGED vars
      [] e[1] = "faulty row"   -> FaultyRow(e[2], e[3])
      [] e[1] = "interpolate"  -> Interpolates(e[2], e[3])
      [] e[1] = "faulty ready" -> FaultyReady(e[2])
      [] e[1] = "conflict"     -> e[2] \in Exposed /\ UNCHANGED vars
      [] e[1] = "output"       -> value[e[2]] = e[3] /\ Output(e[2])
      [] e[1] = "end"          -> MayEnd /\ UNCHANGED vars
=============================================================================

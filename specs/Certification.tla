---------------------------- MODULE Certification ---------------------------
(* The certification protocol (Section 3.2), with the steps of IVSS that     *)
(* feed it and that it guards.  An instance is <<round, name>>.              *)
(*                                                                           *)
(* Step 4 has no action: rows are published by the coin's rule (E5, in ICC). *)
EXTENDS Rows

CONSTANTS Instance,
          LateReady \* E7: "ready to complete" may follow that round's list

VARIABLES M,         \* each instance's candidate set, once a correct process accepts it
          published, \* its rows
          value,     \* the v of R step 2, at each correct process
          ready,     \* the correct processes that have A-Cast "ready to complete"
          output,
          lists      \* lists[l][r] is the CoreInvocations of l for round r
vars == <<M, published, value, ready, output, lists>>

RoundOf(x) == x[1]
Round(k)   == Len(lists[k]) + 1

\* Step 1.  The list for round 0 is empty, and is left out.
Init ==
    /\ M = Blank(Instance)
    /\ published = [x \in Instance |-> Blank(Proc)]
    /\ value = [x \in Instance |-> Blank(Correct)]
    /\ ready = [x \in Instance |-> {}]
    /\ output = [x \in Instance |-> Blank(Correct)]
    /\ lists = [l \in Proc |-> <<>>]

CoreInvocations(k) == {x \in Instance : RoundOf(x) = Round(k) /\ k \in ready[x]}

\* Step 2: l begins its next round.
CastList(l, list) ==
    /\ l \in Correct => list = CoreInvocations(l)
    /\ lists' = [lists EXCEPT ![l] = Append(@, list)]
    /\ UNCHANGED <<M, published, value, ready, output>>

History(l, r) == UNION {lists[l][q] : q \in 1..(r - 1)}

\* Step 3.  FP_k is the part of `Inferable' that has reached k.
Exposed(x) == IF M[x] = None THEN {} ELSE Conflicts(published[x], M[x] \cap Given(published[x]))
Inferable  == UNION {Exposed(x) : x \in UNION {History(l, Round(l)) : l \in Proc}}

\* Step 5: k may A-Cast "checked_r: k, l, pair".  Once true, this stays true.
MayCheck(k, r, l, pair) ==
    /\ Round(k) >= r
    /\ Round(l) >= r                                           \* 5a
    /\ \A x \in History(l, r) :
           /\ M[x] # None
           /\ pair \cap M[x] \subseteq Given(published[x])     \* 5b
           /\ pair \subseteq M[x] => Consistent(published[x], pair) \* 5c

\* S steps 4b and 5b.  A faulty member says "checked" of anything.
Accept(x, S) ==
    /\ M[x] = None /\ Cardinality(S) = N - T
    /\ \A p \in S \cap Correct, q \in S, pair \in Pairs(S) : MayCheck(p, RoundOf(x), q, pair)
    /\ M' = [M EXCEPT ![x] = S]
    /\ UNCHANGED <<published, value, ready, output, lists>>

\* R step 1.  Sharing leaves the correct members with consistent rows.
Publish(x, i, row) ==
    /\ M[x] # None /\ i \in M[x] /\ published[x][i] = None /\ row \in Row
    /\ published' = [published EXCEPT ![x][i] = row]
    /\ Consistent(published'[x], Given(published'[x]) \cap Correct)
    /\ UNCHANGED <<M, value, ready, output, lists>>

\* R step 2.
Interpolate(x, k, IS) ==
    /\ value[x][k] = None
    /\ IS \subseteq Given(published[x]) /\ Cardinality(IS) = N - 2 * T
    /\ Consistent(published[x], IS)
    /\ value' = [value EXCEPT ![x][k] = Secret(published[x], IS)]
    /\ ready' = IF Round(k) <= RoundOf(x) \/ LateReady
                THEN [ready EXCEPT ![x] = @ \cup {k}] ELSE ready
    /\ UNCHANGED <<M, published, output, lists>>

\* R step 3.  The faulty processes say "ready" whenever it suits them.
Output(x, k) ==
    /\ value[x][k] # None /\ output[x][k] = None
    /\ Cardinality(ready[x] \cup Faulty) >= N - T
    /\ output' = [output EXCEPT ![x][k] = value[x][k]]
    /\ UNCHANGED <<M, published, value, ready, lists>>

LastRound         == CHOOSE r \in {RoundOf(x) : x \in Instance} : \A x \in Instance : RoundOf(x) <= r
InterpolationSets == OfSize(N - 2 * T, Proc)

Reconstruct(x, k) == Output(x, k) \/ \E IS \in InterpolationSets : Interpolate(x, k, IS)
Advance(k)        == Round(k) < LastRound /\ CastList(k, CoreInvocations(k))

Due ==
    \/ \E k \in Correct : Advance(k)
    \/ \E x \in Instance : \/ \E S \in OfSize(N - T, Correct) : Accept(x, S)
                           \/ \E k \in Correct, row \in Row : Publish(x, k, row)

Next ==
    \/ \E k \in Correct : Advance(k) \/ \E x \in Instance : Reconstruct(x, k)
    \/ \E l \in Faulty, list \in SUBSET Instance : Round(l) < LastRound /\ CastList(l, list)
    \/ \E x \in Instance : \/ \E S \in Quorums : Accept(x, S)
                           \/ \E i \in Proc, row \in Row : Publish(x, i, row)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Lemma 1.
NoCorrectPairInferred        == \A pair \in Inferable : pair \cap Faulty # {}
NoCorrectPairInferredWitness == Inferable # {}

\* Lemma 6, for every reconstruction that a correct process completes, right or wrong.
Completed    == {x \in Instance : Given(output[x]) # {}}
LaterThan(x) == {y \in Given(M) : RoundOf(y) > RoundOf(x)}
ExposedPairExcluded ==
    \A x \in Completed : \A y \in LaterThan(x) : \A pair \in Exposed(x) : ~(pair \subseteq M[y])
ExposedPairExcludedWitness ==
    \E x \in Completed : Cardinality(Values(output[x])) > 1 /\ LaterThan(x) # {}

\* Lemma 2, as a dealer sees it: every instance gets a candidate set.
CorrectDealerFinishes        == Given(M) = Instance \/ ENABLED Due
CorrectDealerFinishesWitness == Given(M) = Instance /\ Inferable # {}
=============================================================================

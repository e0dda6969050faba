---------------------------- MODULE Certification ---------------------------
(* The certification protocol (Section 3.2), with the steps of IVSS that     *)
(* feed it and that it guards.  An instance is <<round, name>>.              *)
(*                                                                           *)
(* Step 4 has no action: rows are published by the coin's rule (E5, in ICC). *)
EXTENDS Rows

CONSTANTS Instance,
          LateReady \* E7: "ready to complete" may follow that round's list

VARIABLES M,         \* each instance's candidate set, once a correct process accepts it
          opened,    \* the instances that the coin has asked to reconstruct
          published, \* the rows of each instance
          value,     \* the v of R step 2, at each correct process
          ready,     \* who has A-Cast "ready to complete"
          output,
          lists      \* lists[l][r] is the CoreInvocations of l for round r
vars == <<M, opened, published, value, ready, output, lists>>

RoundOf(x) == x[1]
Round(k)   == Len(lists[k]) + 1

\* Step 1.  The list for round 0 is empty, and is left out.
Init ==
    /\ M = Blank(Instance) /\ opened = {}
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
    /\ UNCHANGED <<M, opened, published, value, ready, output>>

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
    /\ M[x] = None /\ Cardinality(S) = Quorum
    /\ \A p \in S \cap Correct, q \in S, pair \in Pairs(S) : MayCheck(p, RoundOf(x), q, pair)
    /\ M' = [M EXCEPT ![x] = S]
    /\ UNCHANGED <<opened, published, value, ready, output, lists>>

\* ICC step 6.  What one correct process opens, all will.
Open(x) ==
    /\ M[x] # None /\ x \notin opened
    /\ opened' = opened \cup {x}
    /\ UNCHANGED <<M, published, value, ready, output, lists>>

\* R step 1.  Sharing leaves the correct members with consistent rows.
Publish(x, i, row) ==
    /\ M[x] # None /\ i \in M[x] /\ published[x][i] = None /\ row \in Row
    /\ i \in Correct => x \in opened
    /\ published' = [published EXCEPT ![x][i] = row]
    /\ SharingAllows(published'[x])
    /\ UNCHANGED <<M, opened, value, ready, output, lists>>

\* R step 2.
Interpolate(x, k, IS) ==
    /\ x \in opened /\ value[x][k] = None
    /\ IS \subseteq Given(published[x]) /\ Cardinality(IS) = CorrectInQuorum
    /\ Consistent(published[x], IS)
    /\ value' = [value EXCEPT ![x][k] = Secret(published[x], IS)]
    /\ ready' = IF Round(k) <= RoundOf(x) \/ LateReady
                THEN [ready EXCEPT ![x] = @ \cup {k}] ELSE ready
    /\ UNCHANGED <<M, opened, published, output, lists>>

FaultyReady(x, j) ==
    /\ j \in Faulty \ ready[x]
    /\ ready' = [ready EXCEPT ![x] = @ \cup {j}]
    /\ UNCHANGED <<M, opened, published, value, output, lists>>

\* R step 3.
Output(x, k) ==
    /\ value[x][k] # None /\ output[x][k] = None
    /\ Cardinality(ready[x]) >= Quorum
    /\ output' = [output EXCEPT ![x][k] = value[x][k]]
    /\ UNCHANGED <<M, opened, published, value, ready, lists>>

InterpolationSets == OfSize(CorrectInQuorum, Proc)

Reconstruct(x, k) == Output(x, k) \/ \E IS \in InterpolationSets : Interpolate(x, k, IS)
HasNextRound(l)   == \E x \in Instance : Round(l) < RoundOf(x)
Advance(k)        == HasNextRound(k) /\ CastList(k, CoreInvocations(k))

\* Nothing here makes a process begin a round, or the coin open a secret.
Due ==
    \E x \in Instance :
        \/ \E k \in Correct : Reconstruct(x, k)
        \/ \E S \in OfSize(Quorum, Correct) : Accept(x, S)
        \/ \E k \in Correct \ Given(published[x]), row \in Row : Publish(x, k, row)

Next ==
    \/ \E k \in Correct : Advance(k) \/ \E x \in Instance : Reconstruct(x, k)
    \/ \E l \in Faulty, list \in SUBSET Instance : HasNextRound(l) /\ CastList(l, list)
    \/ \E x \in Instance : \/ Open(x) \/ \E S \in Quorums : Accept(x, S)
                           \/ \E j \in Faulty : FaultyReady(x, j)
                           \/ \E i \in Proc, row \in Row : Publish(x, i, row)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Lemma 1.  Its substance is in IVSS, which proves `SharingAllows' of each instance.
NoCorrectPairInferred        == \A pair \in Inferable : pair \cap Faulty # {}
NoCorrectPairInferredWitness == Inferable # {}

\* Lemma 6, for every reconstruction that a correct process completes, right or wrong.
Completed    == {x \in Instance : Given(output[x]) # {}}
LaterThan(x) == {y \in Given(M) : RoundOf(y) > RoundOf(x)}
ExposedPairExcluded ==
    \A x \in Completed : \A y \in LaterThan(x) : \A pair \in Exposed(x) : ~(pair \subseteq M[y])
ExposedPairExcludedWitness ==
    \E x \in Completed : Cardinality(Values(output[x])) > 1 /\ LaterThan(x) # {}

\* Lemma 2, as a dealer sees it: an instance gets a candidate set once all are in its round.
CorrectDealerFinishes ==
    \A x \in Instance \ Given(M) : (\A k \in Correct : Round(k) >= RoundOf(x)) => ENABLED Due
CorrectDealerFinishesWitness == Given(M) = Instance /\ Inferable # {}

\* Definition 4, termination 3 and 4, now that a process that moves on sends no "ready" (E7).
OpeningTerminates ==
    \A x \in opened : (\A k \in Correct : Round(k) <= RoundOf(x)) => Given(output[x]) = Correct \/ ENABLED Due
OpeningTerminatesWitness == \E x \in opened : Given(output[x]) = Correct

OpeningTotality        == \A x \in Completed : Given(output[x]) = Correct \/ ENABLED Due
OpeningTotalityWitness == \E x \in Completed : \E k \in Correct \ ready[x] : Round(k) > RoundOf(x)
=============================================================================

------------------------------- MODULE MCIVSS -------------------------------
(* One secret in GF(5), for T = 1.                                           *)
(*                                                                           *)
(* Adding a symmetric polynomial to every row, or scaling them all, changes  *)
(* no comparison.  So the rows of two correct processes that agree are taken *)
(* to be zero, and any other row is taken up to a factor.  "Equal"           *)
(* statements only enable steps, so they are sent in two blocks.             *)
EXTENDS IVSS

ASSUME T = 1

Zero       == <<0, 0>>
UpToFactor == {Zero, <<1, 0>>} \cup {<<a, 1>> : a \in Field}

Honest == [k \in Correct |-> Zero]
Dealings ==
    {[Honest EXCEPT ![k] = r] : k \in Correct, r \in UpToFactor \cup {None}}
        \cup {[k \in Correct |-> <<k, 0>>]} \* no two agree

BoundedInit ==
    \/ InitWith(Min(Correct), 0, Honest)
    \/ \E d \in Faulty, rows \in Dealings : InitWith(d, 0, rows)

Matching(S) == {pair \in S \X S : MayEqual(pair[1], pair[2])}

BoundedNext ==
    \/ M = None /\ (CastEqual(Matching(Correct)) \/ CastEqual(Matching(Proc)))
    \/ \E S \in Quorums : Clique(S) /\ CastCandidates(S)
    \/ \E k \in Correct : Progress(k) \/ Begin(k)
    \/ begun # {} /\ \E j \in Faulty : FaultyReady(j) \/ \E r \in UpToFactor : FaultyRow(j, r)

\* Once M stands, the rows outside it and the other "equal" statements are never read.
View ==
    IF shared = {} THEN <<sharing>>
    ELSE <<dealer, M, [k \in M \cap Correct |-> row[k]], shared, reconstruction>>

Outcome ==
    [k \in Correct |-> IF output[k] = None THEN None ELSE IF output[k] = Fixed THEN "right" ELSE "wrong"]
=============================================================================

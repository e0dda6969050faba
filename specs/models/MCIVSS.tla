------------------------------- MODULE MCIVSS -------------------------------
(* One secret, for T = 1.                                                    *)
(*                                                                           *)
(* Adding a symmetric polynomial to every row, or scaling them all, changes  *)
(* no comparison.  So rows that agree are taken to be zero, and one other is *)
(* taken up to a factor.  At N = 4 that gives every pattern of agreement.    *)
(* "Equal" statements only enable steps, so they are sent in two blocks.     *)
EXTENDS IVSS

ASSUME T = 1

Zero       == <<0, 0>>
UpToFactor == {Zero, <<1, 0>>} \cup {<<a, 1>> : a \in Field}

Honest == [k \in Correct |-> Zero]
Dealings ==
    {[Honest EXCEPT ![k] = r] : k \in Correct, r \in UpToFactor \cup {None}}
        \cup {[k \in Correct |-> <<k, 0>>]} \* no two agree

ScopedInit ==
    \/ InitWith(1, 0, Honest)
    \/ \E d \in Faulty, rows \in Dealings : InitWith(d, 0, rows)

Matching(S) == {pair \in S \X S : MayEqual(pair[1], pair[2])}

ScopedNext ==
    \/ shared = {} /\ (CastEqual(Matching(Correct)) \/ CastEqual(Matching(Proc)))
    \/ \E S \in Quorums : CastCandidates(S)
    \/ \E k \in Correct : Progress(k) \/ Begin(k)
    \/ shared # {} /\ \E j \in Faulty : FaultyReady(j) \/ \E r \in UpToFactor : FaultyRow(j, r)

\* Completing S or R disables nothing that matters and hides no violation, so it happens at once.
Completes(k) == CompleteSharing(k) \/ Output(k)
ReducedNext  == LET able == {k \in Correct : ENABLED Completes(k)}
                IN  IF able = {} THEN ScopedNext ELSE Completes(Min(able))

\* Once M stands, the rows outside it and the other "equal" statements are never read.
View ==
    IF shared = {} THEN <<sharing>>
    ELSE <<dealer, M, [k \in M \cap Correct |-> row[k]], shared, reconstruction>>

Outcome ==
    [k \in Correct |-> IF output[k] = None THEN None ELSE IF output[k] = Fixed THEN "right" ELSE "wrong"]
=============================================================================

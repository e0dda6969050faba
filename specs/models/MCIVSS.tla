------------------------------- MODULE MCIVSS -------------------------------
(* One secret, for T = 1.                                                    *)
(*                                                                           *)
(* Adding a symmetric polynomial to every row, or scaling them all, changes  *)
(* no comparison.  So the polynomial is 3 + x + y + xy, and the error in one *)
(* row is taken up to a factor.  At N = 4 that gives every pattern of        *)
(* agreement.  "Equal" only enables steps, so it is sent in two blocks.      *)
EXTENDS IVSS

ASSUME T = 1

Errors      == {<<0, 0>>, <<1, 0>>} \cup {<<a, 1>> : a \in Field}
RowOf(k, e) == <<(3 + k + e[1]) % P, (1 + k + e[2]) % P>>

Honest == [k \in Correct |-> RowOf(k, <<0, 0>>)]
Dealings ==
    {[Honest EXCEPT ![k] = RowOf(k, e)] : k \in Correct, e \in Errors}
        \cup {[Honest EXCEPT ![k] = None] : k \in Correct}
        \cup {[k \in Correct |-> RowOf(k, <<k, 0>>)]} \* no two agree

ScopedInit ==
    \/ \E s \in Field : InitWith(1, s, Honest)
    \/ \E d \in Faulty, rows \in Dealings : InitWith(d, None, rows)

Matching(S) == {pair \in S \X S : MayEqual(pair[1], pair[2])}

ScopedNext ==
    \/ shared = {} /\ (CastEqual(Matching(Correct)) \/ CastEqual(Matching(Proc)))
    \/ \E S \in Quorums : CastCandidates(S)
    \/ \E k \in Correct : Progress(k) \/ Begin(k)
    \/ shared # {} /\ \E j \in Faulty : FaultyReady(j) \/ \E e \in Errors : FaultyRow(j, RowOf(j, e))

\* Completing S or R disables nothing that matters and hides no violation, so it happens at once.
Completes(k) == CompleteSharing(k) \/ Output(k)
ReducedNext  == LET able == {k \in Correct : ENABLED Completes(k)}
                IN  IF able = {} THEN ScopedNext ELSE Completes(Min(able))

\* Once M stands, the rows outside it and the other "equal" statements are never read.
View ==
    IF shared = {} THEN <<sharing>>
    ELSE <<dealer, secret, M, [k \in M \cap Correct |-> row[k]], shared, reconstruction>>

Outcome ==
    [k \in Correct |-> IF output[k] = None THEN None ELSE IF output[k] = Fixed THEN "right" ELSE "wrong"]
=============================================================================

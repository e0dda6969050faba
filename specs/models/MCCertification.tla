--------------------------- MODULE MCCertification --------------------------
(* Two rounds with one instance each, for N = 4.  Only the first is          *)
(* reconstructed.  By linearity its polynomial is zero, and by symmetry its  *)
(* M is one of two sets.  The faulty row agrees with both correct members,   *)
(* with one, or with neither.                                                *)
EXTENDS Certification

ASSUME N = 4 /\ Faulty = {4}

First        == <<1, "x">>
Second       == <<2, "x">>
TwoInstances == {First, Second}

Publishes(k) == Publish(First, k, <<0, 0>>)

ScopedInit == Init
ScopedNext ==
    \/ Open(First) \/ FaultyReady(First, 4)
    \/ \E S \in {{1, 2, 3}, {1, 2, 4}} : Accept(First, S)
    \/ \E k \in Correct : Advance(k) \/ Publishes(k) \/ Reconstruct(First, k)
    \/ \E row \in {<<0, 0>>, <<4, 1>>, <<1, 0>>} : Publish(First, 4, row)
    \/ \E list \in {{}, {First}} : Round(4) = 1 /\ CastList(4, list)
    \/ \E S \in Quorums : Accept(Second, S)

\* A correct row or an output disables nothing and hides no violation, so it happens at once.
Hastens(k)  == Publishes(k) \/ Output(First, k)
ReducedNext == LET able == {k \in Correct : ENABLED Hastens(k)}
               IN  IF able = {} THEN ScopedNext ELSE Hastens(Min(able))
View == vars

Outcome ==
    [k \in Correct |-> LET v == output[First][k]
                       IN  IF v = None THEN None ELSE IF v = 0 THEN "right" ELSE "wrong"]
=============================================================================

------------------------------ MODULE CoreLemma -----------------------------
(* Lemma 12's count.  In a table with N - T rows of N - T marks each, a      *)
(* third of the N columns have more than T marks.                            *)
EXTENDS Proof

CoreIsLarge(S, A) == 3 * Cardinality({k \in Proc : Cardinality({l \in S : k \in A[l]}) >= OneCorrect}) >= N
LEMMA \A S \in Quorums : \A A \in [S -> Quorums] : CoreIsLarge(S, A)
    BY Coq("core_is_large")
=============================================================================

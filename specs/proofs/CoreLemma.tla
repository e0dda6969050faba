------------------------------ MODULE CoreLemma -----------------------------
(* The two facts about counting that ICC takes from Coq.                     *)
EXTENDS Proof

(* Lemma 12's count.  In a table with N - T rows of N - T marks each, a      *)
(* third of the N columns have more than T marks.                            *)
CoreIsLarge(S, A) == 3 * Cardinality({k \in Proc : Cardinality({l \in S : k \in A[l]}) >= OneCorrect}) >= N
LEMMA \A S \in Quorums : \A A \in [S -> Quorums] : CoreIsLarge(S, A)
    BY Coq("core_is_large")
CoreIsLargeWitness(S, A) == \E k \in Proc : Cardinality({l \in S : k \in A[l]}) = T

\* A sum reads its function only inside the set.  To a solver that set may have two forms, S and Q.
SameSummands(S, f, g) == \A i \in S : i \in DOMAIN f \cap DOMAIN g /\ f[i] = g[i]
SumsAgree(S, Q, f, g) == SameSummands(S, f, g) => Sum(f, S) = Sum(g, Q)
LEMMA \A S \in SUBSET Proc : \A Q \in {S}, f, g \in Partial(Proc, Nat) : SumsAgree(S, Q, f, g)
    BY Coq("sums_agree")
SumsAgreeWitness(S, Q, f, g) == Cardinality(S) > 1 /\ f # g /\ SameSummands(S, f, g)
-----------------------------------------------------------------------------
(* What TLC takes of the sets that are too large for it.                     *)

\* Each row lacks T columns in a run, among the first m.
Tables(S)   == {[l \in S |-> Proc \ {((a * l + k) % m) + 1 : k \in 1..T}] : a \in 0..N, m \in T..N}
FewSummands == {[i \in D |-> (a * i) % 3] : D \in {Correct, Proc}, a \in 0..2}
=============================================================================

------------------------------ MODULE RowLemmas -----------------------------
(* The facts about polynomials, and about counting pairs, that IVSS and      *)
(* certification need.  Coq proves them for every field with more than N     *)
(* elements; to the solvers a row is an opaque value.                        *)
EXTENDS Rows, Proof

Restrict(f, S) == [i \in S |-> f[i]]

\* Of a set that a secret is read from.
Readable == {S \in SUBSET Proc : Cardinality(S) <= Quorum}

SecretsAgree(S, f, g) == Secret(f, S) = Secret(g, S)
LEMMA \A S \in Readable : \A f \in [S -> Row] : \A g \in {f} : SecretsAgree(S, f, g)
    BY Coq("secrets_agree")

\* Lemma 3: any T + 1 of some consistent rows give the same secret ...
OneSecret(f, S) == Cardinality(S) > T /\ Consistent(f, Correct) => Secret(f, S) = Secret(f, Correct)
LEMMA \A f \in [Correct -> Row], S \in SUBSET Correct : OneSecret(f, S)
    BY Coq("one_secret")

\* ... and any other process has a row that agrees with them.
HasRow(S, f, k) == Consistent(f, S) => \E r \in Row : \A i \in S : At(r, i) = At(f[i], k)
LEMMA \A S \in SUBSET Correct : \A f \in [S -> Row], k \in Correct \ S : HasRow(S, f, k)
    BY Coq("has_row")

\* Lemmas 4 and 5: I gives another secret than the correct members of S.
WrongSecretBarsPairs(S, f, I) ==
    (\A i \in I \cup (S \cap Correct) : f[i] # None) /\ Consistent(f, S \cap Correct) /\ Consistent(f, I)
        /\ Secret(f, I) # Secret(f, S \cap Correct)
        => N <= 4 * T /\ Cardinality(Barred(f, S)) >= T * (N - 3 * T)
LEMMA \A S \in Quorums : \A f \in [S -> Row \cup {None}], I \in OfSize(CorrectInQuorum, S) : WrongSecretBarsPairs(S, f, I)
    BY Coq("wrong_secret_bars_pairs")

\* Lemma 7's count: at most T * N pairs have a faulty member, and each of c rounds uses up its own.
FaultyPairs == {pair \in Pairs(Proc) : pair \cap Faulty # {}}
Tolls       == {pairs \in SUBSET FaultyPairs : Cardinality(pairs) >= T * (N - 3 * T)}

PairsRunOut(c, toll) ==
    (T > 0 /\ \A a, b \in 1..c : a < b => toll[a] \cap toll[b] = {}) => c <= N /\ c * (N - 3 * T) <= N
LEMMA \A c \in 0..(N + 1) : \A toll \in [1..c -> Tolls] : PairsRunOut(c, toll)
    BY Coq("pairs_run_out")

HasCorrectPart(S) == Cardinality(S) >= Quorum => \E I \in OfSize(CorrectInQuorum, Proc) : I \subseteq S \cap Correct
LEMMA \A S \in SUBSET Proc : HasCorrectPart(S)
    BY \A S \in SUBSET Proc : CountsCorrect(S), \A S \in SUBSET Proc : HasSubset(S \cap Correct, CorrectInQuorum)
=============================================================================

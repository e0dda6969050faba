------------------------------ MODULE RowLemmas -----------------------------
(* The facts about polynomials, and about counting pairs, that IVSS and      *)
(* certification need.  Coq proves them for every field with more than N     *)
(* elements; to the solvers a row is an opaque value.                        *)
EXTENDS Rows, Proof

Restrict(f, S) == [i \in S |-> f[i]]

SameRows(S, f, g) == \A i \in S : i \in DOMAIN f \cap DOMAIN g /\ f[i] # None /\ f[i] = g[i]

\* A secret is read from the rows of S alone.
SecretsAgree(S, f, g) == SameRows(S, f, g) => Secret(f, S) = Secret(g, S)
LEMMA \A S \in SUBSET Proc, f, g \in Partial(Proc, Row \cup {None}) : SecretsAgree(S, f, g)
    BY Coq("secrets_agree")
SecretsAgreeWitness(S, f, g) == Cardinality(S) > T /\ f # g /\ SameRows(S, f, g)

\* Lemma 3: any T + 1 of some consistent rows give the same secret ...
OneSecret(f, S) == Cardinality(S) > T /\ Consistent(f, Correct) => Secret(f, S) = Secret(f, Correct)
LEMMA \A f \in [Correct -> Row], S \in SUBSET Correct : OneSecret(f, S)
    BY Coq("one_secret")
OneSecretWitness(f, S) == Cardinality(S) > T /\ S # Correct /\ Consistent(f, Correct) /\ Secret(f, S) # 0

\* ... and any other process has a row that agrees with them.
HasRow(S, f, k) == Consistent(f, S) => \E r \in Row : \A i \in S : At(r, i) = At(f[i], k)
LEMMA \A S \in SUBSET Correct : \A f \in [S -> Row], k \in Correct \ S : HasRow(S, f, k)
    BY Coq("has_row")
HasRowWitness(S, f, k) == Cardinality(S) > T /\ Consistent(f, S)

\* Lemmas 4 and 5: I gives another secret than the correct members of S.
IsWrongSecret(S, f, I) ==
    /\ \A i \in I \cup (S \cap Correct) : f[i] # None
    /\ Consistent(f, S \cap Correct) /\ Consistent(f, I) /\ Secret(f, I) # Secret(f, S \cap Correct)
WrongSecretBarsPairs(S, f, I) ==
    IsWrongSecret(S, f, I) => N <= 4 * T /\ Cardinality(Barred(f, S)) >= T * (N - 3 * T)
LEMMA \A S \in Quorums : \A f \in [S -> Row \cup {None}], I \in OfSize(CorrectInQuorum, S) :
          WrongSecretBarsPairs(S, f, I)
    BY Coq("wrong_secret_bars_pairs")
WrongSecretBarsPairsWitness(S, f, I) == T > 1 /\ Given(f) # S /\ IsWrongSecret(S, f, I)

\* Lemma 7's count: at most T * N pairs have a faulty member, and each of c rounds uses up its own.
FaultyPairs == {pair \in Pairs(Proc) : pair \cap Faulty # {}}
Tolls       == {pairs \in SUBSET FaultyPairs : Cardinality(pairs) >= T * (N - 3 * T)}

PairsRunOut(c, toll) ==
    (T > 0 /\ \A a, b \in 1..c : a < b => toll[a] \cap toll[b] = {}) => c <= N /\ c * (N - 3 * T) <= N
LEMMA \A c \in 0..(N + 1) : \A toll \in [1..c -> Tolls] : PairsRunOut(c, toll)
    BY Coq("pairs_run_out")
PairsRunOutWitness(c, toll) == T > 1 /\ c > 2 /\ \A a, b \in 1..c : a < b => toll[a] \cap toll[b] = {}

HasCorrectPart(S) == Cardinality(S) >= Quorum => \E I \in OfSize(CorrectInQuorum, Proc) : I \subseteq S \cap Correct
LEMMA \A S \in SUBSET Proc : HasCorrectPart(S)
    BY \A S \in SUBSET Proc : CountsCorrect(S), \A S \in SUBSET Proc : HasSubset(S \cap Correct, CorrectInQuorum)
-----------------------------------------------------------------------------
(* What TLC takes of the sets that are too large for it.  Random rows would  *)
(* hardly ever agree.  These lie on two polynomials that share the rows of   *)
(* some K, and have different secrets.                                       *)

TrueRows == TLCEval([i \in Proc |-> [c \in 1..(T + 1) |-> At([a \in 1..(T + 1) |-> (a * c + 1) % P], i)]])
FalseRows(K) ==
    LET z == CHOOSE z \in Row : z[1] = 1 /\ \A k \in K : At(z, k) = 0
    IN  TLCEval([i \in Proc |-> TLCEval([c \in 1..(T + 1) |-> (TrueRows[i][c] + At(z, i) * z[c]) % P])])
Forgeries == {FalseRows(K) : K \in OfSize(T, 1..(T + 1))}

Dealings(S)     == {Restrict(Restrict(f, B) @@ TrueRows, S) : f \in Forgeries, B \in SUBSET (Faulty \cup {1})}
PartDealings(S) == Dealings(S) \cup {[f EXCEPT ![N] = None] : f \in Dealings(S)}
FewDealings     == {TrueRows, Restrict(TrueRows, Correct), [TrueRows EXCEPT ![1] = None]} \cup Forgeries

\* The smallest tolls, apart for as long as they can be.
RECURSIVE Thrifty(_, _)
Thrifty(c, left) ==
    LET fits == {it \in Tolls : it \subseteq left}
        toll == IF fits = {} THEN FaultyPairs
                ELSE CHOOSE it \in fits : \A other \in fits : Cardinality(it) <= Cardinality(other)
    IN  IF c = 0 THEN <<>> ELSE <<toll>> \o Thrifty(c - 1, left \ toll)
TollRuns(c) == {Thrifty(c, FaultyPairs)}
=============================================================================

-------------------------------- MODULE Proof -------------------------------
(* The words of a proof, and the facts about sets that all layers use.       *)
(* specs/prove checks these proofs; docs/proofs.md says how to write one.    *)
EXTENDS System

CONSTANT Atom \* values of which nothing is known, as many as you like

\* Methods, to be named after BY.
Induction == TRUE \* it holds at first, and each step keeps it
Counting  == TRUE \* the sizes of the sets in sight are those of a Venn diagram
Coq(name) == TRUE \* the solvers assume it; that theorem in coq/ proves it

\* The functions from any part of S.
Partial(S, R) == UNION {[D -> R] : D \in SUBSET S}

\* Says nothing, but brings S into sight.
Counted(S) == Cardinality(S) >= 0
LEMMA \A S \in SUBSET Proc : Counted(S)
    BY Counting

HasSubset(S, k) == k <= Cardinality(S) => \E Q \in SUBSET S : Cardinality(Q) = k
LEMMA \A S \in SUBSET Proc, k \in 0..N : HasSubset(S, k)
    BY Coq("has_subset")
HasSubsetWitness(S, k) == 0 < k /\ k < Cardinality(S)

Grows(S, Q) == S \subseteq Q => Cardinality(S) <= Cardinality(Q)
LEMMA \A S, Q \in SUBSET Proc : Grows(S, Q)
    BY Counting

AllSuffice(S) == Correct \subseteq S => Cardinality(S) >= Quorum
LEMMA \A S \in SUBSET Proc : AllSuffice(S)
    BY Counting

HasQuorum(S) == Correct \subseteq S \/ Cardinality(S) >= Quorum => \E Q \in SUBSET S : Cardinality(Q) = Quorum
LEMMA \A S \in SUBSET Proc : HasQuorum(S)
    BY \A S \in SUBSET Proc : AllSuffice(S), \A S \in SUBSET Proc : HasSubset(S, Quorum)

QuorumsMeet(S, Q) == Cardinality(S) >= Quorum /\ Cardinality(Q) >= Quorum => S \cap Q \cap Correct # {}
LEMMA \A S, Q \in SUBSET Proc : QuorumsMeet(S, Q)
    BY Counting

CountsCorrect(S) == Cardinality(S) >= Quorum => Cardinality(S \cap Correct) >= CorrectInQuorum
LEMMA \A S \in SUBSET Proc : CountsCorrect(S)
    BY Counting

Fills(S, Q) == Q \subseteq S /\ Cardinality(Q) = Cardinality(S) => Q = S
LEMMA \A S, Q \in SUBSET Proc : Fills(S, Q)
    BY \A S, Q \in SUBSET Proc : Counted(S \ Q), Counting

\* A solver tries for a set only those that some \E has given it.  This gives it S.
Named(S) == \E Q \in SUBSET Proc : Q = S
LEMMA \A S \in SUBSET Proc : Named(S)
    BY \A S \in SUBSET Proc : HasSubset(S, Cardinality(S)), \A S, Q \in SUBSET Proc : Fills(S, Q), Counting
=============================================================================

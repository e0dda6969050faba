------------------------------- MODULE System -------------------------------
(* The processes and thresholds that every layer shares.                     *)
(*                                                                           *)
(* The layers follow Cheng Wang, "Asynchronous Byzantine Agreement with      *)
(* Optimal Resilience and Linear Complexity" (arXiv 1507.06165).  They are   *)
(* written with quorum steps: the state holds what has been sent, and a rule *)
(* may fire on any part of it that a process could have received.            *)
(*                                                                           *)
(* Each layer's `Due' is the steps that are sure to happen, because they     *)
(* need nothing more from a faulty process.  Every run is finite, so         *)
(* "eventually P" is the invariant "P, or some step is due".                 *)
EXTENDS Integers, FiniteSets, Sequences, TLC

CONSTANTS N, T, Faulty,
          None \* a model value: nothing yet

Proc    == 1..N
Correct == Proc \ Faulty
Bit     == {0, 1}

ASSUME N \in Nat /\ T \in Nat /\ N > 3 * T
ASSUME Faulty \subseteq Proc /\ Cardinality(Faulty) <= T

\* The thresholds.  tests/specs.rs compares each with its namesake in the Rust's `Params'.
Quorum          == N - T
OneCorrect      == T + 1
MostlyCorrect   == 2 * T + 1
CorrectInQuorum == N - 2 * T
CoinRange       == (87 * N + 99) \div 100 \* the paper's u, the ceiling of 0.87 N

OfSize(k, S) == {Q \in SUBSET S : Cardinality(Q) = k}
Quorums      == OfSize(Quorum, Proc)
Pairs(S)     == OfSize(2, S)

Blank(S)   == [x \in S |-> None]
Given(f)   == {x \in DOMAIN f : f[x] # None}
Values(f)  == {f[x] : x \in Given(f)}
With(f, v) == {x \in DOMAIN f : f[x] = v}

\* How often each value occurs in f at S: f without the names of processes.
Tally(f, S) == [v \in {f[x] : x \in S} |-> Cardinality({x \in S : f[x] = v})]

Min(S)       == CHOOSE x \in S : \A y \in S : x <= y
Lowest(k, S) == {x \in S : Cardinality({y \in S : y < x}) < k}

RECURSIVE Sum(_, _)
Sum(f, S) == IF S = {} THEN 0 ELSE LET x == CHOOSE x \in S : TRUE IN f[x] + Sum(f, S \ {x})
=============================================================================

-------------------------------- MODULE Rows --------------------------------
(* Rows of a symmetric bivariate polynomial of degree T over GF(P).  A row   *)
(* is its T + 1 coefficients, constant first.  `f' maps processes to rows.   *)
EXTENDS Layers

CONSTANT P \* a prime; the paper uses the integers, where a share leaks (E9)
ASSUME P \in Nat /\ P > N

Field == 0..(P - 1)
Row   == [1..(T + 1) -> Field]

RECURSIVE At(_, _)
At(row, y) == IF row = <<>> THEN 0 ELSE (Head(row) + y * At(Tail(row), y)) % P

Agree(f, i, j) == At(f[i], j) = At(f[j], i)

\* By Lemma 3, T + 1 or more such rows lie on one symmetric polynomial.
Consistent(f, S) == \A i, j \in S : i < j => Agree(f, i, j)

\* Ideal sharing: the rows that correct processes publish agree.
SharingAllows(f) == Consistent(f, Given(f) \cap Correct)

Conflicts(f, S) == {pair \in Pairs(S) : ~Consistent(f, pair)}

\* The pairs that certification keeps out of later sets: their rows conflict, or one is missing.
Barred(f, S) == {pair \in Pairs(S) : (\E i \in pair : f[i] = None) \/ ~Consistent(f, pair)}

Divide(a, b) == CHOOSE q \in Field : (q * b - a) % P = 0

RECURSIVE Lagrange(_, _)
Lagrange(i, others) ==
    IF others = {} THEN 1
    ELSE LET j == Min(others) IN (Divide(j, j - i) * Lagrange(i, others \ {j})) % P

\* The value at (0, 0) of the polynomial through the consistent rows of S.
Secret(f, S) == Sum([i \in S |-> f[i][1] * Lagrange(i, S \ {i})], S) % P
=============================================================================

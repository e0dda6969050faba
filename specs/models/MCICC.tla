-------------------------------- MODULE MCICC -------------------------------
(* One coin without event E, for N = 4.  Every sharing is complete at the    *)
(* start, and at most one process is assigned secrets that sum to zero.      *)
(*                                                                           *)
(* The correct processes are interchangeable, so they take each step in the  *)
(* order of their ids, and attach the same dealers.  Nobody reads an output, *)
(* so outputs come last.                                                     *)
EXTENDS ICC

ASSUME N = 4 /\ Faulty = {4}

BoundedInit == InitWith(Proc)

\* The faulty processes, and the first correct one that has not yet filled f.
InTurn(f) == LET waiting == Correct \ Given(f)
             IN  (Faulty \ Given(f)) \cup IF waiting = {} THEN {} ELSE {Min(waiting)}

Dealers(i) == IF i \in Correct THEN {{1, 2}} ELSE {{}, {4}, {1, 4}}

Draws == {[x \in Proc \X Proc |-> IF x[2] = zero THEN 0 ELSE 1] : zero \in 0..N}
Fits(y) == \A known \in Values(returned) : \A x \in DOMAIN known : y[x] = known[x]

\* S matters to a faulty process only as a way to get H accepted.
Supports(i, H) ==
    IF i \in Correct THEN {S \in SUBSET Given(accepts) : Cardinality(S) >= N - T}
    ELSE {{l \in Given(accepts) : accepts[l] \subseteq H}}

Talk ==
    \/ \E i \in InTurn(attach) : \E dealers \in Dealers(i) : Attach(i, dealers)
    \/ \E i \in InTurn(accepts), A \in SUBSET Given(attach) : Accept(i, A)
    \/ \E i \in InTurn(choice), H \in SUBSET Given(attach) : \E S \in Supports(i, H) : Choose(i, H, S)
    \/ Open(1, AttachedTo(Given(attach)))
    \/ ObeyList({<<1, 4>>})

Finish ==
    \E i \in InTurn(output) \cap Correct, H \in Values(choice), y \in Draws : Fits(y) /\ Output(i, H, y)

BoundedNext ==
    \/ Given(output) = {} /\ Talk
    \/ Enabled = Correct /\ Correct \subseteq Given(accepts) /\ Finish

\* The accepted sets are read only until the first output.
View ==
    <<attach, Values(choice), Given(choice), core, opened, Values(returned), Tally(output, Correct),
      IF Given(output) = {} THEN <<Tally(accepts, Correct), accepts[4]>> ELSE <<>>>>

Outcome == [i \in Correct |-> IF output[i] = None THEN None ELSE ToString(output[i])]
=============================================================================

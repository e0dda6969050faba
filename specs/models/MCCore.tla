-------------------------------- MODULE MCCore ------------------------------
(* The half of ICC that settles whose values count, for N = 4: any A and     *)
(* (H, S), and no event E.  Every sharing is complete and every T is the     *)
(* same; the value of the first process or of the faulty one is 0.           *)
(*                                                                           *)
(* The correct processes are interchangeable, so they take each step in the  *)
(* order of their ids.  Nothing said depends on a secret, so those open      *)
(* last, and IVSS returns only the ones that some H needs.                   *)
EXTENDS ICC

ASSUME N = 4 /\ Faulty = {4}

\* The faulty processes, and the first correct one that has not yet filled f.
InTurn(f) == (Faulty \ Given(f)) \cup Lowest(1, Correct \ Given(f))

Talk ==
    \/ \E i \in InTurn(attach) : Attach(i, {1, 2})
    \/ \E i \in InTurn(accepts), A \in SUBSET Given(attach) : Accept(i, A)
    \/ \E i \in InTurn(choice), S \in SUBSET Given(accepts), H \in SUBSET Given(attach) : Choose(i, H, S)

Draw(zero, secrets) == [x \in secrets |-> IF x[2] = zero THEN 0 ELSE 1]
Fits(y)             == \A known \in Values(returned) : \A x \in DOMAIN known \cap DOMAIN y : y[x] = known[x]

Finish(i) ==
    \/ \E H \in Values(choice) : Output(i, H)
    \/ /\ returned[i] = <<>>
       /\ \E H \in Values(choice), zero \in {1, 4} : LET y == Draw(zero, AttachedTo(H)) IN Fits(y) /\ Return(i, y)

Closed  == {i \in Enabled : opened[i] = {}}
Talking == Values(opened) = {{}}

ScopedInit == InitWith(Proc)
ScopedNext ==
    \/ Talking /\ Talk
    \/ /\ Talking => ~ENABLED \E i \in Correct : Speak(i)
       /\ IF Closed # {} THEN Open(Min(Closed), AttachedTo(Given(attach)))
          ELSE \E i \in Lowest(1, Correct \ Given(output)) : Finish(i)

\* An A is read only while the talk lasts, and who announced an H never.
ReducedNext == ScopedNext
View ==
    <<attach, Values(choice), Given(choice),
      IF Talking THEN <<core, Tally(accepts, Correct), accepts[4]>>
      ELSE <<Closed, Tally([i \in Correct |-> <<returned[i], output[i]>>], Correct)>>>>

Outcome == [i \in Correct |-> IF output[i] = None THEN None ELSE ToString(output[i].coin)]
=============================================================================

-------------------------------- MODULE MCABA -------------------------------
(* Every input vector, for `Rounds' rounds.                                  *)
EXTENDS ABA

ScopedInit == Init
ScopedNext == Next

\* Deciding and halting enable no step of the loop, so they may as well come last.
Looping     == Given(decision) = {} /\ Given(complete) \cap Faulty = {}
ReducedNext == Close \/ (Looping /\ \E i \in Correct : Iterate(i) \/ Announce(i))

\* No action reads a name, or a round that every process has left.
View ==
    IF Looping
    THEN <<Tally([i \in Correct |-> <<round[i], estimate[i], graded[i], last[i], complete[i]>>], Correct),
           [r \in Min(Values(round))..Rounds |-> <<inputs[r], grades[r], coins[r]>>],
           inputs[1], WasLucky>>
    ELSE <<Tally([i \in Correct |-> <<decision[i], i \in halted>>], Correct),
           Tally(complete, Correct), Tally(complete, Faulty), ENABLED LoopDue,
           inputs[1], WasLucky>>

Outcome == [i \in Correct |-> IF decision[i] = None THEN None ELSE ToString(decision[i])]
=============================================================================

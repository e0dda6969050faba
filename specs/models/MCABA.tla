-------------------------------- MODULE MCABA -------------------------------
(* Any inputs, at any time or never, for `Rounds' rounds.                    *)
EXTENDS ABA

ScopedInit == Init
ScopedNext == Next

\* Deciding and halting enable no step of the loop, so they may as well come last.
Looping     == Given(decision) = {} /\ Given(complete) \cap Faulty = {}
ReducedNext == Close \/ (Looping /\ \E i \in Correct : Iterate(i))

(* No action reads a name, or a round that every process has left.  Only E1  *)
(* reads an estimate that Vote already has, and nothing the last coins.      *)
Current == Min(Values(round))..Rounds
Local(i) ==
    <<round[i], graded[i], last[i], complete[i], {r \in Current : i \in dealers[r]}, estimate[i] = None,
      IF CompleteWithInput /\ complete[i] = None /\ round[i] <= Rounds THEN estimate[i] ELSE None,
      i \in early /\ round[i] <= last[i]>>
View ==
    IF Looping
    THEN <<Tally([i \in Correct |-> Local(i)], Correct),
           [r \in Current |-> <<inputs[r], bound[r], grades[r], IF r < Rounds THEN coins[r] ELSE {}>>],
           inputs[1], WasLucky, Coinless>>
    ELSE <<Tally([i \in Correct |-> <<decision[i], i \in halted, i \in Idle>>], Correct),
           Tally(complete, Correct), Tally(complete, Faulty), ENABLED LoopDue,
           inputs[1], WasLucky, OutOfRounds, Coinless, NoDealer>>

Outcome == [i \in Correct |-> IF decision[i] = None THEN None ELSE ToString(decision[i])]
=============================================================================

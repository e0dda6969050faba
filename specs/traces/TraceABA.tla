------------------------------ MODULE TraceABA ------------------------------
EXTENDS ABA

Starts(x) == InitWith(x)

\* On coin c, process i has announced `announced' and begun a round with `next'; either may be None.
Tosses(i, c, announced, next) ==
    /\ FinishCoin(i, c)
    /\ announced = IF complete[i] = None THEN complete'[i] ELSE None
    /\ next = IF round'[i] <= last'[i] THEN estimate'[i] ELSE None

(* Not a step of ABA.  The checker's model lets a faulty process announce    *)
(* both bits, which is more than A-Cast allows; only its runs have this.     *)
Equivocate(j, s) == j \in Faulty /\ complete' = [complete EXCEPT ![j] = s] /\ UNCHANGED <<loop, closing>>

Does(e) ==
    CASE e[1] = "vote"       -> round[e[2]] = e[3] /\ FinishVote(e[2], e[4])
      [] e[1] = "coin"       -> round[e[2]] = e[3] /\ Tosses(e[2], e[4], e[5], e[6])
      [] e[1] = "complete"   -> FaultyComplete(e[2], e[3])
      [] e[1] = "equivocate" -> Equivocate(e[2], e[3])
      [] e[1] = "decide"     -> Decide(e[2], e[3], Faulty)
      [] e[1] = "halt"       -> Halt(e[2], Faulty)
      [] e[1] = "end"        -> ~ENABLED PlainDue /\ UNCHANGED vars
=============================================================================

------------------------------ MODULE TraceABA ------------------------------
EXTENDS ABA

Starts(E) == InitWith(E)

\* What i announces in this step, or None.
News(i) == IF complete[i] = None THEN complete'[i] ELSE None

\* With this grade, process i has announced `announced', and has begun the coin or not.
Votes(i, grade, announced, deals) ==
    /\ FinishVote(i, grade)
    /\ announced = News(i)
    /\ i \in dealers'[round[i]] => deals

\* `bits' are those in all the grades of round r.  With none, either will do.
IsBound(r, bits) == bound'[r] = Min(bits \cup {1})

\* Process i begins the coin, with rows from `liars'.  The end of its Vote may have covered that.
Deals(i, liars) == IF i \in dealers[round[i]] THEN UNCHANGED vars ELSE JoinCoin(i, liars)

\* On coin c, process i has announced `announced' and begun a round with `next'; either may be None.
Tosses(i, c, announced, next) ==
    /\ FinishCoin(i, c)
    /\ announced = News(i)
    /\ next = IF round'[i] <= last'[i] THEN estimate'[i] ELSE None

(* Not a step of ABA.  The checker's model lets a faulty process announce    *)
(* both bits, which is more than A-Cast allows; only its runs have this.     *)
Equivocate(j, s) == j \in Faulty /\ complete' = [complete EXCEPT ![j] = s] /\ UNCHANGED <<loop, closing>>

\* What is due if the layers below are live, but for a Vote: a run of the checker has its own last round.
LiveDue == halted = {} /\ \E i \in Correct : JoinCoin(i, {}) \/ CoinDue(i) \/ \E s \in Bit : Decide(i, s, {})

Does(e) ==
    CASE e[1] = "input"      -> Begin(e[2], e[3])
      [] e[1] = "vote"       -> round[e[2]] = e[3] /\ Votes(e[2], e[4], e[5], e[6]) /\ IsBound(e[3], e[7])
      [] e[1] = "deal"       -> round[e[2]] = e[3] /\ Deals(e[2], e[4])
      [] e[1] = "coin"       -> round[e[2]] = e[3] /\ Tosses(e[2], e[4], e[5], e[6])
      [] e[1] = "complete"   -> FaultyComplete(e[2], e[3])
      [] e[1] = "equivocate" -> Equivocate(e[2], e[3])
      [] e[1] = "decide"     -> Decide(e[2], e[3], Faulty)
      [] e[1] = "halt"       -> Halt(e[2], Faulty)
      [] e[1] = "quiet"      -> ~ENABLED LiveDue /\ UNCHANGED vars
      [] e[1] = "end"        -> ~ENABLED PlainDue /\ UNCHANGED vars
=============================================================================

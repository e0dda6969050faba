--------------------------------- MODULE ABA --------------------------------
(* Binary agreement (Appendix III) over ideal Vote and A-Cast, with a coin   *)
(* that the adversary picks for each process.  Step d and the "decided"      *)
(* messages that repair E8 are in Halting too, over real A-Cast messages.    *)
EXTENDS Layers

CONSTANTS Rounds,           \* nobody begins a later round
          AnnounceEarly,    \* not in the paper: any process may take case I before its coin
          CompleteWithInput \* E1: case I announces v_r, not y_r

VARIABLES round,    \* r
          estimate, \* v_r
          graded,   \* <<y_r, m_r>>, while the process waits for the coin
          last,     \* the last round that it takes part in
          complete, \* the bit of its "complete with"
          decision, \* its output, sent to all as "decided"
          halted,
          inputs, grades, coins \* per round: the bits put into Vote, its outputs, the coins
loop    == <<round, estimate, graded, last, inputs, grades, coins>>
closing == <<decision, halted>>
vars    == <<loop, complete, closing>>

\* Step 1.
InitWith(x) ==
    /\ round = [i \in Correct |-> 1] /\ estimate = x /\ graded = Blank(Correct)
    /\ last = [i \in Correct |-> Rounds]
    /\ complete = Blank(Proc) /\ decision = Blank(Correct) /\ halted = {}
    /\ inputs = [r \in 1..(Rounds + 1) |-> IF r = 1 THEN Values(x) ELSE {}]
    /\ grades = [r \in 1..Rounds |-> {}] /\ coins = [r \in 1..Rounds |-> {}]
Init == \E x \in [Correct -> Bit] : InitWith(x)

Running(i) == i \notin halted /\ round[i] <= last[i]

\* Step 2a.
FinishVote(i, grade) ==
    /\ Running(i) /\ graded[i] = None
    /\ VoteAllows(inputs[round[i]], grades[round[i]] \cup {grade})
    /\ graded' = [graded EXCEPT ![i] = grade]
    /\ grades' = [grades EXCEPT ![round[i]] = @ \cup {grade}]
    /\ UNCHANGED <<round, estimate, last, inputs, coins, complete, closing>>

\* Case I of step 2c: i announces, once, and takes part in one more round.
Announces(i) == graded[i][2] = 2 /\ complete[i] = None
Announcement(i) ==
    /\ complete' = [complete EXCEPT ![i] = IF CompleteWithInput THEN estimate[i] ELSE graded[i][1]]
    /\ last' = [last EXCEPT ![i] = Min({@, round[i] + 1})]

\* The announcement does not depend on the coin.  The process still tosses it, for the others' sake.
Announce(i) ==
    /\ AnnounceEarly /\ Running(i) /\ graded[i] # None
    /\ Announces(i) /\ Announcement(i)
    /\ UNCHANGED <<round, estimate, graded, inputs, grades, coins, closing>>

\* Steps 2b and 2c.
FinishCoin(i, c) ==
    /\ Running(i) /\ graded[i] # None
    /\ LET r == round[i]
           y == graded[i][1]
           m == graded[i][2]
           v == IF m = 0 THEN c ELSE y \* case III; cases I and II
       IN  /\ round' = [round EXCEPT ![i] = r + 1]
           /\ estimate' = [estimate EXCEPT ![i] = v]
           /\ graded' = [graded EXCEPT ![i] = None]
           /\ inputs' = [inputs EXCEPT ![r + 1] = @ \cup {v}]
           /\ coins' = [coins EXCEPT ![r] = @ \cup {c}]
    /\ IF Announces(i) THEN Announcement(i) ELSE UNCHANGED <<complete, last>>
    /\ UNCHANGED <<grades, closing>>

FaultyComplete(j, s) ==
    /\ j \in Faulty /\ complete[j] = None
    /\ complete' = [complete EXCEPT ![j] = s]
    /\ UNCHANGED <<loop, closing>>

Announced(s)       == Cardinality(With(complete, s)) >= OneCorrect
Decided(s, liars)  == Cardinality(With(decision, s) \cup liars)
Reported(s, liars) == Decided(s, liars) >= OneCorrect

\* Step 2d, and the repair of E8.  `liars' are the faulty processes that say "decided".
Decide(i, s, liars) ==
    /\ decision[i] = None
    /\ Announced(s) \/ Reported(s, liars)
    /\ decision' = [decision EXCEPT ![i] = s]
    /\ UNCHANGED <<loop, complete, halted>>

Halt(i, liars) ==
    /\ i \notin halted /\ decision[i] # None
    /\ \E s \in Bit : Decided(s, liars) >= MostlyCorrect
    /\ halted' = halted \cup {i}
    /\ UNCHANGED <<loop, complete, decision>>

Iterate(i) == (\E grade \in Grade : FinishVote(i, grade)) \/ (\E c \in Bit : FinishCoin(i, c))

\* The layers below promise progress only while every correct process takes part.
AllJoined(r) == \A k \in Correct : round[k] >= r /\ last[k] >= r
LoopDue == \E i \in Correct : AllJoined(round[i]) /\ Iterate(i)

\* Plain messages arrive whoever has halted.
PlainDue == \E i \in Correct : Halt(i, {}) \/ \E s \in Bit : Reported(s, {}) /\ Decide(i, s, {})

Due == PlainDue \/ (halted = {} /\ (LoopDue \/ \E i \in Correct, s \in Bit : Decide(i, s, {})))

Close ==
    \/ \E i \in Correct : Halt(i, Faulty) \/ \E s \in Bit : Decide(i, s, Faulty)
    \/ \E j \in Faulty, s \in Bit : FaultyComplete(j, s)

Next == Close \/ \E i \in Correct : Iterate(i) \/ Announce(i)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Definition 1, correctness.
Agreement        == Cardinality(Values(decision)) <= 1
AgreementWitness == Given(decision) = Correct /\ inputs[1] = Bit

\* Lemma 19.
Validity        == Values(decision) \subseteq inputs[1]
ValidityWitness == Given(decision) = Correct /\ inputs[1] # Bit

\* Lemma 21: the coin is common, and is the bit that Vote let through, if any.
Lucky(r) == \E c \in Bit : coins[r] = {c} /\ \A grade \in grades[r] : grade[1] \in {c, None}
WasLucky == \E r \in 1..(Rounds - 1) : (\A i \in Correct : round[i] > r) /\ Lucky(r)
LuckyRoundDecides        == WasLucky => Given(decision) = Correct \/ ENABLED Due
LuckyRoundDecidesWitness == WasLucky /\ Given(complete) = {}

\* Lemma 20.
AllDecideAndHalt        == Given(decision) = {} \/ halted = Correct \/ ENABLED Due
AllDecideAndHaltWitness == halted # {} /\ Given(decision) # Correct
=============================================================================

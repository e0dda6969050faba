--------------------------------- MODULE ABA --------------------------------
(* Binary agreement (Appendix III) over ideal Vote and A-Cast, with a coin   *)
(* that the adversary picks for each process.  Step d and the "decided"      *)
(* messages that repair E8 are in Halting too, over real A-Cast messages.    *)
(*                                                                           *)
(* Two things are not in the paper.  A process may get its input late, or    *)
(* never.  And it may follow the early order: on grade 2 it announces at     *)
(* once and stands by, until T + 1 processes have begun that round's coin.   *)
EXTENDS Layers

CONSTANTS Rounds,           \* nobody begins a later round
          AnnounceEarly,    \* any processes may follow the early order; otherwise none does
          CompleteWithInput \* E1: case I announces v_r, not y_r

VARIABLES early,    \* who follows the early order; it never changes
          round,    \* r
          estimate, \* v_r, once the process has an input
          graded,   \* <<y_r, m_r>>, from the end of Vote to the end of the coin
          last,     \* the last round that it takes part in
          complete, \* the bit of its "complete with"
          decision, \* its output, sent to all as "decided"
          halted,
          dealers,  \* per round: who has begun the coin, and so sent rows to all
          bound,    \* per round: the bit that Vote is bound to, from its first output on
          inputs, grades, coins \* per round: the bits put into Vote, its outputs, the coins
loop    == <<early, round, estimate, graded, last, dealers, bound, inputs, grades, coins>>
closing == <<decision, halted>>
vars    == <<loop, complete, closing>>

InitWith(E) ==
    /\ early = E
    /\ round = [i \in Correct |-> 1] /\ estimate = Blank(Correct) /\ graded = Blank(Correct)
    /\ last = [i \in Correct |-> Rounds]
    /\ complete = Blank(Proc) /\ decision = Blank(Correct) /\ halted = {}
    /\ dealers = [r \in 1..Rounds |-> {}] /\ inputs = [r \in 1..(Rounds + 1) |-> {}]
    /\ bound = Blank(1..Rounds) /\ grades = [r \in 1..Rounds |-> {}] /\ coins = [r \in 1..Rounds |-> {}]
Init == \E E \in SUBSET Correct : (AnnounceEarly \/ E = {}) /\ InitWith(E)

Idle       == Correct \ Given(estimate)
Running(i) == i \notin Idle \cup halted /\ round[i] <= last[i]

\* Step 1.  It is never due.
Begin(i, v) ==
    /\ i \in Idle \ halted
    /\ estimate' = [estimate EXCEPT ![i] = v]
    /\ inputs' = [inputs EXCEPT ![1] = @ \cup {v}]
    /\ UNCHANGED <<early, round, graded, last, dealers, bound, grades, coins, complete, closing>>

\* Case I of step 2c, if it is i's turn: i announces, once, and takes part in one more round.
Announce(i, grade, isTurn) ==
    LET does == isTurn /\ grade[2] = 2 /\ complete[i] = None
        bit  == IF CompleteWithInput THEN estimate[i] ELSE grade[1]
    IN  /\ complete' = IF does THEN [complete EXCEPT ![i] = bit] ELSE complete
        /\ last' = IF does THEN [last EXCEPT ![i] = Min({@, round[i] + 1})] ELSE last

Dealt(i)           == [dealers EXCEPT ![round[i]] = @ \cup {i}]
StandsBy(i, grade) == i \in early /\ grade[2] = 2

\* Step 2a ends, and step 2b begins unless i stands by.
FinishVote(i, grade) ==
    /\ Running(i) /\ graded[i] = None
    /\ \E s \in IF grade = Bottom THEN Bit ELSE {grade[1]} :
           bound' = IF bound[round[i]] = None THEN [bound EXCEPT ![round[i]] = s] ELSE bound
    /\ VoteAllows(inputs[round[i]], bound'[round[i]], grades[round[i]] \cup {grade})
    /\ graded' = [graded EXCEPT ![i] = grade]
    /\ grades' = [grades EXCEPT ![round[i]] = @ \cup {grade}]
    /\ dealers' = IF StandsBy(i, grade) THEN dealers ELSE Dealt(i)
    /\ Announce(i, grade, i \in early)
    /\ UNCHANGED <<early, round, estimate, inputs, coins, closing>>

\* Step 2b begins for one that stood by.  `liars' are the faulty processes that have sent it rows.
JoinCoin(i, liars) ==
    /\ Running(i) /\ graded[i] # None /\ i \notin dealers[round[i]]
    /\ Cardinality(dealers[round[i]] \cup liars) >= OneCorrect
    /\ dealers' = Dealt(i)
    /\ UNCHANGED <<early, round, estimate, graded, last, bound, inputs, grades, coins, complete, closing>>

\* Step 2b ends, and step 2c.
FinishCoin(i, c) ==
    /\ Running(i) /\ graded[i] # None /\ i \in dealers[round[i]]
    /\ LET r == round[i]
           y == graded[i][1]
           m == graded[i][2]
           v == IF m = 0 THEN c ELSE y \* case III; cases I and II
       IN  /\ round' = [round EXCEPT ![i] = r + 1]
           /\ estimate' = [estimate EXCEPT ![i] = v]
           /\ graded' = [graded EXCEPT ![i] = None]
           /\ inputs' = [inputs EXCEPT ![r + 1] = @ \cup {v}]
           /\ coins' = [coins EXCEPT ![r] = @ \cup {c}]
    /\ Announce(i, graded[i], i \notin early)
    /\ UNCHANGED <<early, dealers, bound, grades, closing>>

FaultyComplete(j, s) ==
    /\ j \in Faulty /\ complete[j] = None
    /\ complete' = [complete EXCEPT ![j] = s]
    /\ UNCHANGED <<loop, closing>>

Announced(s)       == Cardinality(With(complete, s)) >= OneCorrect
Decided(s, liars)  == Cardinality(With(decision, s) \cup liars)
Reported(s, liars) == Decided(s, liars) >= OneCorrect

\* Step 2d, and the repair of E8.  They need no input.  `liars' are the faulty processes that say "decided".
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

AllJoined(r) == VoteOwes({k \in Given(estimate) : round[k] >= r /\ last[k] >= r})
VoteDue(i)   == AllJoined(round[i]) /\ \E grade \in Grade : FinishVote(i, grade)
CoinDue(i)   == Running(i) /\ CoinOwes(dealers[round[i]]) /\ \E c \in Bit : FinishCoin(i, c)
LoopDue      == \E i \in Correct : VoteDue(i) \/ JoinCoin(i, {}) \/ CoinDue(i)

\* Plain messages arrive whoever has halted.
PlainDue == \E i \in Correct : Halt(i, {}) \/ \E s \in Bit : Reported(s, {}) /\ Decide(i, s, {})

Due == PlainDue \/ (halted = {} /\ (LoopDue \/ \E i \in Correct, s \in Bit : Decide(i, s, {})))

Iterate(i) ==
    \/ \E v \in Bit : Begin(i, v) \/ FinishCoin(i, v)
    \/ \E grade \in Grade : FinishVote(i, grade)
    \/ JoinCoin(i, Faulty)

Close ==
    \/ \E i \in Correct : Halt(i, Faulty) \/ \E s \in Bit : Decide(i, s, Faulty)
    \/ \E j \in Faulty, s \in Bit : FaultyComplete(j, s)

Next == Close \/ \E i \in Correct : Iterate(i)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Definition 1, correctness.
Agreement        == Cardinality(Values(decision)) <= 1
AgreementWitness == Given(decision) = Correct /\ inputs[1] = Bit

\* Lemma 19, and more: some correct process has already given the decided bit.
Validity        == Values(decision) \subseteq inputs[1]
ValidityWitness == Given(decision) = Correct /\ inputs[1] # Bit /\ Idle # {}

\* Lemma 21: the coin is common, and is the bit that Vote let through, if any.
Lucky(r) == \E c \in Bit : coins[r] = {c} /\ \A grade \in grades[r] : grade[1] \in {c, None}
WasLucky == \E r \in 1..(Rounds - 1) : (\A i \in Correct : round[i] > r) /\ Lucky(r)
LuckyRoundDecides        == WasLucky => Given(decision) = Correct \/ ENABLED Due
LuckyRoundDecidesWitness == WasLucky /\ Given(complete) = {}

\* Before any correct process begins a round's coin, a bit is fixed that would make the round lucky.
CoinMeetsBoundBit ==
    \A r \in 1..Rounds : dealers[r] # {} => bound[r] # None /\ (coins[r] = {bound[r]} => Lucky(r))
CoinMeetsBoundBitWitness ==
    grades[1] = {Bottom} /\ coins[1] = {bound[1]} /\ \E k \in Correct : Running(k) /\ round[k] = 1

\* Lemma 20, whoever has an input.
AllDecideAndHalt        == Given(decision) = {} \/ halted = Correct \/ ENABLED Due
AllDecideAndHaltWitness == halted \cap Idle # {} /\ Given(decision) # Correct

\* Once all have inputs, only the bound on rounds ends a run before all have halted.
OutOfRounds             == \A i \in Correct : round[i] > Rounds
NobodyIsStranded        == Idle = {} => halted = Correct \/ OutOfRounds \/ ENABLED Due
NobodyIsStrandedWitness == Idle = {} /\ ~OutOfRounds /\ ~ENABLED LoopDue

\* The adversary learns nothing from a process of a coin that could still sway its Vote.
HasVoted(i, r)       == r < round[i] \/ (r = round[i] /\ graded[i] # None)
CoinAfterVote        == \A r \in 1..Rounds : \A i \in dealers[r] : HasVoted(i, r)
CoinAfterVoteWitness == \E i \in dealers[1], k \in Correct : graded[i] # None /\ ~HasVoted(k, 1)

\* If all are early and no two inputs differ, none begins a coin, and all decide once they have inputs.
Coinless == early = Correct /\ inputs[1] # Bit
NoDealer == \A r \in 1..Rounds : dealers[r] = {}
UnanimityNeedsNoCoin        == Coinless => NoDealer /\ (Idle = {} => Given(decision) = Correct \/ ENABLED Due)
UnanimityNeedsNoCoinWitness == Coinless /\ halted = Correct
=============================================================================

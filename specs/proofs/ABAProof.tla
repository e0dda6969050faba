------------------------------ MODULE ABAProof ------------------------------
(* Definition 1's correctness and Lemmas 19 to 21, for any number of rounds, *)
(* any mix of the two orders, and inputs that come late or never.            *)
EXTENDS ABA, Proof

ASSUME Rounds \in Nat \ {0} /\ AnnounceEarly \in BOOLEAN
ASSUME CompleteWithInput = FALSE

Played  == 1..Rounds
Entered == 1..(Rounds + 1)

TypeOK ==
    /\ early \in SUBSET Correct
    /\ round \in [Correct -> Entered]
    /\ estimate \in [Correct -> Bit \cup {None}]
    /\ graded \in [Correct -> Grade \cup {None}]
    /\ last \in [Correct -> Played]
    /\ complete \in [Proc -> Bit \cup {None}]
    /\ decision \in [Correct -> Bit \cup {None}]
    /\ halted \in SUBSET Correct
    /\ dealers \in [Played -> SUBSET Correct]
    /\ bound \in [Played -> Bit \cup {None}]
    /\ inputs \in [Entered -> SUBSET Bit]
    /\ grades \in [Played -> SUBSET Grade]
    /\ coins \in [Played -> SUBSET Bit]
THEOREM Spec => []TypeOK BY Induction

\* What each due step adds to.  `graded' goes back to None, so the variables themselves will not do.
Milestones ==
    <<decision, halted, dealers,
      [r \in Played |-> <<{i \in Correct : HasVoted(i, r)}, {i \in Correct : r < round[i]}>>]>>

(* The history of each round is true to the processes.                       *)

IdleHasNotMoved == \A i \in Idle : round[i] = 1 /\ graded[i] = None
THEOREM Spec => []IdleHasNotMoved BY Induction

EstimateIsInput == \A i \in Given(estimate) : estimate[i] \in inputs[round[i]]
THEOREM Spec => []EstimateIsInput BY Induction, IdleHasNotMoved

GradeIsRecorded == \A i \in Given(graded) : round[i] \in Played /\ graded[i] \in grades[round[i]]
THEOREM Spec => []GradeIsRecorded BY Induction

GradesAreAllowed ==
    \A r \in Played : IF grades[r] = {} THEN bound[r] = None ELSE VoteAllows(inputs[r], bound[r], grades[r])
THEOREM Spec => []GradesAreAllowed BY Induction

(* The adversary cannot pick Vote's bit after it has seen the coin.          *)

DealersHaveGrades == \A r \in Played : dealers[r] # {} => grades[r] # {}
THEOREM Spec => []DealersHaveGrades BY Induction, GradeIsRecorded

THEOREM Spec => []CoinMeetsBoundBit BY DealersHaveGrades, GradesAreAllowed

BoundBitStays == \A r \in Given(bound) : bound'[r] = bound[r]
THEOREM Spec => [][BoundBitStays]_vars OBVIOUS

(* A bit reaches a round only if every earlier Vote let it through.          *)

LetsThrough(r, v) == grades[r] \cap {<<v, 2>>, <<v, 1>>, Bottom} # {}

InputsPassedEachVote == \A r \in Played, q \in Entered, v \in Bit : r < q /\ v \in inputs[q] => LetsThrough(r, v)
THEOREM Spec => []InputsPassedEachVote BY Induction, GradeIsRecorded, GradesAreAllowed

InputsAreOriginal == \A q \in Entered : inputs[q] \subseteq inputs[1]
THEOREM Spec => []InputsAreOriginal BY Induction, GradeIsRecorded, GradesAreAllowed

WasOverwhelming(s) == \E r \in Played : <<s, 2>> \in grades[r]

OneOverwhelmingBit == ~(WasOverwhelming(0) /\ WasOverwhelming(1))
THEOREM Spec => []OneOverwhelmingBit BY GradesAreAllowed, InputsPassedEachVote

(* Only that bit is announced, and only an announced bit is decided.         *)

AnnouncedWasOverwhelming == \A i \in Correct, s \in Bit : complete[i] = s => WasOverwhelming(s)
THEOREM Spec => []AnnouncedWasOverwhelming BY Induction, GradeIsRecorded

\* Halting starts from this.
OneAnnouncedBit == \A i, j \in Given(complete) \cap Correct : complete[i] = complete[j]
THEOREM Spec => []OneAnnouncedBit BY AnnouncedWasOverwhelming, OneOverwhelmingBit

DecidedWasAnnounced == \A s \in Bit : s \in Values(decision) => Announced(s)
THEOREM Spec => []DecidedWasAnnounced BY Induction, Counting

DecidedWasOverwhelming == \A s \in Bit : s \in Values(decision) => WasOverwhelming(s)
THEOREM Spec => []DecidedWasOverwhelming BY DecidedWasAnnounced, AnnouncedWasOverwhelming, Counting

THEOREM Spec => []Agreement BY DecidedWasOverwhelming, OneOverwhelmingBit
THEOREM Spec => []Validity BY DecidedWasOverwhelming, GradesAreAllowed, InputsAreOriginal

(* Whoever halts leaves T + 1 correct "decided" messages behind.             *)

HaltedHasReports == halted # {} => \E s \in Bit : Decided(s, Faulty) >= MostlyCorrect
THEOREM Spec => []HaltedHasReports BY Induction, Counting

THEOREM Spec => []AllDecideAndHalt BY HaltedHasReports, DecidedWasAnnounced, Agreement, Counting

(* After a lucky round all have one estimate, and announce it a round later. *)

InputIsCoinOrGrade ==
    \A r \in Played, q \in Entered, v \in Bit :
        q = r + 1 /\ v \in inputs[q] => v \in coins[r] \/ grades[r] \cap {<<v, 2>>, <<v, 1>>} # {}
THEOREM Spec => []InputIsCoinOrGrade BY Induction, GradeIsRecorded

LuckyRoundUnites == \A r \in Played : Lucky(r) => inputs[r + 1] # Bit
THEOREM Spec => []LuckyRoundUnites BY InputIsCoinOrGrade

EarlyHasAnnounced == \A i \in Given(graded) : StandsBy(i, graded[i]) => complete[i] # None
THEOREM Spec => []EarlyHasAnnounced BY Induction

SilentSawBothBits == \A i \in Correct, r \in Played : r < round[i] /\ complete[i] = None => inputs[r] = Bit
THEOREM Spec => []SilentSawBothBits BY Induction, GradeIsRecorded, GradesAreAllowed, EarlyHasAnnounced

LastFollowsGradeTwo ==
    \A i \in Correct : last[i] < Rounds => last[i] > 1 /\ \E s \in Bit : <<s, 2>> \in grades[last[i] - 1]
THEOREM Spec => []LastFollowsGradeTwo BY Induction, GradeIsRecorded

\* Nobody leaves before the round in which the others announce.
NobodyLeavesEarly == \A j, k \in Correct : complete[j] = None /\ last[k] < Rounds => round[j] <= last[k]
THEOREM Spec => []NobodyLeavesEarly
    BY LastFollowsGradeTwo, SilentSawBothBits, InputsPassedEachVote, GradesAreAllowed

SilentIsInNextRound ==
    \A r \in 1..(Rounds - 1), j \in Correct :
        (\A i \in Correct : round[i] > r) /\ Lucky(r) /\ complete[j] = None => round[j] = r + 1
THEOREM Spec => []SilentIsInNextRound BY LuckyRoundUnites, SilentSawBothBits

(* Standing by strands nobody.  Take the lowest round that a process is in.  *)
(* Once all have voted in it, each has begun its coin or has announced.      *)
(* Either T + 1 have begun, which brings in the rest, or T + 1 have          *)
(* announced, which lets all decide.                                         *)

THEOREM Spec => []CoinAfterVote BY Induction

VoterDealsOrAnnounces ==
    \A i \in Correct, r \in Played : HasVoted(i, r) => i \in dealers[r] \/ (r = round[i] /\ complete[i] # None)
THEOREM Spec => []VoterDealsOrAnnounces BY Induction

SomeoneIsCorrect == Correct # {}
LEMMA SomeoneIsCorrect BY Counting

IsLowest(i) == \A k \in Correct : round[k] >= round[i]
HasLowest   == \E i \in Correct : IsLowest(i)
THEOREM Spec => []HasLowest BY Induction, SomeoneIsCorrect

Announcers == Given(complete) \cap Correct
Stuck      == Idle = {} /\ halted = {} /\ ~ENABLED LoopDue

LowestIsJoined == Idle = {} => OutOfRounds \/ Announcers = Correct \/ \E i \in Correct : AllJoined(round[i])
THEOREM Spec => []LowestIsJoined BY HasLowest, NobodyLeavesEarly

\* Ideal Vote always has an output to give.
StuckHasVoted == Stuck => \A r \in Played, i \in Correct : AllJoined(r) => HasVoted(i, r)
THEOREM Spec => []StuckHasVoted BY EstimateIsInput, GradesAreAllowed

Waits(r) == (\A i \in Correct : HasVoted(i, r)) /\ Cardinality(dealers[r]) < OneCorrect

StuckWaits == Stuck => \A r \in Played, i \in Correct : round[i] = r /\ AllJoined(r) => Waits(r)
THEOREM Spec => []StuckWaits BY StuckHasVoted, VoterDealsOrAnnounces

WaitersAnnounced == (\E r \in Played : Waits(r)) => Cardinality(Announcers) >= OneCorrect
THEOREM Spec => []WaitersAnnounced BY VoterDealsOrAnnounces, Counting

StuckAnnounces == Stuck => OutOfRounds \/ HaltingOwes(Announcers)
THEOREM Spec => []StuckAnnounces BY LowestIsJoined, StuckWaits, WaitersAnnounced, AllSuffice(Announcers)

AnnouncementsDecide ==
    HaltingOwes(Announcers) \/ halted # {} =>
        \/ Given(decision) = Correct
        \/ ENABLED PlainDue
        \/ halted = {} /\ ENABLED \E i \in Correct, s \in Bit : Decide(i, s, {})
THEOREM Spec => []AnnouncementsDecide BY OneAnnouncedBit, HaltedHasReports, Counting

AllDecideInTime == Idle = {} => Given(decision) = Correct \/ (OutOfRounds /\ Announcers # Correct) \/ ENABLED Due
THEOREM Spec => []AllDecideInTime BY StuckAnnounces, AnnouncementsDecide, AllSuffice(Announcers)

THEOREM Spec => []NobodyIsStranded BY AllDecideInTime, AllDecideAndHalt, SomeoneIsCorrect

THEOREM Spec => []LuckyRoundDecides BY AllDecideInTime, SilentIsInNextRound, IdleHasNotMoved

(* With equal inputs all get grade 2, and the faulty are too few to call a   *)
(* coin.                                                                     *)

UnanimityDealsNothing == Coinless => NoDealer /\ \A i \in Correct : round[i] = 1
THEOREM Spec => []UnanimityDealsNothing BY Induction, Counting

THEOREM Spec => []UnanimityNeedsNoCoin BY UnanimityDealsNothing, AllDecideInTime, SomeoneIsCorrect

\* The proofs cover a process that stands by while another tosses, and one that halts without an input.
StandbyWitness  == \E i \in Given(graded) : i \notin dealers[round[i]] /\ dealers[round[i]] # {}
IdleHaltWitness == Idle \cap halted # {}

(* It is the ABA that Subset takes it for, but for the bound on rounds.      *)

IsIdealAgreement ==
    /\ AgreementAllows(inputs[1], Values(decision))
    /\ AgreementOwes(Given(estimate) \cup halted) => Given(decision) = Correct \/ OutOfRounds \/ ENABLED Due
THEOREM Spec => []IsIdealAgreement BY Agreement, Validity, AllDecideInTime, AnnouncementsDecide

\* inputs[1] gains only what a correct process gives, and a decision stands.
KeepsItsDecision ==
    /\ inputs'[1] \subseteq inputs[1] \cup {estimate'[i] : i \in Idle}
    /\ \A i \in Given(decision) : decision'[i] = decision[i]
THEOREM Spec => [][KeepsItsDecision]_vars OBVIOUS

(* It uses A-Cast as the slot it is.                                         *)

CastsOnce == \A i \in Proc : CastKeeps(Slot(complete[i]), Slot(complete'[i]))
THEOREM Spec => [][CastsOnce]_vars OBVIOUS
=============================================================================

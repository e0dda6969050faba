------------------------------ MODULE ABAProof ------------------------------
(* Definition 1's correctness and Lemmas 19 to 21, for any number of rounds, *)
(* whether or not processes announce before their coins.                     *)
EXTENDS ABA, Proof

ASSUME Rounds \in Nat \ {0} /\ AnnounceEarly \in BOOLEAN
ASSUME CompleteWithInput = FALSE

Played  == 1..Rounds
Entered == 1..(Rounds + 1)

TypeOK ==
    /\ round \in [Correct -> Entered]
    /\ estimate \in [Correct -> Bit]
    /\ graded \in [Correct -> Grade \cup {None}]
    /\ last \in [Correct -> Played]
    /\ complete \in [Proc -> Bit \cup {None}]
    /\ decision \in [Correct -> Bit \cup {None}]
    /\ halted \in SUBSET Correct
    /\ inputs \in [Entered -> SUBSET Bit]
    /\ grades \in [Played -> SUBSET Grade]
    /\ coins \in [Played -> SUBSET Bit]
THEOREM Spec => []TypeOK BY Induction

(* The history of each round is true to the processes.                       *)

EstimateIsInput == \A i \in Correct : estimate[i] \in inputs[round[i]]
THEOREM Spec => []EstimateIsInput BY Induction

GradeIsRecorded == \A i \in Given(graded) : round[i] \in Played /\ graded[i] \in grades[round[i]]
THEOREM Spec => []GradeIsRecorded BY Induction

GradesAreAllowed == \A r \in Played : grades[r] # {} => VoteAllows(inputs[r], grades[r])
THEOREM Spec => []GradesAreAllowed BY Induction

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

SilentSawBothBits == \A i \in Correct, r \in Played : r < round[i] /\ complete[i] = None => inputs[r] = Bit
THEOREM Spec => []SilentSawBothBits BY Induction, GradeIsRecorded, GradesAreAllowed

LastFollowsGradeTwo ==
    \A i \in Correct : last[i] < Rounds => last[i] > 1 /\ \E s \in Bit : <<s, 2>> \in grades[last[i] - 1]
THEOREM Spec => []LastFollowsGradeTwo BY Induction, GradeIsRecorded

\* Nobody leaves before the round in which the others announce.
NobodyLeavesEarly == \A j, k \in Correct : complete[j] = None /\ last[k] < Rounds => round[j] <= last[k]
THEOREM Spec => []NobodyLeavesEarly
    BY LastFollowsGradeTwo, SilentSawBothBits, InputsPassedEachVote, GradesAreAllowed

\* Ideal Vote always has an output to give.
RunningCanIterate == \A j \in Correct : Running(j) => ENABLED Iterate(j)
THEOREM Spec => []RunningCanIterate BY EstimateIsInput, GradesAreAllowed

SilentIsJoined ==
    \A r \in 1..(Rounds - 1), j \in Correct :
        (\A i \in Correct : round[i] > r) /\ Lucky(r) /\ complete[j] = None => AllJoined(round[j])
THEOREM Spec => []SilentIsJoined BY LuckyRoundUnites, SilentSawBothBits, NobodyLeavesEarly

LuckyRoundAnnounces == WasLucky => Correct \subseteq Given(complete) \/ halted # {} \/ ENABLED LoopDue
THEOREM Spec => []LuckyRoundAnnounces BY SilentIsJoined, RunningCanIterate

AnnouncementsDecide ==
    Correct \subseteq Given(complete) \/ halted # {} =>
        \/ Given(decision) = Correct
        \/ ENABLED PlainDue
        \/ halted = {} /\ ENABLED \E i \in Correct, s \in Bit : Decide(i, s, {})
THEOREM Spec => []AnnouncementsDecide BY OneAnnouncedBit, HaltedHasReports, Counting

THEOREM Spec => []LuckyRoundDecides BY LuckyRoundAnnounces, AnnouncementsDecide

\* The proofs cover a run in which a process has announced, and still waits for that round's coin.
EarlyAnnouncementWitness == \E i \in Given(complete) \cap Correct : round[i] = 1

(* It uses A-Cast as the slot it is.                                         *)

CastsOnce == \A i \in Proc : CastKeeps(Slot(complete[i]), Slot(complete'[i]))
THEOREM Spec => [][CastsOnce]_vars OBVIOUS
=============================================================================

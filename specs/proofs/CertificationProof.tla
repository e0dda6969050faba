------------------------- MODULE CertificationProof -------------------------
(* Lemmas 1, 2, 6 and 7, for any instances in any number of rounds.          *)
EXTENDS Certification, RowLemmas

CONSTANTS Rounds,
          Suspects \* any sequence of instances, for Lemma 7

ASSUME Rounds \in Nat /\ Instance \subseteq (1..Rounds) \X Atom
ASSUME Suspects \in Seq(Instance)
ASSUME LateReady = FALSE

TypeOK ==
    /\ M \in [Instance -> (SUBSET Proc) \cup {None}]
    /\ opened \in SUBSET Instance
    /\ published \in [Instance -> [Proc -> Row \cup {None}]]
    /\ value \in [Instance -> [Correct -> Int \cup {None}]]
    /\ ready \in [Instance -> SUBSET Proc]
    /\ output \in [Instance -> [Correct -> Int \cup {None}]]
    /\ lists \in [Proc -> Seq(SUBSET Instance)]
THEOREM Spec => []TypeOK BY Induction

StepsInOrder ==
    \A x \in Instance :
        /\ x \in opened => M[x] # None
        /\ \A i \in Given(published[x]) : M[x] # None /\ i \in M[x]
        /\ \A k \in Correct : /\ value[x][k] # None => x \in opened
                              /\ k \in ready[x] => value[x][k] # None
                              /\ output[x][k] \in {None, value[x][k]}
THEOREM Spec => []StepsInOrder BY Induction

CandidatesAreQuorums == \A x \in Given(M) : Cardinality(M[x]) = Quorum
THEOREM Spec => []CandidatesAreQuorums BY Induction, Counting

(* Lemma 1 only carries IVSS!IsIdealSharing over to the listed instances.    *)

CorrectPublishersAgree == \A x \in Instance : SharingAllows(published[x])
THEOREM Spec => []CorrectPublishersAgree BY Induction

THEOREM Spec => []NoCorrectPairInferred BY CorrectPublishersAgree

(* Lemma 6.  Some correct member of the later set was ready in the earlier   *)
(* instance.  It listed that instance, and checked each pair against it.     *)

ReadyIsListed ==
    \A x \in Instance, k \in Correct : k \in ready[x] /\ Round(k) > RoundOf(x) => x \in lists[k][RoundOf(x)]
THEOREM Spec => []ReadyIsListed BY Induction

OutputHasReadies == \A x \in Completed : Cardinality(ready[x]) >= Quorum
THEOREM Spec => []OutputHasReadies BY Induction, Counting

MembersHaveChecked ==
    \A y \in Given(M) : \A k \in M[y] \cap Correct, pair \in Pairs(M[y]) : MayCheck(k, RoundOf(y), k, pair)
THEOREM Spec => []MembersHaveChecked BY Induction

BarredPairExcluded ==
    \A x \in Completed : \A y \in LaterThan(x) : \A pair \in Barred(published[x], M[x]) : ~(pair \subseteq M[y])
THEOREM Spec => []BarredPairExcluded
    BY StepsInOrder, CandidatesAreQuorums, ReadyIsListed, OutputHasReadies, MembersHaveChecked,
       \A x, y \in Instance : QuorumsMeet(ready[x], M[y])

THEOREM Spec => []ExposedPairExcluded BY BarredPairExcluded

(* Lemma 7.  Event E shows once the correct members have published.          *)

ValueIsInterpolated ==
    \A x \in Instance : \A k \in Given(value[x]) : \E IS \in InterpolationSets :
        IS \subseteq Given(published[x]) /\ Consistent(published[x], IS) /\ value[x][k] = Secret(published[x], IS)
THEOREM Spec => []ValueIsInterpolated
    BY Induction, \A x \in Instance, IS \in SUBSET Proc : SecretsAgree(IS, published[x], published'[x])

HasEventE(x) ==
    /\ x \in Completed /\ M[x] \cap Correct \subseteq Given(published[x])
    /\ \E v \in Values(output[x]) : v # Secret(published[x], M[x] \cap Correct)
Toll(x) == Barred(published[x], M[x])

EventEHasItsPrice == \A x \in Instance : HasEventE(x) => N <= 4 * T /\ Toll(x) \in Tolls
THEOREM Spec => []EventEHasItsPrice
    BY StepsInOrder, CandidatesAreQuorums, CorrectPublishersAgree, ValueIsInterpolated,
       \A x \in Instance, IS \in SUBSET Proc : WrongSecretBarsPairs(M[x], Restrict(published[x], M[x]), IS)

TollsAreApart == \A x \in Completed : \A y \in LaterThan(x) : Toll(x) \cap Toll(y) = {}
THEOREM Spec => []TollsAreApart BY BarredPairExcluded

\* With N = 3T + d, at most N / d = 3T / d + 1 rounds have event E.
SuspectsAreBadRounds ==
    /\ \A a \in DOMAIN Suspects : HasEventE(Suspects[a])
    /\ \A a, b \in DOMAIN Suspects : a < b => RoundOf(Suspects[a]) < RoundOf(Suspects[b])
FewBadRounds == SuspectsAreBadRounds /\ Len(Suspects) > 0 => N <= 4 * T /\ Len(Suspects) * (N - 3 * T) <= N
FewBadRoundsWitness == SuspectsAreBadRounds /\ Len(Suspects) > 0

FirstTolls(c) == [a \in 1..c |-> Toll(Suspects[a])]
THEOREM Spec => []FewBadRounds
    BY StepsInOrder, EventEHasItsPrice, TollsAreApart,
       PairsRunOut(Len(Suspects), FirstTolls(Len(Suspects))), PairsRunOut(N + 1, FirstTolls(N + 1))

(* Lemma 2, and the termination of reconstruction.                           *)

RowsGetPublished == \A x \in opened : \A k \in M[x] \cap Correct : published[x][k] # None \/ ENABLED Due
THEOREM Spec => []RowsGetPublished
    BY StepsInOrder, CorrectPublishersAgree,
       \A x \in Instance, k \in Correct :
           HasRow(Given(published[x]) \cap Correct, Restrict(published[x], Given(published[x]) \cap Correct), k)

ListedIsOpened == \A k \in Correct : History(k, Round(k)) \subseteq opened
THEOREM Spec => []ListedIsOpened BY Induction, StepsInOrder

CorrectQuorumIsAccepted ==
    (\A x \in opened : M[x] \cap Correct \subseteq Given(published[x])) =>
        \A x \in Instance \ Given(M), S \in OfSize(Quorum, Correct) :
            (\A k \in Correct : Round(k) >= RoundOf(x)) => ENABLED Accept(x, S)
THEOREM Spec => []CorrectQuorumIsAccepted BY StepsInOrder, CorrectPublishersAgree, ListedIsOpened

THEOREM Spec => []CorrectDealerFinishes BY RowsGetPublished, CorrectQuorumIsAccepted, HasQuorum(Correct)

ValuesArrive == \A x \in opened : Given(value[x]) = Correct \/ ENABLED Due
THEOREM Spec => []ValuesArrive
    BY StepsInOrder, CandidatesAreQuorums, CorrectPublishersAgree, RowsGetPublished,
       \A x \in Instance : HasCorrectPart(M[x])

ValueInTimeIsReady == \A x \in Instance : \A k \in Given(value[x]) : Round(k) <= RoundOf(x) => k \in ready[x]
THEOREM Spec => []ValueInTimeIsReady BY Induction

THEOREM Spec => []OpeningTerminates BY ValuesArrive, ValueInTimeIsReady, \A x \in Instance : AllSuffice(ready[x])
THEOREM Spec => []OpeningTotality BY StepsInOrder, ValuesArrive, OutputHasReadies

(* It leaves IVSS what ICC takes it for, and uses A-Cast as the slot it is.  *)

IsIdealOpening ==
    \A x \in opened :
        OpeningOwes({k \in Correct : Round(k) <= RoundOf(x)}) \/ SpreadingOwes(Given(output[x]))
            => Given(output[x]) = Correct \/ ENABLED Due
THEOREM Spec => []IsIdealOpening BY OpeningTerminates, OpeningTotality

CastsOnce ==
    /\ \A x \in Instance : /\ CastKeeps(Slot(M[x]), Slot(M'[x])) /\ CastKeeps(ready[x], ready'[x])
                           /\ \A i \in Proc : CastKeeps(Slot(published[x][i]), Slot(published'[x][i]))
    /\ \A l \in Proc : \A r \in DOMAIN lists[l] : r \in DOMAIN lists'[l] /\ CastKeeps({lists[l][r]}, {lists'[l][r]})
THEOREM Spec => [][CastsOnce]_vars OBVIOUS
=============================================================================

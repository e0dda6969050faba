------------------------------ MODULE IVSSProof -----------------------------
(* Definition 4 but for secrecy, and Lemmas 4 and 5.                         *)
EXTENDS IVSS, RowLemmas

ASSUME OutsiderRows = FALSE

TypeOK ==
    /\ dealer \in Proc
    /\ secret \in Field
    /\ row \in [Correct -> Row \cup {None}]
    /\ equal \in SUBSET (Proc \X Proc)
    /\ M \in (SUBSET Proc) \cup {None}
    /\ shared \in SUBSET Correct
    /\ begun \in SUBSET Correct
    /\ published \in [Proc -> Row \cup {None}]
    /\ value \in [Correct -> Int \cup {None}]
    /\ ready \in SUBSET Proc
    /\ output \in [Correct -> Int \cup {None}]
THEOREM Spec => []TypeOK BY Induction

\* What each due step adds to.
Milestones == <<equal, M, shared, value, output>>

(* Sharing: the correct members of M have compared their rows.               *)

DealerIsHonest ==
    dealer \in Correct => Given(row) = Correct /\ Consistent(row, Correct) /\ Secret(row, Correct) = secret
THEOREM Spec => []DealerIsHonest BY Induction

EqualIsTrue ==
    \A k \in Correct, i \in Proc :
        <<k, i>> \in equal => row[k] # None /\ (i \in Correct => row[i] # None /\ Agree(row, k, i))
THEOREM Spec => []EqualIsTrue BY Induction

CandidatesAreAClique == shared # {} \/ (dealer \in Correct /\ M # None) => M # None /\ Clique(M)
THEOREM Spec => []CandidatesAreAClique BY Induction, Counting

\* With one member there is no comparison, and no faulty dealer either.
MemberHasAPeer == shared # {} => dealer \in Correct \/ \A k \in M : M \ {k} # {}
THEOREM Spec => []MemberHasAPeer BY CandidatesAreAClique, \A k \in Proc : Counted({k}), Counting

THEOREM Spec => []ValueFixed BY DealerIsHonest, EqualIsTrue, CandidatesAreAClique, MemberHasAPeer

THEOREM Spec => []DealerSecret
    BY DealerIsHonest, CandidatesAreAClique, CountsCorrect(M), OneSecret(row, M \cap Correct)

FixedStays == shared # {} => M' = M /\ row' = row
THEOREM Spec => [][FixedStays]_vars BY CandidatesAreAClique

THEOREM Spec => []SharingTotality BY CandidatesAreAClique
THEOREM Spec => []SharingTerminates BY DealerIsHonest, CandidatesAreAClique, HasQuorum(Correct)

(* Reconstruction: each value is read from consistent rows of M.             *)

StepsInOrder ==
    /\ begun \subseteq shared /\ Given(value) \subseteq begun /\ Given(value) = ready \cap Correct
    /\ \A k \in Given(output) : output[k] = value[k]
THEOREM Spec => []StepsInOrder BY Induction

PublishesItsRow == \A k \in Correct : published[k] = IF k \in begun /\ k \in M THEN row[k] ELSE None
THEOREM Spec => []PublishesItsRow BY Induction, StepsInOrder, CandidatesAreAClique

THEOREM Spec => []RowsStayPrivate BY PublishesItsRow

CorrectPublishersAgree == SharingAllows(published)
THEOREM Spec => []CorrectPublishersAgree BY PublishesItsRow, StepsInOrder, ValueFixed

THEOREM Spec => []CorrectRowsAgree BY CorrectPublishersAgree

ValueIsInterpolated ==
    \A k \in Given(value) : \E IS \in InterpolationSets :
        IS \subseteq M \cap Given(published) /\ Consistent(published, IS) /\ value[k] = Secret(published, IS)
THEOREM Spec => []ValueIsInterpolated
    BY Induction, StepsInOrder, CandidatesAreAClique, PublishesItsRow,
       \A IS \in SUBSET Proc : SecretsAgree(IS, published, published')

AllRows == row @@ published

FixedIsInAllRows == shared # {} => Fixed = Secret(AllRows, M \cap Correct)
THEOREM Spec => []FixedIsInAllRows
    BY ValueFixed, CandidatesAreAClique, SecretsAgree(M \cap Correct, row, AllRows)

ValueIsInAllRows ==
    \A k \in Given(value) : \E IS \in InterpolationSets :
        IS \subseteq M \cap Given(AllRows) /\ Consistent(AllRows, IS) /\ value[k] = Secret(AllRows, IS)
THEOREM Spec => []ValueIsInAllRows
    BY ValueIsInterpolated, PublishesItsRow, \A IS \in SUBSET Proc : SecretsAgree(IS, published, AllRows)

EventEHasItsPrice        == EventE => N <= 4 * T /\ Cardinality(Barred(AllRows, M)) >= T * (N - 3 * T)
EventEHasItsPriceWitness == EventE /\ Cardinality(Barred(AllRows, M)) = T * (N - 3 * T)
THEOREM Spec => []EventEHasItsPrice
    BY StepsInOrder, CandidatesAreAClique, ValueFixed, FixedIsInAllRows, ValueIsInAllRows,
       \A IS \in SUBSET Proc : WrongSecretBarsPairs(M, Restrict(AllRows, M), IS)

THEOREM Spec => []NoWrongOutput BY EventEHasItsPrice
THEOREM Spec => []WrongOutputExposesPairs BY EventEHasItsPrice

THEOREM Spec => []ReconstructionTerminates
    BY StepsInOrder, CandidatesAreAClique, ValueFixed, PublishesItsRow, HasCorrectPart(M), AllSuffice(ready)

OutputHasReadies == Given(output) # {} => Cardinality(ready) >= Quorum
THEOREM Spec => []OutputHasReadies BY Induction, Counting

THEOREM Spec => []ReconstructionTotality BY StepsInOrder, OutputHasReadies, ValueIsInterpolated

(* It is the IVSS that certification and ICC take it for, and uses A-Cast as *)
(* the slot it is.                                                           *)

IsIdealSharing ==
    /\ SharingAllows(published)
    /\ shared # {} => Cardinality(M) = Quorum /\ begun \cap M \subseteq Given(published)
    /\ SharingOwes(dealer) \/ shared # {} => shared = Correct \/ ENABLED Due
THEOREM Spec => []IsIdealSharing
    BY CorrectPublishersAgree, CandidatesAreAClique, ValueFixed, PublishesItsRow, SharingTerminates, SharingTotality

IsIdealOpening == OpeningOwes(begun) \/ SpreadingOwes(Given(output)) => Given(output) = begun \/ ENABLED Due
THEOREM Spec => []IsIdealOpening BY ReconstructionTerminates, ReconstructionTotality

CastsOnce ==
    /\ CastKeeps(equal, equal') /\ CastKeeps(Slot(M), Slot(M')) /\ CastKeeps(ready, ready')
    /\ \A i \in Proc : CastKeeps(Slot(published[i]), Slot(published'[i]))
THEOREM Spec => [][CastsOnce]_vars BY StepsInOrder, PublishesItsRow
=============================================================================

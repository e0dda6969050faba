------------------------------ MODULE ICCProof ------------------------------
(* Lemmas 9 to 12, and the two cases of Lemma 13.  IVSS may return any       *)
(* values, so these hold with event E too.                                   *)
EXTENDS ICC, CoreLemma

ASSUME UnsizedAttach = FALSE /\ UncheckedCore = FALSE /\ RevealOnRequest = FALSE

Residue == 0..(CoinRange - 1)

TypeOK ==
    /\ shared \in SUBSET Proc
    /\ attach \in [Proc -> (SUBSET Proc) \cup {None}]
    /\ accepts \in [Proc -> (SUBSET Proc) \cup {None}]
    /\ choice \in [Proc -> (SUBSET Proc) \cup {None}]
    /\ core \in (SUBSET Proc) \cup {None}
    /\ opened \in [Correct -> SUBSET (Proc \X Proc)]
    /\ returned \in [Correct -> Partial(Proc \X Proc, Residue)]
    /\ output \in [Correct -> [from : SUBSET Proc, coin : Bit] \cup {None}]
THEOREM Spec => []TypeOK BY Induction

(* Lemma 11.                                                                 *)

THEOREM Spec => []AttachedSecretsFixed BY Induction
THEOREM Spec => []AttachHasCorrectDealer BY Induction, Counting
THEOREM Spec => []SecretsStayClosed BY Induction

Summands(i, j) == [d \in attach[j] |-> returned[i][<<d, j>>]]

THEOREM Spec => []ValueAgreement
    BY \A j \in Proc, i, k \in Correct : SumsAgree(attach[j], attach[j], Summands(i, j), Summands(k, j))

(* Lemma 12.  More than T processes accept a member of the core, and N - T   *)
(* accept only members of H.  So one does both.                              *)

AcceptsAreAttached == \A l \in Given(accepts) : accepts[l] \subseteq Given(attach)
THEOREM Spec => []AcceptsAreAttached BY Induction

AcceptsAreQuorums == \A l \in Given(accepts) : Cardinality(accepts[l]) = Quorum
THEOREM Spec => []AcceptsAreQuorums BY Induction, Counting

ChoicesAreAttached == \A j \in Given(choice) : choice[j] \subseteq Given(attach)
THEOREM Spec => []ChoicesAreAttached BY Induction

ChoicesHaveBackers ==
    \A j \in Given(choice) : Cardinality({l \in Given(accepts) : accepts[l] \subseteq choice[j]}) >= Quorum
THEOREM Spec => []ChoicesHaveBackers BY Induction, Counting

CoreHasBackers ==
    core # None => \A k \in core : Cardinality({l \in Given(accepts) : k \in accepts[l]}) >= OneCorrect
THEOREM Spec => []CoreHasBackers BY Induction, Counting

CoreHasAThird == core # None => 3 * Cardinality(core) >= N
THEOREM Spec => []CoreHasAThird
    BY Induction, AcceptsAreQuorums, \A S \in SUBSET Proc : CoreIsLarge(S, [l \in S |-> accepts[l]]), Counting

CoreIsChosen == core # None => \A j \in Given(choice), k \in core : k \in choice[j]
THEOREM Spec => []CoreIsChosen BY ChoicesHaveBackers, CoreHasBackers, Counting

CoreIsAttached == core # None => \A k \in core : k \in Given(attach)
THEOREM Spec => []CoreIsAttached BY CoreHasBackers, AcceptsAreAttached, Counting

CoreIsFixed == core # None => core' = core
THEOREM Spec => [][CoreIsFixed]_vars OBVIOUS

EnabledHasCore == Enabled # {} => core # None
THEOREM Spec => []EnabledHasCore BY Induction

AcceptsSomeone == \A l \in Given(accepts) : accepts[l] # {}
THEOREM Spec => []AcceptsSomeone BY AcceptsAreQuorums, Counting

ChoosesSomeone == \A j \in Given(choice) : choice[j] # {}
THEOREM Spec => []ChoosesSomeone BY ChoicesHaveBackers, AcceptsSomeone, Counting

OutputIsComputed == \A i \in Given(output) : output[i].from \in Values(choice) /\ output[i].from \subseteq Computed(i)
THEOREM Spec => []OutputIsComputed BY Induction

THEOREM Spec => []CommonCore
    BY CoreHasAThird, CoreIsChosen, CoreIsAttached, EnabledHasCore, ChoosesSomeone, OutputIsComputed

(* Lemma 13's cases.  No later step changes a value that has been computed.  *)

THEOREM Spec => []CoinFollowsValues
    BY Induction, OutputIsComputed,
       \A i \in Correct, j \in Proc : SumsAgree(attach[j], attach'[j], Summands(i, j), Summands(i, j)')

(* Lemmas 9 and 10.                                                          *)

THEOREM Spec => []AttachmentsTotality OBVIOUS

SharingAttaches == Correct \subseteq shared => \A j \in Correct : attach[j] # None \/ ENABLED Attaching(j)
THEOREM Spec => []SharingAttaches BY AllSuffice(shared), HasSubset(shared, OneCorrect)

THEOREM Spec => []AttachmentsTerminate BY SharingAttaches

AcceptsEnable == Cardinality(Given(accepts)) >= Quorum => \A i \in Correct : i \in Enabled \/ ENABLED Settling(i)
THEOREM Spec => []AcceptsEnable BY AcceptsAreAttached, HasQuorum(Given(accepts)), Named(Given(attach))

ChoiceEnables == \A j \in Given(choice) : Enabled = Correct \/ ENABLED DueAnyway
THEOREM Spec => []ChoiceEnables BY ChoicesHaveBackers, AcceptsEnable, Counting

ValueSpreads == \A j \in Proc : Knowers(j) # {} => Knowers(j) = Enabled \/ ENABLED DueAnyway
THEOREM Spec => []ValueSpreads BY AttachmentsTotality

ValuesGiveOutput ==
    \A i \in Correct, j \in Given(choice) : choice[j] \subseteq Computed(i) => output[i] # None \/ ENABLED DueAnyway
THEOREM Spec => []ValuesGiveOutput OBVIOUS

THEOREM Spec => []Totality BY ChoiceEnables, OutputIsComputed, ValueSpreads, ValuesGiveOutput

AllBecomeEnabled == Enabled = Correct \/ ENABLED Due
THEOREM Spec => []AllBecomeEnabled
    BY SharingAttaches, HasQuorum(Given(attach)), AllSuffice(Given(accepts)), AcceptsEnable

ValuesArrive == Enabled = Correct => \A j \in Given(attach) : Knowers(j) = Correct \/ ENABLED Due
THEOREM Spec => []ValuesArrive BY AttachmentsTerminate

THEOREM Spec => []Termination BY AllBecomeEnabled, ChoicesAreAttached, ValuesArrive, ValuesGiveOutput

(* ABA expects the coin only when `Termination' applies: its `Due' needs all *)
(* to have begun.  It also needs them to stay in the round, but none leaves  *)
(* before one has the coin, and from then on `Totality' applies.             *)

OwedOnlyIfAllJoin(S) == CoinOwes(S) => S = Correct
LEMMA \A S \in SUBSET Correct : OwedOnlyIfAllJoin(S) OBVIOUS

(* It opens secrets as certification expects, and uses A-Cast as a slot.     *)

OpensWhatIsShared == \A i \in Correct : opened[i] \subseteq shared \X Proc
THEOREM Spec => []OpensWhatIsShared BY SecretsStayClosed, AttachedSecretsFixed

OpeningSpreads == \A i, k \in Correct : opened[i] \subseteq opened[k] \/ ENABLED DueAnyway
THEOREM Spec => []OpeningSpreads BY SecretsStayClosed, ChoiceEnables

CastsOnce ==
    \A i \in Proc : /\ CastKeeps(Slot(attach[i]), Slot(attach'[i]))
                    /\ CastKeeps(Slot(accepts[i]), Slot(accepts'[i]))
                    /\ CastKeeps(Slot(choice[i]), Slot(choice'[i]))
THEOREM Spec => [][CastsOnce]_vars OBVIOUS
=============================================================================

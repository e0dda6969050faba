--------------------------------- MODULE ICC --------------------------------
(* The inferable common coin of one round (Appendix II), over ideal IVSS and *)
(* A-Cast.  The secret <<d, j>> is the one that dealer d assigns to j.       *)
(*                                                                           *)
(* As in Vote, a faulty process's statement enters the state when a correct  *)
(* process could accept it.                                                  *)
EXTENDS Layers

CONSTANTS UnsizedAttach,  \* E3: nobody checks the size of a received T_j or A_j
          UncheckedCore,  \* E4: step 8 takes any (H, S)
          RevealOnRequest \* E5: certification step 4 opens whatever is listed

VARIABLES shared,   \* the dealers whose sharings some correct process has completed
          attach,   \* T_j
          accepts,  \* A_j
          choice,   \* the H of j's (H, S)
          core,     \* history: the set M of Lemma 12
          opened,   \* the secrets that each correct process is reconstructing
          returned, \* the y that IVSS has given it for some of them
          output    \* its coin, and the H that gave it
talk == <<shared, attach, accepts, choice, core>>
vars == <<talk, opened, returned, output>>

Enabled       == Given(choice) \cap Correct \* who has A-Cast "Reconstruct Enabled"
AttachedTo(H) == UNION {{<<d, j>> : d \in attach[j]} : j \in H}

Sized(i, S, size) == Cardinality(S) = size \/ (UnsizedAttach /\ i \in Faulty)

InitWith(dealers) ==
    /\ shared = dealers
    /\ attach = Blank(Proc) /\ accepts = Blank(Proc) /\ choice = Blank(Proc) /\ core = None
    /\ opened = [i \in Correct |-> {}] /\ returned = [i \in Correct |-> <<>>]
    /\ output = Blank(Correct)
Init == InitWith({})

\* Steps 1 and 2.
Share(d) ==
    /\ d \notin shared
    /\ shared' = shared \cup {d}
    /\ UNCHANGED <<attach, accepts, choice, core, opened, returned, output>>

\* Step 3; step 4 for the receiver.
Attach(i, dealers) ==
    /\ attach[i] = None
    /\ dealers \subseteq shared /\ Sized(i, dealers, OneCorrect)
    /\ attach' = [attach EXCEPT ![i] = dealers]
    /\ UNCHANGED <<shared, accepts, choice, core, opened, returned, output>>

\* Step 4; step 5 for the receiver.
Accept(i, A) ==
    /\ accepts[i] = None
    /\ A \subseteq Given(attach) /\ Sized(i, A, Quorum)
    /\ accepts' = [accepts EXCEPT ![i] = A]
    /\ UNCHANGED <<shared, attach, choice, core, opened, returned, output>>

\* Step 5; step 8's test for the receiver.
Choose(i, H, S) ==
    /\ choice[i] = None
    /\ H \subseteq Given(attach) /\ S \subseteq Given(accepts)
    /\ \/ Cardinality(S) = Quorum /\ \A l \in S : accepts[l] \subseteq H
       \/ UncheckedCore /\ i \in Faulty
    /\ choice' = [choice EXCEPT ![i] = H]
    /\ core' = IF core = None /\ i \in Correct
               THEN {k \in Proc : Cardinality({l \in S : k \in accepts[l]}) >= OneCorrect}
               ELSE core
    /\ UNCHANGED <<shared, attach, accepts, opened, returned, output>>

Reveal(i, secrets) ==
    /\ ~(secrets \subseteq opened[i])
    /\ opened' = [opened EXCEPT ![i] = @ \cup secrets]
    /\ UNCHANGED <<talk, returned, output>>

\* Step 6, which waits for step 5.
Open(i, secrets) ==
    /\ i \in Enabled /\ secrets \subseteq AttachedTo(Given(attach))
    /\ Reveal(i, secrets)

\* Certification step 4 as printed, obeying a faulty process's list.
ObeyList(i, secrets) ==
    /\ RevealOnRequest /\ secrets \subseteq shared \X Proc
    /\ Reveal(i, secrets)

\* Step 6: IVSS returns some secrets.  `y' has any values, so event E is allowed.
Awaited(i) == opened[i] \ DOMAIN returned[i]
Return(i, y) ==
    /\ DOMAIN y # {} /\ DOMAIN y \subseteq Awaited(i)
    /\ returned' = [returned EXCEPT ![i] = @ @@ y]
    /\ UNCHANGED <<talk, opened, output>>

\* Step 7: those whose value i has, and v_j.
Computed(i) == {j \in Given(attach) : i \in Enabled /\ AttachedTo({j}) \subseteq DOMAIN returned[i]}
Associated(i, j) == Sum([d \in attach[j] |-> returned[i][<<d, j>>]], attach[j]) % CoinRange

\* Step 8, on anyone's (H, S).
Output(i, H) ==
    /\ output[i] = None /\ H \in Values(choice) /\ H \subseteq Computed(i)
    /\ output' = [output EXCEPT ![i] = [from |-> H, coin |-> IF \E j \in H : Associated(i, j) = 0 THEN 0 ELSE 1]]
    /\ UNCHANGED <<talk, opened, returned>>

Attaching(i) == attach[i] = None /\ \E dealers \in SUBSET Proc : Attach(i, dealers)
Settling(i) ==
    \/ accepts[i] = None /\ \E A \in SUBSET Given(attach) : Accept(i, A)
    \/ choice[i] = None /\ \E S \in SUBSET Given(accepts), H \in SUBSET Given(attach) : Choose(i, H, S)
Speak(i) == Attaching(i) \/ Settling(i)

Learn(i, x) == \E y \in 0..(CoinRange - 1) : Return(i, x :> y)

Next ==
    \/ \E i \in Proc : Share(i) \/ Speak(i)
    \/ \E i \in Correct :
        \/ \E secrets \in SUBSET (Proc \X Proc) : Open(i, secrets) \/ ObeyList(i, secrets)
        \/ \E secrets \in SUBSET Awaited(i) : \E y \in [secrets -> 0..(CoinRange - 1)] : Return(i, y)
        \/ \E H \in Values(choice) : Output(i, H)

(* What is due for the value of j.  IVSS always spreads what one correct     *)
(* process has completed; it promises more only while all stay in the round. *)
Openers(x) == {k \in Correct : x \in opened[k]}
Holders(x) == {k \in Correct : x \in DOMAIN returned[k]}
Spreads(j) ==
    /\ attach[j] # None
    /\ \E i \in Correct :
        \/ Open(i, AttachedTo({j}))
        \/ \E x \in AttachedTo({j}) \cap Awaited(i) : SpreadingOwes(Holders(x)) /\ Learn(i, x)
Terminates(j) ==
    \/ \E d \in Proc : SharingOwes(d) /\ Share(d)
    \/ j \in Correct /\ Attaching(j)
    \/ Spreads(j)
    \/ \E i \in Correct : \E x \in Awaited(i) : x[2] = j /\ OpeningOwes(Openers(x)) /\ Learn(i, x)

DueAnyway ==
    \/ \E i \in Correct : Speak(i) \/ \E H \in Values(choice) : Output(i, H)
    \/ \E j \in Proc : Spreads(j)
Due == DueAnyway \/ \E j \in Proc : Terminates(j)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Lemma 10.
Termination        == (Given(output) = Correct /\ Enabled = Correct) \/ ENABLED Due
TerminationWitness == Given(output) = Correct

\* Lemma 9.
Totality        == Given(output) \in {{}, Correct} \/ ENABLED DueAnyway
TotalityWitness == Given(output) \notin {{}, Correct}

\* Lemmas 10 and 9, for the value of one process.
Knowers(j) == {i \in Correct : j \in Computed(i)}
AttachmentsTerminate ==
    \A j \in Proc : \/ IF attach[j] = None THEN j \in Faulty ELSE Enabled # Correct \/ Knowers(j) = Correct
                    \/ ENABLED Terminates(j)
AttachmentsTerminateWitness == \E j \in Faulty : Knowers(j) = Correct

AttachmentsTotality ==
    \A j \in Given(attach) :
        \/ Knowers(j) \in {{}, Enabled} /\ \A i \in Enabled : AttachedTo({j}) \subseteq opened[i]
        \/ ENABLED Spreads(j)
AttachmentsTotalityWitness == \E j \in Proc : Knowers(j) \notin {{}, Enabled}

\* Lemma 12.
CommonCore ==
    IF core = None THEN Given(output) = {}
    ELSE /\ core \subseteq Given(attach) /\ 3 * Cardinality(core) >= N
         /\ \A H \in Values(choice) : core \subseteq H
CommonCoreWitness == core # None /\ Cardinality(Values(choice)) > 1

\* Lemma 13: the two cases of its proof.
CoinFollowsValues ==
    \A i \in Given(output) : (output[i].coin = 1) = \A j \in output[i].from : Associated(i, j) # 0
CoinFollowsValuesWitness == {o.coin : o \in Values(output)} = Bit

\* Lemma 11, part 2: each value is fixed with T_j, and has a random summand ...
AttachedSecretsFixed        == \A dealers \in Values(attach) : dealers \subseteq shared
AttachedSecretsFixedWitness == Faulty \cap Given(attach) # {} /\ shared # Proc

AttachHasCorrectDealer        == \A dealers \in Values(attach) : dealers \cap Correct # {}
AttachHasCorrectDealerWitness == \E j \in Faulty \cap Given(attach) : attach[j] \cap Faulty # {}

\* ... that stays closed until T_j and the core are fixed.
InTime(i, x) == i \in Enabled /\ attach[x[2]] # None /\ x[1] \in attach[x[2]]
SecretsStayClosed        == \A i \in Correct : \A x \in opened[i] : InTime(i, x)
SecretsStayClosedWitness == Enabled # Correct /\ \E i \in Correct : opened[i] # {}

\* Lemma 11, part 1: two processes differ on v_j only if IVSS told them different things.
ValueAgreement ==
    \A j \in Given(attach) : \A i, k \in Knowers(j) :
        \/ i >= k \/ Associated(i, j) = Associated(k, j)
        \/ \E x \in AttachedTo({j}) : returned[i][x] # returned[k][x]
ValueAgreementWitness == \E j \in Proc : Knowers(j) = Correct
=============================================================================

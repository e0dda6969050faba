--------------------------------- MODULE ICC --------------------------------
(* The inferable common coin of one round (Appendix B), over ideal IVSS and  *)
(* A-Cast.  The secret <<d, j>> is the one that dealer d assigns to j.       *)
(*                                                                           *)
(* As in Vote, a faulty process's statement enters the state when a correct  *)
(* process could accept it.                                                  *)
EXTENDS System

CONSTANTS UnsizedAttach,  \* E3: nobody checks the size of a received T_j or A_j
          UncheckedCore,  \* E4: step 8 takes any (H, S)
          RevealOnRequest \* E5: certification step 4 opens whatever is listed

VARIABLES shared,   \* the dealers whose sharings some correct process has completed
          attach,   \* T_j
          accepts,  \* A_j
          choice,   \* the H of j's (H, S)
          core,     \* history: the set M of Lemma 12
          opened,   \* the secrets that some correct process is reconstructing
          returned, \* the y that IVSS gave each correct process
          output
vars == <<shared, attach, accepts, choice, core, opened, returned, output>>

U == (87 * N + 99) \div 100 \* the ceiling of 0.87 N

Enabled       == Given(choice) \cap Correct \* who has A-Cast "Reconstruct Enabled"
AttachedTo(H) == UNION {{<<d, j>> : d \in attach[j]} : j \in H}

Sized(i, S, size) == Cardinality(S) = size \/ (UnsizedAttach /\ i \in Faulty)

InitWith(dealers) ==
    /\ shared = dealers
    /\ attach = Blank(Proc) /\ accepts = Blank(Proc) /\ choice = Blank(Proc)
    /\ core = None /\ opened = {}
    /\ returned = Blank(Correct) /\ output = Blank(Correct)
Init == InitWith({})

\* Steps 1 and 2.
Share(d) ==
    /\ d \notin shared
    /\ shared' = shared \cup {d}
    /\ UNCHANGED <<attach, accepts, choice, core, opened, returned, output>>

\* Step 3; step 4 for the receiver.
Attach(i, dealers) ==
    /\ attach[i] = None
    /\ dealers \subseteq shared /\ Sized(i, dealers, T + 1)
    /\ attach' = [attach EXCEPT ![i] = dealers]
    /\ UNCHANGED <<shared, accepts, choice, core, opened, returned, output>>

\* Step 4; step 5 for the receiver.
Accept(i, A) ==
    /\ accepts[i] = None
    /\ A \subseteq Given(attach) /\ Sized(i, A, N - T)
    /\ accepts' = [accepts EXCEPT ![i] = A]
    /\ UNCHANGED <<shared, attach, choice, core, opened, returned, output>>

\* Step 5; step 8's test for the receiver.
Choose(i, H, S) ==
    /\ choice[i] = None
    /\ H \subseteq Given(attach) /\ S \subseteq Given(accepts)
    /\ \/ Cardinality(S) >= N - T /\ \A l \in S : accepts[l] \subseteq H
       \/ UncheckedCore /\ i \in Faulty
    /\ choice' = [choice EXCEPT ![i] = H]
    /\ core' = IF core = None /\ i \in Correct
               THEN {k \in Proc : Cardinality({l \in S : k \in accepts[l]}) >= T + 1}
               ELSE core
    /\ UNCHANGED <<shared, attach, accepts, opened, returned, output>>

Reveal(secrets) ==
    /\ opened' = opened \cup secrets
    /\ UNCHANGED <<shared, attach, accepts, choice, core, returned, output>>

\* Step 6, which waits for step 5.
Open(i, secrets) ==
    /\ i \in Enabled /\ secrets \subseteq AttachedTo(Given(attach))
    /\ Reveal(secrets)

\* Certification step 4 as printed, obeying a faulty process's list.
ObeyList(secrets) ==
    /\ RevealOnRequest /\ secrets \subseteq shared \X Proc
    /\ Reveal(secrets)

\* Step 7.
Associated(y, j) == Sum([d \in attach[j] |-> y[<<d, j>>]], attach[j]) % U

\* Step 8, on anyone's (H, S).  `y' is any value for each secret: event E is allowed.
Output(i, H, y) ==
    /\ output[i] = None /\ H \in Values(choice)
    /\ AttachedTo(H) # {} => i \in Enabled
    /\ AttachedTo(H) \subseteq opened \cap DOMAIN y
    /\ returned' = [returned EXCEPT ![i] = [x \in AttachedTo(H) |-> y[x]]]
    /\ output' = [output EXCEPT ![i] = IF \E j \in H : Associated(y, j) = 0 THEN 0 ELSE 1]
    /\ UNCHANGED <<shared, attach, accepts, choice, core, opened>>

Speak(i) ==
    \/ attach[i] = None /\ \E dealers \in SUBSET shared : Attach(i, dealers)
    \/ accepts[i] = None /\ \E A \in SUBSET Given(attach) : Accept(i, A)
    \/ choice[i] = None /\ \E S \in SUBSET Given(accepts), H \in SUBSET Given(attach) : Choose(i, H, S)

Due ==
    \E i \in Correct :
        \/ Share(i) \/ Speak(i)
        \/ Open(i, AttachedTo(Given(attach))) /\ opened' # opened
        \/ \E H \in Values(choice) : Output(i, H, [x \in opened |-> 0])

Next ==
    \/ \E i \in Proc : Share(i) \/ Speak(i)
    \/ \E x \in Proc \X Proc : ObeyList({x}) \/ \E i \in Correct : Open(i, {x})
    \/ \E i \in Correct, H \in Values(choice) : \E y \in [AttachedTo(H) -> 0..(U - 1)] : Output(i, H, y)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
\* Lemma 10.
Termination        == Given(output) = Correct \/ ENABLED Due
TerminationWitness == Given(output) = Correct

\* Lemma 9.
Totality        == Given(output) \in {{}, Correct} \/ ENABLED Due
TotalityWitness == Given(output) \notin {{}, Correct}

\* Lemma 12.
CommonCore ==
    core # None => /\ core \subseteq Given(attach) /\ 3 * Cardinality(core) >= N
                   /\ \A H \in Values(choice) : core \subseteq H
CommonCoreWitness == core # None /\ Cardinality(Values(choice)) > 1

\* Lemma 11, part 2: each value has a random summand ...
AttachHasCorrectDealer        == \A dealers \in Values(attach) : dealers \cap Correct # {}
AttachHasCorrectDealerWitness == \E j \in Faulty \cap Given(attach) : attach[j] \cap Faulty # {}

\* ... that stays closed until T_j and the core are fixed.
SecretsStayClosed ==
    \A x \in opened : core # None /\ attach[x[2]] # None /\ x[1] \in attach[x[2]]
SecretsStayClosedWitness == opened # {} /\ Given(attach) # Proc

\* Lemma 11, part 1: two processes differ on v_j only if IVSS told them different things.
Computed(i) == {j \in Given(attach) : AttachedTo({j}) \subseteq DOMAIN returned[i]}
ValueAgreement ==
    \A i, k \in Given(returned) : i < k =>
        \A j \in Computed(i) \cap Computed(k) :
            \/ Associated(returned[i], j) = Associated(returned[k], j)
            \/ \E x \in AttachedTo({j}) : returned[i][x] # returned[k][x]
ValueAgreementWitness == Cardinality(Values(output)) > 1
=============================================================================

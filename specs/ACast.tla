-------------------------------- MODULE ACast -------------------------------
(* Bracha's broadcast (Appendix I).  A faulty process may tell anyone        *)
(* anything, so it counts towards every threshold and has no state.          *)
EXTENDS Layers

CONSTANT Value

VARIABLES sender,
          msg,    \* what a correct sender has sent
          echo, ready,
          output  \* the values that each process has output, in order
vars == <<sender, msg, echo, ready, output>>

InitWith(s) ==
    /\ sender = s /\ msg = None
    /\ echo = Blank(Correct) /\ ready = Blank(Correct)
    /\ output = [i \in Correct |-> <<>>]
Init == \E s \in Proc : InitWith(s)

\* Step 1.
Send(u) ==
    /\ sender \in Correct /\ msg = None
    /\ msg' = u
    /\ UNCHANGED <<sender, echo, ready, output>>

\* Step 2.  `liars' are the faulty processes that help the step along.
Echo(i, u, liars) ==
    /\ echo[i] = None /\ output[i] = <<>>
    /\ msg = u \/ sender \in liars
    /\ echo' = [echo EXCEPT ![i] = u]
    /\ UNCHANGED <<sender, msg, ready, output>>

Ready(i, u, liars) ==
    /\ ready[i] = None
    /\ \/ Cardinality(With(echo, u) \cup liars) >= Quorum      \* Step 3.
       \/ Cardinality(With(ready, u) \cup liars) >= OneCorrect \* Step 4.
    /\ ready' = [ready EXCEPT ![i] = u]
    /\ UNCHANGED <<sender, msg, echo, output>>

\* Step 5.
Output(i, u, liars) ==
    /\ output[i] = <<>>
    /\ Cardinality(With(ready, u) \cup liars) >= MostlyCorrect
    /\ output' = [output EXCEPT ![i] = Append(@, u)]
    /\ UNCHANGED <<sender, msg, echo, ready>>

Step(liars) ==
    \E u \in Value :
        \/ Send(u)
        \/ \E i \in Correct : Echo(i, u, liars) \/ Ready(i, u, liars) \/ Output(i, u, liars)

Next == Step(Faulty)
Due  == Step({})
Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
Done    == {i \in Correct : output[i] # <<>>}
Outputs == {output[i][1] : i \in Done}

\* Definition 2, correctness 1.
Agreement        == Cardinality(Outputs) <= 1
AgreementWitness == Done = Correct /\ Cardinality(Values(echo)) > 1

\* Definition 2, termination 1 and correctness 2.
Validity        == sender \in Correct => Outputs \subseteq {msg} /\ (Done = Correct \/ ENABLED Due)
ValidityWitness == sender \in Correct /\ Done = Correct

\* One output at most, and only a value that the sender gave to a correct process.
Integrity        == Outputs \subseteq Values(echo) /\ \A i \in Correct : Len(output[i]) <= 1
IntegrityWitness == Done # {}

\* Definition 2, termination 2.
Totality        == Done \in {{}, Correct} \/ ENABLED Due
TotalityWitness == sender \in Faulty /\ Done \notin {{}, Correct}
=============================================================================

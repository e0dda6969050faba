------------------------------- MODULE Subset -------------------------------
(* The common subset of Ben-Or, Kelmer and Rabin, over ideal A-Cast and one  *)
(* ideal ABA for each process.  Instance j decides whether j's proposal is   *)
(* in.  It is not in the paper.                                              *)
EXTENDS Layers

CONSTANT Value

VARIABLES proposal,    \* each A-Cast; a faulty process's is filled when a correct one delivers it
          ones, zeros, \* the instances to which each correct process has given 1, and 0
          decision,    \* of each instance, once some correct process has it
          output       \* the chosen proposals, by proposer
vars == <<proposal, ones, zeros, decision, output>>

\* Step 1.
InitWith(x) ==
    /\ proposal = [j \in Proc |-> IF j \in Correct THEN x[j] ELSE None]
    /\ ones = [i \in Correct |-> {}] /\ zeros = [i \in Correct |-> {}]
    /\ decision = Blank(Proc) /\ output = Blank(Correct)
Init == \E x \in [Correct -> Value] : InitWith(x)

FaultyPropose(j, v) ==
    /\ j \in Faulty /\ proposal[j] = None
    /\ proposal' = [proposal EXCEPT ![j] = v]
    /\ UNCHANGED <<ones, zeros, decision, output>>

Begun(i) == ones[i] \cup zeros[i]
Chosen   == With(decision, 1)

\* Step 2: a delivered proposal gives its instance 1, unless that has an input.
Support(i, j) ==
    /\ output[i] = None /\ proposal[j] # None /\ j \notin Begun(i)
    /\ ones' = [ones EXCEPT ![i] = @ \cup {j}]
    /\ UNCHANGED <<proposal, zeros, decision, output>>

\* Step 3: once a quorum have decided 1, the rest get 0.  i has the decisions of the instances in `known'.
Closes(i, known) == Cardinality(Chosen \cap known) >= Quorum /\ Begun(i) # Proc
Close(i, known) ==
    /\ output[i] = None /\ Closes(i, known)
    /\ zeros' = [zeros EXCEPT ![i] = @ \cup (Proc \ ones[i])]
    /\ UNCHANGED <<proposal, ones, decision, output>>

\* Step 4.  It comes after step 3, because i gives no input once it has output.
Finish(i, known) ==
    /\ output[i] = None /\ ~Closes(i, known)
    /\ Given(decision) \cap known = Proc /\ Chosen \subseteq Given(proposal)
    /\ output' = [output EXCEPT ![i] = [j \in Chosen |-> proposal[j]]]
    /\ UNCHANGED <<proposal, ones, zeros, decision>>

\* Ideal ABA.
Inputs(j) == {s \in Bit : \E i \in Correct : j \in IF s = 1 THEN ones[i] ELSE zeros[i]}
Decide(j, s) ==
    /\ decision[j] = None /\ AgreementAllows(Inputs(j), {s})
    /\ decision' = [decision EXCEPT ![j] = s]
    /\ UNCHANGED <<proposal, ones, zeros, output>>

\* Only these instances owe anyone a decision, even if some process has the decision of another.
Owing == {j \in Proc : AgreementOwes({i \in Correct : j \in Begun(i)})}

Step(known) ==
    \/ \E i \in Correct : Close(i, known) \/ Finish(i, known) \/ \E j \in Proc : Support(i, j)
    \/ \E j \in known, s \in Bit : Decide(j, s)

Next == Step(Proc) \/ \E j \in Faulty, v \in Value : FaultyPropose(j, v)
Due  == Step(Owing)
Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
Done         == Given(output)
Proposers(i) == DOMAIN output[i]

\* The same proposers, with the same values.
Agreement        == \A i, k \in Done : output[i] = output[k]
AgreementWitness == Done = Correct /\ \E i \in Done : Proposers(i) \cap Faulty # {}

Size        == \A i \in Done : Cardinality(Proposers(i)) >= N - T
SizeWitness == \E i \in Done : Cardinality(Proposers(i)) = N - T /\ ~(Correct \subseteq Proposers(i))

\* Each value is the one that its proposer A-Cast.
Integrity        == \A i \in Done : \A j \in Proposers(i) : proposal[j] # None /\ output[i][j] = proposal[j]
IntegrityWitness == \E i \in Done : Proposers(i) = Proc

\* What ABA asks of its user.
OneInput        == \A i \in Correct : ones[i] \cap zeros[i] = {}
OneInputWitness == \E j \in Proc : Inputs(j) = Bit

Termination        == Done = Correct \/ ENABLED Due
TerminationWitness == Done = Correct /\ Given(proposal) # Proc
=============================================================================

------------------------------- MODULE Subset -------------------------------
(* The common subset of Ben-Or, Kelmer and Rabin, over ideal A-Cast and one  *)
(* ideal ABA for each process.  Instance j decides whether j's proposal is   *)
(* in.  It is not in the paper.                                              *)
EXTENDS Layers

CONSTANT Value

VARIABLES proposal,    \* each A-Cast; a faulty process's is filled when a correct one delivers it
          ones, zeros, \* the instances to which each correct process has given 1, and 0
          decision,    \* of each instance, once some correct process has it
          output,      \* the chosen proposals, by proposer
          halted       \* the processes that relay nothing more
vars == <<proposal, ones, zeros, decision, output, halted>>

\* Step 1.
InitWith(x) ==
    /\ proposal = [j \in Proc |-> IF j \in Correct THEN x[j] ELSE None]
    /\ ones = [i \in Correct |-> {}] /\ zeros = [i \in Correct |-> {}]
    /\ decision = Blank(Proc) /\ output = Blank(Correct) /\ halted = {}
Init == \E x \in [Correct -> Value] : InitWith(x)

FaultyPropose(j, v) ==
    /\ j \in Faulty /\ proposal[j] = None
    /\ proposal' = [proposal EXCEPT ![j] = v]
    /\ UNCHANGED <<ones, zeros, decision, output, halted>>

Begun(i) == ones[i] \cup zeros[i]
Chosen   == With(decision, 1)

\* Step 2: a delivered proposal gives its instance 1, unless that has an input.
Support(i, j) ==
    /\ output[i] = None /\ proposal[j] # None /\ j \notin Begun(i)
    /\ ones' = [ones EXCEPT ![i] = @ \cup {j}]
    /\ UNCHANGED <<proposal, zeros, decision, output, halted>>

\* Step 3: once a quorum have decided 1, the rest get 0.  i has the decisions of the instances in `known'.
Closes(i, known) == Cardinality(Chosen \cap known) >= Quorum /\ Begun(i) # Proc
Close(i, known) ==
    /\ output[i] = None /\ Closes(i, known)
    /\ zeros' = [zeros EXCEPT ![i] = @ \cup (Proc \ ones[i])]
    /\ UNCHANGED <<proposal, ones, decision, output, halted>>

\* Step 4.  It comes after step 3, because i gives no input once it has output.  i has sent "ready" for the
\* proposals in `readied', and need not have delivered them: ACast!OneReadyValue.
Finish(i, known, readied) ==
    /\ output[i] = None /\ ~Closes(i, known)
    /\ Given(decision) \cap known = Proc /\ Chosen \subseteq Given(proposal) \cap readied
    /\ output' = [output EXCEPT ![i] = [j \in Chosen |-> proposal[j]]]
    /\ UNCHANGED <<proposal, ones, zeros, decision, halted>>

\* It has output, and each of its instances has halted.
Halt(i) ==
    /\ output[i] # None /\ i \notin halted
    /\ halted' = halted \cup {i}
    /\ UNCHANGED <<proposal, ones, zeros, decision, output>>

\* Ideal ABA.
Inputs(j) == {s \in Bit : \E i \in Correct : j \in IF s = 1 THEN ones[i] ELSE zeros[i]}
Decide(j, s) ==
    /\ decision[j] = None /\ AgreementAllows(Inputs(j), {s})
    /\ decision' = [decision EXCEPT ![j] = s]
    /\ UNCHANGED <<proposal, ones, zeros, output, halted>>

\* Only these instances owe anyone a decision, even if some process has the decision of another.  One that has
\* halted anywhere decides everywhere: Halting!AllDecideAndHalt.
Owing == {j \in Proc : halted # {} \/ AgreementOwes({i \in Correct : j \in Begun(i)})}

\* A-Cast owes a delivery only while all relay.  But behind each delivery are the readies of T + 1 correct
\* processes, which make all ready: ACast!OutputHasReadies.
Relayed == {j \in Proc : halted = {}}
Backed  == {j \in Proc : 1 \in Inputs(j)}

Step(known, delivered, readied) ==
    \/ \E i \in Correct : Close(i, known) \/ Finish(i, known, readied) \/ \E j \in delivered : Support(i, j)
    \/ \E j \in known, s \in Bit : Decide(j, s)

Next == Step(Proc, Proc, Proc) \/ (\E i \in Correct : Halt(i)) \/ \E j \in Faulty, v \in Value : FaultyPropose(j, v)
Due  == Step(Owing, Relayed, Relayed \cup Backed)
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

\* Whoever halts, and whenever.
Termination        == Done = Correct \/ ENABLED Due
TerminationWitness == Done = Correct /\ Given(proposal) # Proc /\ halted # {}

\* A late process needs only what T + 1 that have output said: "decided" in each instance, and "ready" for each
\* proposal of their output.  T + 1 of either make it say the same, and nothing is delivered to it.
Heard(S)   == {j \in Proc : Cardinality(S) >= OneCorrect}
Vouched(S) == {j \in Heard(S) : \A k \in S : j \in Proposers(k)}
Served(S)  == Step(Heard(S), {}, Vouched(S))

LateIsServed        == \A S \in SUBSET Done : Cardinality(S) > T => Done = Correct \/ ENABLED Served(S)
LateIsServedWitness == Cardinality(Done) = OneCorrect /\ \E i \in Correct : Begun(i) # Proc
=============================================================================

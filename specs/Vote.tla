-------------------------------- MODULE Vote --------------------------------
(* The Vote protocol (Appendix III) over ideal A-Cast.                       *)
(*                                                                           *)
(* Nobody acts on a vote or revote before it is justified, so a faulty       *)
(* process's statement enters the state at that moment, by the same action   *)
(* as a correct one's.  From then on only its bit matters.                   *)
EXTENDS Layers

CONSTANT UnsizedVotes \* E2: nobody checks the size of a received A_j or B_j

VARIABLES input, vote, revote,
          sure,   \* the correct processes whose B_i was unanimous
          output  \* <<bit, grade>>, or Bottom
vars == <<input, vote, revote, sure, output>>

\* A tie is 0.
Majority(f, S) == IF 2 * Cardinality(S \cap With(f, 1)) > Cardinality(S) THEN 1 ELSE 0
Unanimous(f, S) == Cardinality({f[j] : j \in S}) = 1

Sized(i, S) == Cardinality(S) = Quorum \/ (UnsizedVotes /\ i \in Faulty)

Init ==
    /\ input = Blank(Proc) /\ vote = Blank(Proc) /\ revote = Blank(Proc)
    /\ sure = {} /\ output = Blank(Correct)

\* Step 1.
CastInput(i, x) ==
    /\ input[i] = None /\ x \in Bit
    /\ input' = [input EXCEPT ![i] = x]
    /\ UNCHANGED <<vote, revote, sure, output>>

\* Steps 2 and 3; step 4 for the receiver.
CastVote(i, A) ==
    /\ vote[i] = None
    /\ A \subseteq Given(input) /\ Sized(i, A)
    /\ vote' = [vote EXCEPT ![i] = Majority(input, A)]
    /\ UNCHANGED <<input, revote, sure, output>>

\* Steps 4 and 5; step 6 for the receiver.
CastRevote(i, B) ==
    /\ revote[i] = None
    /\ i \in Correct => vote[i] # None
    /\ B \subseteq Given(vote) /\ Sized(i, B)
    /\ revote' = [revote EXCEPT ![i] = Majority(vote, B)]
    /\ sure' = IF i \in Correct /\ Unanimous(vote, B) THEN sure \cup {i} ELSE sure
    /\ UNCHANGED <<input, vote, output>>

\* Steps 6 and 7.
Output(i, C) ==
    /\ output[i] = None /\ revote[i] # None
    /\ C \subseteq Given(revote) /\ Cardinality(C) >= Quorum
    /\ output' = [output EXCEPT ![i] =
                    IF i \in sure THEN <<revote[i], 2>>
                    ELSE IF Unanimous(revote, C) THEN <<Majority(revote, C), 1>>
                    ELSE Bottom]
    /\ UNCHANGED <<input, vote, revote, sure>>

Step(i) ==
    \/ \E x \in Bit : CastInput(i, x)
    \/ vote[i] = None /\ \E A \in SUBSET Given(input) : CastVote(i, A)
    \/ revote[i] = None /\ \E B \in SUBSET Given(vote) : CastRevote(i, B)
    \/ i \in Correct /\ \E C \in SUBSET Given(revote) : Output(i, C)

Next == \E i \in Proc : Step(i)
Due  == \E i \in Correct : Step(i)
Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
Outputs == Values(output)

\* Lemma 14.
Termination        == Given(output) = Correct \/ ENABLED Due
TerminationWitness == Given(output) = Correct

\* Lemma 15.
Unanimity        == \A s \in Bit : Correct \subseteq With(input, s) => Outputs \subseteq {<<s, 2>>}
UnanimityWitness == Outputs # {} /\ \E s \in Bit : With(input, s) = Correct /\ With(input, 1 - s) # {}

\* Lemma 16.
OverwhelmingMajority ==
    \A s \in Bit : <<s, 2>> \in Outputs => Outputs \subseteq {<<s, 2>>, <<s, 1>>}
OverwhelmingMajorityWitness == \E s \in Bit : {<<s, 2>>, <<s, 1>>} \subseteq Outputs

\* Lemma 17.
DistinctMajority ==
    \A s \in Bit : <<s, 1>> \in Outputs /\ <<s, 2>> \notin Outputs
                       => Outputs \subseteq {<<s, 1>>, Bottom}
DistinctMajorityWitness == \E s \in Bit : {<<s, 1>>, Bottom} \subseteq Outputs

(* Once a correct process has finished, at most one bit can still be output: *)
(* `Open' only shrinks, and holds every bit that is ever output.             *)
Open == {s \in Bit : Cardinality(With(revote, 1 - s)) < OneCorrect}
Binding ==
    Outputs # {} => Cardinality(Open) <= 1 /\ \A o \in Outputs \ {Bottom} : o[1] \in Open
BindingWitness == Outputs = {Bottom} /\ Open # {} /\ Given(output) # Correct
=============================================================================

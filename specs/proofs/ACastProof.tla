----------------------------- MODULE ACastProof -----------------------------
(* Definition 2, for any set of values.                                      *)
EXTENDS ACast, Proof

ASSUME Value \subseteq Atom /\ Value # {}

TypeOK ==
    /\ sender \in Proc
    /\ msg \in Value \cup {None}
    /\ echo \in [Correct -> Value \cup {None}]
    /\ ready \in [Correct -> Value \cup {None}]
    /\ output \in [Correct -> Seq(Value)]
THEOREM Spec => []TypeOK BY Induction

(* Each message had its threshold, if the faulty processes all helped.       *)

EchoesAreSent == sender \in Correct => Values(echo) \subseteq {msg}
THEOREM Spec => []EchoesAreSent BY Induction

ReadyHasEchoes == \A v \in Value : v \in Values(ready) => Cardinality(With(echo, v) \cup Faulty) >= Quorum
THEOREM Spec => []ReadyHasEchoes BY Induction, Counting

OutputHasReadies == \A v \in Value : v \in Outputs => Cardinality(With(ready, v) \cup Faulty) >= MostlyCorrect
THEOREM Spec => []OutputHasReadies BY Induction, Counting

OutputsOnce == \A i \in Correct : Len(output[i]) <= 1
THEOREM Spec => []OutputsOnce BY Induction

(* Two quorums of echoes share a correct process.                            *)

OneReadyValue == \A u, v \in Value : {u, v} \subseteq Values(ready) => u = v
THEOREM Spec => []OneReadyValue BY ReadyHasEchoes, Counting

OutputIsReady == \A v \in Value : v \in Outputs => v \in Values(ready)
THEOREM Spec => []OutputIsReady BY OutputHasReadies, Counting

ReadyIsEchoed == \A v \in Value : v \in Values(ready) => v \in Values(echo)
THEOREM Spec => []ReadyIsEchoed BY ReadyHasEchoes, Counting

THEOREM Spec => []Agreement BY OutputIsReady, OneReadyValue
THEOREM Spec => []Integrity BY OutputIsReady, ReadyIsEchoed, OutputsOnce

(* An output has T + 1 correct readies, which bring on all the others.       *)

OutputSpreads == \A v \in Value : v \in Outputs => Done = Correct \/ ENABLED Due
THEOREM Spec => []OutputSpreads BY OutputHasReadies, OneReadyValue, Counting

THEOREM Spec => []Totality BY OutputSpreads

MessageArrives == \A v \in Value : sender \in Correct /\ msg = v => Done # {} \/ ENABLED Due
THEOREM Spec => []MessageArrives BY EchoesAreSent, ReadyIsEchoed, Counting

THEOREM Spec => []Validity BY EchoesAreSent, Integrity, MessageArrives, Totality

(* It is the slot that the layers above take it for.  A faulty sender fills  *)
(* the slot when the first correct process outputs.                          *)

Said == IF sender \in Correct THEN Slot(msg) ELSE Outputs

IsIdealCast == CastAllows(Said, Outputs) /\ (CastOwes(Said, Done) => ENABLED Due)
THEOREM Spec => []IsIdealCast BY Agreement, Validity, Totality

KeepsItsValue == CastKeeps(Said, Said')
THEOREM Spec => [][KeepsItsValue]_vars OBVIOUS
=============================================================================

-------------------------------- MODULE Batch -------------------------------
(* Many statements of one origin in numbered batches, over ideal A-Cast.     *)
(* The paper has one A-Cast for each statement; this layer stands in for     *)
(* them.  A statement is a set of <<slot, value>>, or empty if malformed.    *)
EXTENDS System

CONSTANTS Statement, \* what a correct origin may post
          Forgery    \* the batches that a faulty one may send

VARIABLES origin,
          posted,    \* the <<slot, value>> that a correct origin has posted
          batches,   \* its A-Casts in order, each a sequence of statements
          applied,   \* how many of them each correct process has applied
          heard,     \* the <<slot, value>> that it has taken from them
          convicted  \* who has proof that the origin is faulty
vars == <<origin, posted, batches, applied, heard, convicted>>

Slots(claims)   == {claim[1] : claim \in claims}
Fits(s, claims) == s # {} /\ Slots(s) \cap Slots(claims) = {}
Content(batch)  == UNION Values(batch)
Pending         == posted \ UNION {Content(batch) : batch \in Values(batches)}

\* A statement gives a slot one value.
WellFormed == \A s \in Statement \cup UNION {Values(batch) : batch \in Forgery} : Cardinality(Slots(s)) = Cardinality(s)
ASSUME WellFormed

InitWith(o) ==
    /\ origin = o /\ posted = {} /\ batches = <<>> /\ convicted = {}
    /\ applied = [i \in Correct |-> 0] /\ heard = [i \in Correct |-> {}]
Init == \E o \in Proc : InitWith(o)

Post(s) ==
    /\ origin \in Correct /\ Fits(s, posted)
    /\ posted' = posted \cup s
    /\ UNCHANGED <<origin, batches, applied, heard, convicted>>

\* The first value for a slot wins.  `clean' says that every statement was taken.
RECURSIVE Read(_, _)
Read(batch, claims) ==
    IF batch = <<>> THEN [claims |-> claims, clean |-> TRUE]
    ELSE IF Fits(Head(batch), claims) THEN Read(Tail(batch), claims \cup Head(batch))
    ELSE [Read(Tail(batch), claims) EXCEPT !.clean = FALSE]

\* A correct origin sends what is pending once it has applied its previous batch.
Flush(batch) ==
    /\ origin \in Correct => /\ applied[origin] = Len(batches)
                             /\ batch # <<>> /\ Content(batch) \subseteq Pending /\ Read(batch, {}).clean
    /\ batches' = Append(batches, batch)
    /\ UNCHANGED <<origin, posted, applied, heard, convicted>>

\* An empty batch, or a statement that does not fit, convicts the origin.
Apply(i) ==
    /\ i \notin convicted /\ applied[i] < Len(batches)
    /\ applied' = [applied EXCEPT ![i] = @ + 1]
    /\ LET batch == batches[applied[i] + 1]
           read  == Read(batch, heard[i])
       IN  /\ heard' = [heard EXCEPT ![i] = read.claims]
           /\ convicted' = IF batch # <<>> /\ read.clean THEN convicted ELSE convicted \cup {i}
    /\ UNCHANGED <<origin, posted, batches>>

Due == (\E i \in Correct : Apply(i)) \/ (origin \in Correct /\ Flush(<<Pending>>))

Next ==
    \/ Due
    \/ \E s \in Statement : Post(s)
    \/ \E batch \in Forgery : Flush(batch)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
(* Definition 2, for each slot. *)
Everything == UNION Values(heard)

Consistency        == Cardinality(Slots(Everything)) = Cardinality(Everything)
ConsistencyWitness == convicted = Correct /\ Everything # {}

Delivery        == origin \in Correct => Values(heard) = {posted} \/ ENABLED Due
DeliveryWitness == origin \in Correct /\ Len(batches) > 1 /\ Values(heard) = {posted}

Totality        == Cardinality(Values(heard)) = 1 \/ ENABLED Due
TotalityWitness == origin \in Faulty /\ Cardinality(Values(heard)) > 1
=============================================================================

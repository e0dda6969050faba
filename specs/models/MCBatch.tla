------------------------------- MODULE MCBatch ------------------------------
(* Three slots, and three faulty batches.  Those may be empty or malformed,  *)
(* or fill a slot twice.  A skipped number only ends the sequence.           *)
EXTENDS Batch

Input(bit)   == {<<0, bit>>}
Equal(peers) == {<<peer, 1>> : peer \in peers}

Postable  == {Input(0), Equal({2}), Equal({3})}
Forgeries == {<<>>, <<Input(0)>>, <<Input(1)>>, <<Input(0), Input(1)>>, <<{}, Input(1)>>,
              <<Equal({2})>>, <<Equal({2, 3})>>}

ScopedInit == \E o \in {1, N} : InitWith(o)
ScopedNext == Next /\ Len(batches') <= 3

\* Nobody reads the name of a process that is not the origin.
ReducedNext == ScopedNext
View == <<origin, posted, batches,
          Tally([i \in Correct |-> <<i = origin, applied[i], heard[i], i \in convicted>>], Correct)>>

Outcome ==
    [i \in Correct |-> LET bits == {bit \in Bit : Input(bit) \subseteq heard[i]}
                       IN  IF bits = {} THEN None ELSE IF bits = Bit THEN "0 and 1" ELSE ToString(Min(bits))]
=============================================================================

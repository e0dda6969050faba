------------------------------- MODULE Layers -------------------------------
(* What each layer takes those below it to be.  An operator `...Allows' or   *)
(* `...Keeps' says what may happen, and one `...Owes' when a step is due.    *)
(* The modules in proofs/ show that the real layer is that, for every N.     *)
EXTENDS System

(* Ideal A-Cast is a slot: empty, then one value for ever.  `said' is the    *)
(* set of what it holds, and `heard' of what correct processes have output.  *)
Slot(statement)         == {statement} \ {None}
CastAllows(said, heard) == heard \subseteq said /\ \A u, v \in said : u = v
CastKeeps(said, later)  == said \subseteq later
CastOwes(said, hearers) == said # {} /\ hearers # Correct \* then a step is due

(* Ideal IVSS owes a sharing's end to all if its dealer is correct.  It owes *)
(* a secret to those that open it if the `openers' that are still in its     *)
(* round are all, or if it has some `holders'.  Rows has `SharingAllows'.    *)
SharingOwes(dealer)    == dealer \in Correct
OpeningOwes(openers)   == openers = Correct
SpreadingOwes(holders) == holders # {}

Bottom == <<None, 0>>
Grade  == (Bit \X {1, 2}) \cup {Bottom}

(* Ideal Vote is bound to a bit s at its first output, and then gives any    *)
(* outputs that Lemmas 15 to 17 allow for s.  `bits' are the inputs of the   *)
(* correct processes so far.                                                 *)
VoteAllows(bits, s, outputs) ==
    /\ s \in bits
    /\ \/ outputs \subseteq {<<s, 2>>}
       \/ bits = Bit /\ outputs \subseteq {<<s, 2>>, <<s, 1>>}
       \/ bits = Bit /\ outputs \subseteq {<<s, 1>>, Bottom}

\* Vote and the coin promise to end only if every correct process has begun them.
VoteOwes(joined) == joined = Correct
CoinOwes(joined) == joined = Correct

\* All decide and halt if these correct processes have announced, although a halted one relays nothing.
HaltingOwes(announcers) == Cardinality(announcers) >= OneCorrect

(* Ideal ABA decides one of `bits', the inputs of the correct processes so   *)
(* far.  It owes all its decision once all of them are `givers' of an input. *)
(* The real one pays that with probability 1, and not in every run.          *)
AgreementAllows(bits, decided) == decided \subseteq bits /\ \A u, v \in decided : u = v
AgreementOwes(givers)          == givers = Correct
=============================================================================

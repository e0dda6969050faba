----------------------------- MODULE WithheldRow ----------------------------
(* Why Lemma 5 counts barred pairs, and not conflicts alone.  At N = 7 and   *)
(* T = 2, P6 publishes a row that agrees with P1 and P2, and P7 publishes    *)
(* none.  A wrong secret comes out, and one pair conflicts where the paper   *)
(* promises two.  specs/prove has TLC take this behaviour of IVSS.           *)
EXTENDS IVSS

VARIABLE taken

Members  == {1, 2, 3, 6, 7}
FalseRow == <<2, P - 3, 1>> \* (y - 1)(y - 2)

ScriptInit == taken = 0 /\ InitWith(1, 0, [k \in Correct |-> <<0, 0, 0>>])
ScriptNext ==
    /\ taken' = taken + 1
    /\ CASE taken = 0        -> CastEqual(Members \X Members)
         [] taken = 1        -> CastCandidates(Members)
         [] taken \in 2..6   -> CompleteSharing(taken - 1)
         [] taken \in 7..11  -> Begin(taken - 6)
         [] taken = 12       -> FaultyRow(6, FalseRow)
         [] taken \in 13..17 -> Interpolate(taken - 12, {1, 2, 6})
         [] OTHER            -> Output(1)

NotShown == ~(EventE /\ Exposed = {{3, 6}} /\ WrongOutputExposesPairs)
=============================================================================

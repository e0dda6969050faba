---------------------------- MODULE TraceHalting ----------------------------
EXTENDS Halting

Starts(nothing) == Init

Does(e) ==
    CASE e[1] = "ready"  -> Ready(e[2], e[3])
      [] e[1] = "decide" -> Decide(e[2], Faulty)
      [] e[1] = "halt"   -> Halt(e[2], Faulty) \/ (HaltOnOutput /\ e[2] \in halted /\ UNCHANGED vars)
      [] e[1] = "end"    -> ~ENABLED Due /\ UNCHANGED vars
=============================================================================

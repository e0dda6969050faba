---------------------------- MODULE TraceHalting ----------------------------
EXTENDS Halting

\* In these runs every correct process has announced, and has all its echoes.
Starts(nothing) == InitWith(Correct)

Does(e) ==
    CASE e[1] = "ready"  -> Ready(e[2], e[3])
      [] e[1] = "decide" -> Decide(e[2], Faulty)
      [] e[1] = "halt"   -> Halt(e[2], Faulty) \/ (HaltOnOutput /\ e[2] \in halted /\ UNCHANGED vars)
      [] e[1] = "end"    -> ~ENABLED (Close({}) \/ Relay) /\ UNCHANGED vars
=============================================================================

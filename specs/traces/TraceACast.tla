----------------------------- MODULE TraceACast -----------------------------
EXTENDS ACast

Starts(s) == InitWith(s)

Does(e) ==
    CASE e[1] = "msg"    -> e[2] = sender /\ Send(e[3])
      [] e[1] = "echo"   -> Echo(e[2], e[3], Faulty)
      [] e[1] = "ready"  -> Ready(e[2], e[3], Faulty)
      [] e[1] = "output" -> Output(e[2], e[3], Faulty)
      [] e[1] = "end"    -> ~ENABLED Due /\ UNCHANGED vars
=============================================================================

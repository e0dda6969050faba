------------------------------ MODULE TraceICC ------------------------------
EXTENDS ICC

Starts(nothing) == Init

(* Not a step of ICC.  The checker's models of the attachments have an ideal *)
(* step 5, which ends whenever it likes; only their runs have this event.    *)
AssumeEnabled(i) ==
    /\ choice' = [choice EXCEPT ![i] = {}]
    /\ UNCHANGED <<shared, attach, accepts, core, opened, returned, output>>

IsOpen(i, x) == x \in opened[i] /\ UNCHANGED vars

\* What is due in each half of the model `coin', whatever the other half does.
DueIn(half) ==
    \E i \in Correct :
        IF half = "core" THEN Settling(i) \/ \E H \in Values(choice) : Output(i, H)
        ELSE Open(i, AttachedTo(Given(attach)))

Does(e) ==
    CASE e[1] = "share"    -> Share(e[2])
      [] e[1] = "attach"   -> Attach(e[2], e[3])
      [] e[1] = "attached" -> attach[e[2]] # None /\ UNCHANGED vars
      [] e[1] = "accept"   -> Accept(e[2], e[3])
      [] e[1] = "choose"   -> Choose(e[2], e[3], e[4])
      [] e[1] = "enabled"  -> AssumeEnabled(e[2])
      [] e[1] = "open"     -> Open(e[2], {e[3]}) \/ (InTime(e[2], e[3]) /\ IsOpen(e[2], e[3]))
      [] e[1] = "publish"  -> IsOpen(e[2], e[3]) \/ ObeyList(e[2], {e[3]})
      [] e[1] = "return"   -> Return(e[2], e[3] :> e[4])
      [] e[1] = "value"    -> e[3] \in Computed(e[2]) /\ (Associated(e[2], e[3]) = 0) = e[4] /\ UNCHANGED vars
      [] e[1] = "output"   -> Output(e[2], e[3]) /\ output'[e[2]].coin = e[4]
      [] e[1] = "end"      -> ~ENABLED DueIn(e[2]) /\ UNCHANGED vars
=============================================================================

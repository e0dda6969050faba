------------------------------ MODULE Validate ------------------------------
(* Follows recorded runs of the Rust through one layer's specification.      *)
(*                                                                           *)
(* `Recorded' is generated.  It defines `Runs', and extends a Trace module,  *)
(* which says how a run `Starts' and which step each event `Does'.  A run is *)
(* a behaviour of the specification if all its events can be taken.          *)
(*                                                                           *)
(* The event <<"heard", e>> says that a faulty process has made statement e. *)
(* It is taken as soon as the specification allows it, if ever.              *)
EXTENDS Recorded

VARIABLES run,
          taken,  \* how many of its events
          waiting \* the places of the statements heard and not yet allowed

Events == Runs[run].events

FollowInit == run \in DOMAIN Runs /\ taken = 0 /\ waiting = {} /\ Starts(Runs[run].start)

Admit(place) == Does(Events[place][2]) /\ waiting' = waiting \ {place} /\ UNCHANGED <<run, taken>>

Take(event) ==
    /\ taken' = taken + 1 /\ UNCHANGED run
    /\ IF event[1] = "heard" THEN waiting' = waiting \cup {taken + 1} /\ UNCHANGED vars
       ELSE Does(event) /\ UNCHANGED waiting

FollowNext ==
    LET allowed == {place \in waiting : ENABLED Does(Events[place][2])}
    IN  IF allowed # {} THEN Admit(Min(allowed)) ELSE taken < Len(Events) /\ Take(Events[taken + 1])

\* Events name all that a later one depends on, so one way to take each is enough.
Position == <<run, taken, waiting>>

Report == PrintT(<<"taken", run, taken>>)
=============================================================================

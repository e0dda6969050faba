---------------------------- MODULE MCAttachments ---------------------------
(* The half of ICC that ties a value to one process, the target, for N = 4:  *)
(* any order of sharings, any T, secrets of 0 or 1, and no event E.  The     *)
(* other three accept each other as early as they can, so that step 5 may    *)
(* end at any time.                                                          *)
EXTENDS ICC

ASSUME N = 4 /\ Faulty = {4}

VARIABLE target

Others == Proc \ {target}
Own    == IF attach[target] = None THEN {} ELSE AttachedTo({target})
Listed == <<1, target>>

Fits(y) == \A known \in Values(returned) : \A x \in DOMAIN known \cap DOMAIN y : y[x] = known[x]

Step ==
    IF Cardinality(shared) > T /\ ~(Others \subseteq Given(attach))
    THEN Attach(Min(Others \ Given(attach)), Lowest(T + 1, shared))
    ELSE IF Cardinality(shared) > T /\ Given(accepts) # Correct
    THEN Accept(Min(Correct \ Given(accepts)), Others)
    ELSE \/ Attaching(target) \/ \E d \in Proc : Share(d)
         \/ \E i \in Correct :
             \/ Choose(i, Others, Correct) \/ Open(i, Own) \/ ObeyList(i, {Listed})
             \/ \E y \in [Own -> Bit] : Fits(y) /\ Return(i, y)

ScopedInit == Init /\ target \in {1, 4}
ScopedNext == Step /\ UNCHANGED target

\* Nothing reads the others' T, or the name of a correct process.
ReducedNext == ScopedNext
View == <<target, shared, attach[target], Given(attach), Given(accepts),
          Tally([i \in Correct |-> <<i \in Enabled, opened[i], returned[i]>>], Correct)>>

\* That of the model `secrecy'.
Outcome ==
    [i \in Correct |-> IF Listed \notin opened[i] THEN None
                       ELSE IF InTime(i, Listed) THEN "its row" ELSE "its row, too early"]
=============================================================================

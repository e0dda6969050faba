----------------------------- MODULE TraceBatch -----------------------------
EXTENDS Batch

Starts(o) == InitWith(o)

Applies(i, number, news) ==
    /\ applied[i] = number /\ Apply(i)
    /\ heard'[i] \ heard[i] = news

Does(e) ==
    CASE e[1] = "post"  -> Post(e[2])
      [] e[1] = "flush" -> e[2] = origin /\ e[3] = Len(batches) /\ Flush(e[4])
      [] e[1] = "apply" -> Applies(e[2], e[3], e[4])
      [] e[1] = "end"   -> ~ENABLED Due /\ UNCHANGED vars
=============================================================================

------------------------------- MODULE MCEarly ------------------------------
(* As MCABA, with one or more correct processes in the early order.          *)
EXTENDS MCABA

EarlyInit == Init /\ early # {}
=============================================================================

-------------------------------- MODULE IVSS --------------------------------
(* One secret's sharing (S) and reconstruction (R), Section 3.2, over ideal  *)
(* A-Cast.  Conditions 4b and 5b, on "checked", are in Certification.        *)
EXTENDS Rows

CONSTANT OutsiderRows \* E6: the interpolation set need not lie in M

VARIABLES dealer,
          secret,    \* a correct dealer's
          row,       \* what each correct process gets from the dealer
          equal,     \* the pairs <<k, i>> for which k has A-Cast "equal"
          M,         \* the candidate set
          shared,    \* who has completed S
          begun,     \* who has begun R
          published, \* the rows A-Cast in R
          value,     \* the v of R step 2
          ready,     \* who has A-Cast "ready to complete"
          output
sharing        == <<dealer, secret, row, equal, M, shared>>
reconstruction == <<begun, published, value, ready, output>>
vars           == <<sharing, reconstruction>>

\* S step 1.  A faulty dealer hands out any rows, or none.
InitWith(d, s, rows) ==
    /\ d \in Correct => /\ Given(rows) = Correct
                        /\ Consistent(rows, Correct) /\ Secret(rows, Correct) = s
    /\ dealer = d /\ secret = s /\ row = rows
    /\ equal = {} /\ M = None /\ shared = {}
    /\ begun = {} /\ published = Blank(Proc) /\ value = Blank(Correct)
    /\ ready = {} /\ output = Blank(Correct)
Init == \E d \in Proc, s \in Field, rows \in [Correct -> Row \cup {None}] : InitWith(d, s, rows)

\* S steps 2 and 3.  A faulty i can send the point that k expects.
MayEqual(k, i) ==
    /\ k \in Correct => row[k] # None /\ k \notin shared
    /\ {k, i} \subseteq Correct => row[i] # None /\ Agree(row, k, i)

CastEqual(pairs) ==
    /\ ~(pairs \subseteq equal)
    /\ \A pair \in pairs : MayEqual(pair[1], pair[2])
    /\ equal' = equal \cup pairs
    /\ UNCHANGED <<dealer, secret, row, M, shared, reconstruction>>

Clique(S) == Cardinality(S) = Quorum /\ \A i, j \in S : i # j => <<i, j>> \in equal

\* S step 4.
CastCandidates(S) ==
    /\ M = None
    /\ dealer \in Correct => Clique(S)
    /\ M' = S
    /\ UNCHANGED <<dealer, secret, row, equal, shared, reconstruction>>

\* S step 5.
CompleteSharing(k) ==
    /\ k \notin shared /\ M # None /\ Clique(M)
    /\ shared' = shared \cup {k}
    /\ UNCHANGED <<dealer, secret, row, equal, M, reconstruction>>

\* R step 1.  The layer above decides whether k ever begins.
Begin(k) ==
    /\ k \in shared \ begun
    /\ begun' = begun \cup {k}
    /\ published' = IF k \in M THEN [published EXCEPT ![k] = row[k]] ELSE published
    /\ UNCHANGED <<sharing, value, ready, output>>

\* R step 2.
Interpolate(k, IS) ==
    /\ k \in begun /\ value[k] = None
    /\ IS \subseteq Given(published) /\ Cardinality(IS) = CorrectInQuorum
    /\ IS \subseteq M \/ OutsiderRows
    /\ Consistent(published, IS)
    /\ value' = [value EXCEPT ![k] = Secret(published, IS)]
    /\ ready' = ready \cup {k}
    /\ UNCHANGED <<sharing, begun, published, output>>

\* R step 3.
Output(k) ==
    /\ value[k] # None /\ output[k] = None
    /\ Cardinality(ready) >= Quorum
    /\ output' = [output EXCEPT ![k] = value[k]]
    /\ UNCHANGED <<sharing, begun, published, value, ready>>

FaultyRow(j, r) ==
    /\ j \in Faulty /\ published[j] = None /\ r \in Row
    /\ published' = [published EXCEPT ![j] = r]
    /\ UNCHANGED <<sharing, begun, value, ready, output>>

FaultyReady(j) ==
    /\ j \in Faulty \ ready
    /\ ready' = ready \cup {j}
    /\ UNCHANGED <<sharing, begun, published, value, output>>

InterpolationSets == OfSize(CorrectInQuorum, Proc)

Progress(k) == CompleteSharing(k) \/ Output(k) \/ \E IS \in InterpolationSets : Interpolate(k, IS)

Due ==
    \/ \E k \in Correct : Progress(k)
    \/ \E k, i \in Correct : k # i /\ CastEqual({<<k, i>>})
    \/ dealer \in Correct /\ \E S \in Quorums : CastCandidates(S)

Next ==
    \/ \E k \in Correct : Progress(k) \/ Begin(k)
    \/ \E pairs \in SUBSET (Proc \X Proc) : CastEqual(pairs)
    \/ \E S \in SUBSET Proc : CastCandidates(S)
    \/ \E j \in Faulty : FaultyReady(j) \/ \E r \in Row : FaultyRow(j, r)

Spec == Init /\ [][Next]_vars /\ WF_vars(Due)
-----------------------------------------------------------------------------
Fixed == Secret(row, M \cap Correct) \* the secret that the instance defines

\* Definition 4, termination 1 to 4.
SharingTerminates        == dealer \in Correct => shared = Correct \/ ENABLED Due
SharingTerminatesWitness == dealer \in Correct /\ shared = Correct

SharingTotality        == shared \in {{}, Correct} \/ ENABLED Due
SharingTotalityWitness == dealer \in Faulty /\ shared \notin {{}, Correct}

ReconstructionTerminates        == begun = Correct => Given(output) = Correct \/ ENABLED Due
ReconstructionTerminatesWitness == Given(output) = Correct

ReconstructionTotality        == Given(output) \in {{}, begun} \/ ENABLED Due
ReconstructionTotalityWitness == Given(output) \notin {{}, begun}

\* Definition 4, correctness: the correct members of M hold one polynomial.
ValueFixed ==
    shared # {} => M \cap Correct \subseteq Given(row) /\ Consistent(row, M \cap Correct)
ValueFixedWitness == shared # {} /\ dealer \in Faulty \cap M

\* Definition 4, correctness 2.
DealerSecret        == shared # {} /\ dealer \in Correct => Fixed = secret
DealerSecretWitness == shared # {} /\ dealer \in Correct

\* Lemma 1, for one instance.
Exposed == IF M = None THEN {} ELSE Conflicts(published, M \cap Given(published))
CorrectRowsAgree        == \A pair \in Exposed : pair \cap Faulty # {}
CorrectRowsAgreeWitness == Exposed # {}

\* Definition 5.  Not an invariant: some run reaches it.
EventE == \E v \in Values(output) : v # Fixed

\* Lemma 4.
NoWrongOutput        == N > 4 * T => ~EventE
NoWrongOutputWitness == Given(output) # {}

(* Lemma 5, over the rows that the members of M have published or will.      *)
(* For T > 1 a faulty member can hide its conflicts by withholding its row,  *)
(* so its pairs count too.  With every row there, they are all conflicts.    *)
WrongOutputExposesPairs        == EventE => Cardinality(Barred(row @@ published, M)) >= T * (N - 3 * T)
WrongOutputExposesPairsWitness == EventE \/ N > 4 * T

\* What secrecy needs of the protocol; the rest is a fact about polynomials.
RowsStayPrivate        == Given(published) \cap Correct \subseteq begun
RowsStayPrivateWitness == shared = Correct /\ begun = {}
=============================================================================

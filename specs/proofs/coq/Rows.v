(* Lemmas 3, 4 and 5, with the definitions of Rows.tla, in any field that has a point for each process. *)
From mathcomp Require Import all_ssreflect all_algebra zify.
From Abalab Require Import Sets Interpolation.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.

Section Definitions.
Variables (X : finType) (F : fieldType) (point : X -> F) (f : X -> {poly F}).
Implicit Type S : {set X}.

Definition agree i j := ((f i).[point j] == (f j).[point i])%R.
Definition agrees_with S i := [forall j in S, agree i j].
Definition consistent S := [forall i in S, agrees_with S i].
Definition secret S := (\sum_(i in S) (f i).[0] * weight point S i 0)%R.
(* Outside `given' a row is None, and f is any row. *)
Definition barred (given S : {set X}) :=
  [set pair : {set X} | [&& pair \subset S, #|pair| == 2 & ~~ (pair \subset given) || ~~ consistent pair]].

Lemma consistentP S : reflect {in S &, forall i j, agree i j} (consistent S).
Proof.
apply: (iffP forall_inP) => [all i j /all /forall_inP | all i member]; first exact.
by apply/forall_inP => j; apply: all.
Qed.

Lemma consistent_part S (Q : {set X}) : Q \subset S -> consistent S -> consistent Q.
Proof. by move=> /subsetP part /consistentP all; apply/consistentP => i j /part + /part; apply: all. Qed.
End Definitions.

(* RowLemmas!SecretsAgree *)
Theorem secrets_agree (X : finType) (F : fieldType) (point : X -> F) f g (S : {set X}) :
  {in S, f =1 g} -> secret point f S = secret point g S.
Proof. by move=> same; apply: eq_bigr => i /same ->. Qed.

Section Rows.
Variables (X : finType) (F : fieldType) (point : X -> F) (t : nat) (f : X -> {poly F}).
Hypothesis distinct : injective point.
Hypothesis degree : forall i, size (f i) <= t.+1.
Implicit Types B S Q : {set X}.
Local Notation agree := (agree point f).
Local Notation agrees_with := (agrees_with point f).
Local Notation consistent := (consistent point f).
Local Notation secret := (secret point f).

(* Lemma 3: the row at y of the symmetric polynomial that the rows of B fix. *)
Definition row_at B y := (\sum_(b in B) weight point B b y *: f b)%R.

Lemma size_row_at B y : size (row_at B y) <= t.+1.
Proof. exact: size_combination. Qed.

Lemma row_atE B y i : t < #|B| -> agrees_with B i -> ((row_at B y).[point i] = (f i).[y])%R.
Proof.
move=> large /forall_inP fits; rewrite horner_sum (interpolation distinct y (leq_trans (degree i) large)).
by apply: eq_bigr => b /fits /eqP ->; rewrite hornerZ mulrC.
Qed.

Lemma secretE B S : t < #|B| -> t < #|S| -> [forall i in S, agrees_with B i] -> secret S = ((row_at B 0).[0])%R.
Proof.
move=> largeB largeS /forall_inP fits; rewrite (interpolation distinct _ (leq_trans (size_row_at _ _) largeS)).
by apply: eq_bigr => i /fits /(row_atE _ largeB) ->.
Qed.

(* RowLemmas!OneSecret *)
Theorem one_secret S Q : Q \subset S -> t < #|Q| -> consistent S -> secret Q = secret S.
Proof.
move=> part largeQ all; have largeS := leq_trans largeQ (subset_leq_card part).
rewrite !(@secretE S) //; apply/forall_inP => i /(subsetP part).
exact/forall_inP.
Qed.

(* RowLemmas!HasRow *)
Theorem has_row S k : consistent S ->
  exists2 r : {poly F}, size r <= t.+1 & forall i, i \in S -> (r.[point i] = (f i).[point k])%R.
Proof.
move=> /forall_inP all; have [large | small] := ltnP t #|S|.
  by exists (row_at S (point k)) => [|i /all]; [exact: size_row_at | exact: row_atE].
exists (through point S (fun i => (f i).[point k])%R) => [|i]; last exact: through_point.
by rewrite (leq_trans (size_through _ _ _)) // ltnW.
Qed.

Lemma agree_via B i j : t < #|B| -> consistent B -> agrees_with B i -> agrees_with B j -> agree i j.
Proof.
move=> large /forall_inP all fits_i /forall_inP fits_j; apply/eqP; rewrite -(row_atE _ large fits_i).
congr (_.[_])%R; apply: (poly_unique distinct (S := B)); rewrite ?(leq_trans _ large) ?size_row_at //.
by move=> b member; rewrite row_atE ?all // (eqP (fits_j b member)).
Qed.

Section EventE.
(* The candidate set, its correct members, and the set that a wrong secret was read from. *)
Variables M C I given : {set X}.
Hypothesis resilient : 3 * t < #|X|.
Hypotheses (sizeM : #|M| = #|X| - t) (sizeC : #|X| - 2 * t <= #|C|) (sizeI : #|I| = #|X| - 2 * t).
Hypotheses (C_in_M : C \subset M) (I_in_M : I \subset M) (consistentC : consistent C) (consistentI : consistent I).
Hypothesis wrong : secret I != secret C.

(* The members whose rows lie on the polynomial of the correct ones. *)
Let K := [set i in M | agrees_with C i].

Let largeC : t < #|C|.
Proof. by move: sizeC resilient; lia. Qed.

Let K_in_M : K \subset M.
Proof. by rewrite /K setIdE subsetIl. Qed.

Let C_in_K : C \subset K.
Proof. by apply/subsetP => i member; rewrite inE (subsetP C_in_M) // (forall_inP consistentC). Qed.

Let consistentK : consistent K.
Proof. by apply/consistentP => i j /setIdP [_ +] /setIdP [_]; apply: agree_via. Qed.

Lemma few_true_rows : #|K| <= 2 * t.
Proof.
have : #|K :&: I| <= t.
  apply: contraR wrong; rewrite -ltnNge => large.
  by rewrite -(one_secret (subsetIr K I)) // (one_secret (subsetIl K I)) // (one_secret C_in_K).
by move: (card_meet K_in_M I_in_M) sizeM sizeI resilient; lia.
Qed.

Lemma false_row_conflicts i : i \in M :\: K -> #|K| - t <= #|[set j in K | ~~ agree i j]|.
Proof.
case/setDP => member outside; pose B := [set j in K | agree i j].
have B_in_K : B \subset K by rewrite /B setIdE subsetIl.
have -> : [set j in K | ~~ agree i j] = K :\: B.
  by apply/setP => j; rewrite in_setD [j \in B]inE [LHS]inE; case: (j \in K); rewrite ?andbT.
rewrite cardsD (setIidPr B_in_K) leq_sub2l //; apply: contraR outside; rewrite -ltnNge => large.
rewrite inE member; apply/forall_inP => c /(subsetP C_in_K) true_row.
apply: (agree_via large (consistent_part B_in_K consistentK)); apply/forall_inP => b /setIdP [] // + _.
exact: (consistentP _ _ _ consistentK).
Qed.

Lemma conflicts_are_barred : \sum_(i in M :\: K) #|[set j in K | ~~ agree i j]| <= #|barred point f given M|.
Proof.
pose conflicts := [set p | (p.1 \in M :\: K) && (p.2 \in [set j in K | ~~ agree p.1 j])].
have -> : \sum_(i in M :\: K) #|[set j in K | ~~ agree i j]| = #|conflicts|.
  by rewrite -(eq_bigr _ (fun i _ => sum1_card _)) pair_big_dep sum1dep_card.
have conflictP p : p \in conflicts -> [/\ p.1 \in M, p.1 \notin K, p.2 \in K & ~~ agree p.1 p.2].
  by rewrite inE => /andP [/setDP [? ?] /setIdP [? ?]].
rewrite -(card_in_imset (f := fun p => [set p.1; p.2])) => [|[i j] [k l]].
  apply/subset_leq_card/subsetP => _ /imsetP [[i j] /conflictP /= [member outside inside differ] ->].
  rewrite inE subUset !sub1set member (subsetP K_in_M) //= cards2 (memPnC outside) //=.
  by apply/orP; right; apply: contra differ => /consistentP; apply; rewrite ?set21 ?set22.
move=> /conflictP /= [_ i_out j_in _] /conflictP /= [_ k_out l_in _] /setP same.
move: (same i) (same j); rewrite set21 set22 !in_set2 (negbTE (memPnC i_out _ l_in)) (negbTE (memPn k_out _ j_in)) orbF.
by move=> /esym /eqP -> /esym /eqP ->.
Qed.

(* RowLemmas!WrongSecretBarsPairs: Lemmas 4 and 5. *)
Theorem wrong_secret_bars_pairs : #|X| <= 4 * t /\ t * (#|X| - 3 * t) <= #|barred point f given M|.
Proof.
have enough := leq_trans sizeC (subset_leq_card C_in_K); have few := few_true_rows.
split; first by move: enough few; lia.
apply: leq_trans conflicts_are_barred; apply: leq_trans (leq_sum _ false_row_conflicts).
rewrite sum_nat_const cardsD (setIidPr K_in_M) sizeM.
by move: enough few resilient; move: #|K| #|X| => k n; nia.
Qed.
End EventE.
End Rows.

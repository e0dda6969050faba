(* Lemma 7's count. *)
From mathcomp Require Import all_ssreflect zify.
Set Implicit Arguments.
Unset Strict Implicit.

Section Pairs.
Variables (X : finType) (t : nat) (faulty : {set X}).
Hypotheses (resilient : 3 * t < #|X|) (few_faulty : #|faulty| <= t).

Definition faulty_pairs := [set pair : {set X} | (#|pair| == 2) && (pair :&: faulty != set0)].

Lemma few_faulty_pairs : #|faulty_pairs| <= t * #|X|.
Proof.
apply: (@leq_trans #|[set [set p.1; p.2] | p in setX faulty [set: X]]|).
  apply/subset_leq_card/subsetP => pair; rewrite inE => /andP [/cards2P [i [j [_ ->]]]].
  case/set0Pn => k /setIP [/set2P [] -> is_faulty]; apply/imsetP.
    by exists (i, j); rewrite // !inE is_faulty.
  by exists (j, i); rewrite 1?setUC // !inE is_faulty.
by rewrite (leq_trans (leq_imset_card _ _)) // cardsX cardsT leq_mul.
Qed.

Variables (c : nat) (toll : nat -> {set {set X}}).
Hypothesis tolls_are_faulty : forall a, a < c -> toll a \subset faulty_pairs.
Hypothesis tolls_are_large : forall a, a < c -> t * (#|X| - 3 * t) <= #|toll a|.
Hypothesis tolls_are_apart : forall a b, a < b < c -> toll a :&: toll b = set0.

Lemma paid_so_far k : k <= c -> k * (t * (#|X| - 3 * t)) <= #|\bigcup_(a < k) toll a|.
Proof.
elim: k => // k earlier more; rewrite big_ord_recr /= cardsU.
have -> : (\bigcup_(a < k) toll a) :&: toll k = set0.
  apply/disjoint_setI0; rewrite disjoint_sym; apply: bigcup_disjoint => a _.
  by rewrite -setI_eq0 setIC tolls_are_apart // ltn_ord.
by rewrite cards0 subn0 mulSnr leq_add ?tolls_are_large // earlier // ltnW.
Qed.

(* RowLemmas!PairsRunOut *)
Theorem pairs_run_out : 0 < t -> c <= #|X| /\ c * (#|X| - 3 * t) <= #|X|.
Proof.
move=> some; suff : c * (#|X| - 3 * t) <= #|X| by move: resilient; move: #|X| => n; nia.
rewrite -(leq_pmul2l some) mulnCA (leq_trans (paid_so_far (leqnn c))) //.
by apply/(leq_trans _ few_faulty_pairs)/subset_leq_card/bigcupsP => a _; apply: tolls_are_faulty.
Qed.
End Pairs.

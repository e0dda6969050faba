(* Lemma 12's count. *)
From mathcomp Require Import all_ssreflect zify.
From Abalab Require Import Sets.
Set Implicit Arguments.
Unset Strict Implicit.

Section Core.
Variables (X : finType) (t : nat) (S : {set X}) (accepts : X -> {set X}).
Hypothesis resilient : 3 * t < #|X|.
Hypothesis quorum_of_rows : #|S| = #|X| - t.
Hypothesis quorum_in_row : forall l, l \in S -> #|accepts l| = #|X| - t.

Definition backers k := #|[set l in S | k \in accepts l]|.
Definition core := [set k | t < backers k].

Lemma all_marks : \sum_k backers k = #|S| * (#|X| - t).
Proof.
rewrite -sum_nat_const (eq_bigr _ (fun k _ => card_filter _ _)) exchange_big.
apply: eq_bigr => l /quorum_in_row <- /=.
by rewrite -sum1_card [RHS]big_mkcond; apply: eq_bigr => k _; case: ifP.
Qed.

(* A column has t marks, and one of the core n - 2t more. *)
Lemma marks_at_most : \sum_k backers k <= #|X| * t + #|core| * (#|S| - t).
Proof.
rewrite -!sum_nat_const [Y in _ + Y]big_mkcond -big_split /=; apply: leq_sum => k _.
have : backers k <= #|S| by rewrite /backers setIdE subset_leq_card ?subsetIl.
by rewrite inE; case: ifP; lia.
Qed.

(* CoreLemma!CoreIsLarge *)
Theorem core_is_large : #|X| <= 3 * #|core|.
Proof.
have := marks_at_most; rewrite all_marks quorum_of_rows.
move: resilient; move: #|X| #|core| => n size large.
have [d ->] : exists d, n = 3 * t + d.+1 by exists (n - 3 * t).-1; lia.
have -> : 3 * t + d.+1 - t = 2 * t + d.+1 by lia.
have -> : 2 * t + d.+1 - t = t + d.+1 by lia.
nia.
Qed.
End Core.

(* Facts about finite sets. *)
From mathcomp Require Import all_ssreflect zify.
Set Implicit Arguments.
Unset Strict Implicit.

Section Sets.
Variable X : finType.
Implicit Types A B S : {set X}.

(* Proof!HasSubset *)
Theorem has_subset S k : k <= #|S| -> exists2 Q : {set X}, Q \subset S & #|Q| = k.
Proof.
rewrite -bin_gt0 -cards_draws => /card_gt0P [Q].
by rewrite inE => /andP [inside /eqP size]; exists Q.
Qed.

Lemma card_filter S (test : pred X) : #|[set x in S | test x]| = \sum_(x in S) test x.
Proof. by rewrite -sum1dep_card big_mkcondr; apply: eq_bigr => x _; case: (test x). Qed.

Lemma card_meet S A B : A \subset S -> B \subset S -> #|A| + #|B| <= #|S| + #|A :&: B|.
Proof. by move=> inA inB; rewrite -cardsUI leq_add2r subset_leq_card // subUset inA. Qed.
End Sets.

(* CoreLemma!SumsAgree *)
Theorem sums_agree (X : finType) (S : {set X}) (f g : X -> nat) :
  {in S, f =1 g} -> \sum_(x in S) f x = \sum_(x in S) g x.
Proof. exact: eq_bigr. Qed.

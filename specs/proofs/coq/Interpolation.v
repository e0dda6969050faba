(* Lagrange interpolation at the points of a set of processes. *)
From mathcomp Require Import all_ssreflect all_algebra.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.
Local Open Scope ring_scope.

Section Interpolation.
Variables (X : finType) (F : fieldType) (point : X -> F).
Hypothesis distinct : injective point.
Implicit Types (S : {set X}) (p q : {poly F}).

Definition weight S i y := \prod_(j in S :\ i) ((point j - y) / (point j - point i)).
Definition basis S i : {poly F} :=
  (\prod_(j in S :\ i) (point i - point j)^-1) *: \prod_(j in S :\ i) ('X - (point j)%:P).
Definition through S (v : X -> F) := \sum_(i in S) v i *: basis S i.

Lemma basisE S i y : (basis S i).[y] = weight S i y.
Proof.
rewrite hornerZ horner_prod -big_split; apply: eq_bigr => j _ /=.
by rewrite hornerXsubC mulrC -(opprB (point j) y) -(opprB (point j)) invrN mulrNN.
Qed.

Lemma throughE S v y : (through S v).[y] = \sum_(i in S) v i * weight S i y.
Proof. by rewrite horner_sum; apply: eq_bigr => i _; rewrite hornerZ basisE. Qed.

Lemma size_combination S (c : X -> F) (f : X -> {poly F}) bound :
  (forall i, i \in S -> size (f i) <= bound)%N -> (size (\sum_(i in S) c i *: f i)%R <= bound)%N.
Proof.
move=> small; elim/big_ind: _ => [|p q sp sq|i /small]; first by rewrite size_poly0.
  by rewrite (leq_trans (size_add _ _)) // geq_max sp.
exact/leq_trans/size_scale_leq.
Qed.

Lemma size_through S v : (size (through S v) <= #|S|)%N.
Proof.
apply: size_combination => i member; rewrite (leq_trans (size_scale_leq _ _)) //.
by rewrite -big_enum size_prod_XsubC -cardE (cardsD1 i S) member.
Qed.

Lemma through_point S v k : k \in S -> (through S v).[point k] = v k.
Proof.
move=> member; rewrite throughE (bigD1 k) //= [Y in _ + Y]big1 => [|i /andP [_ other]].
  rewrite addr0 /weight big1 ?mulr1 // => j /setD1P [other _].
  by rewrite divff // subr_eq0 (inj_eq distinct).
by rewrite /weight (bigD1 k) /= ?subrr ?mul0r ?mulr0 // !inE eq_sym other.
Qed.

Lemma poly_unique S p q : (size p <= #|S|)%N -> (size q <= #|S|)%N ->
  (forall i, i \in S -> p.[point i] = q.[point i]) -> p = q.
Proof.
move=> sp sq equal; apply/subr0_eq/(@roots_geq_poly_eq0 _ _ [seq point i | i in S]).
- by apply/allP => _ /imageP [i /equal same ->]; rewrite rootE hornerD hornerN same subrr.
- by rewrite map_inj_uniq ?enum_uniq.
- by rewrite size_image (leq_trans (size_add _ _)) // size_opp geq_max sp.
Qed.

Lemma interpolation S p y : (size p <= #|S|)%N -> p.[y] = \sum_(i in S) p.[point i] * weight S i y.
Proof.
move=> small; rewrite -throughE; congr (_.[y]).
by apply: (poly_unique small (size_through _ _)) => i /through_point ->.
Qed.
End Interpolation.

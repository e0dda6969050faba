(* Definition 4's secrecy, in any finite field. A dealing is the matrix of a symmetric polynomial's coefficients.
   All dealings of a secret are equally likely, so a probability is a count. A point that a correct process sends
   to a faulty one lies on the faulty one's own row, so the rows are all that the adversary sees. *)
From mathcomp Require Import all_ssreflect all_algebra.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory.
Local Open Scope ring_scope.

Section Secrecy.
Variables (X : finType) (F : finFieldType) (point : X -> F) (t : nat) (faulty : {set X}).
Hypothesis no_point_is_zero : forall i, point i != 0.
Hypothesis few_faulty : (#|faulty| <= t)%N.
Local Notation dealing := 'M[F]_t.+1.

(* A Rows!Row. *)
Definition row_of (A : dealing) i : 'rV_t.+1 := \row_b \sum_a A a b * point i ^+ a.
Definition view A := [ffun i => if i \in faulty then row_of A i else 0].

(* The dealings of a secret that give the adversary one of the views in `seen'. *)
Definition dealings secret (seen : {set {ffun X -> 'rV[F]_t.+1}}) :=
  [set A : dealing | [&& A^T == A, A 0 0 == secret & view A \in seen]].

(* Z(0) is 1, and Z vanishes at the faulty points. *)
Let Z : {poly F} := (\prod_(i in faulty) (0 - point i))^-1 *: \prod_(i in faulty) ('X - (point i)%:P).

Let ZE x : Z.[x] = (\prod_(i in faulty) (0 - point i))^-1 * \prod_(i in faulty) (x - point i).
Proof. by rewrite hornerZ horner_prod; congr (_ * _); apply: eq_bigr => i _; rewrite hornerXsubC. Qed.

Let Z_at_zero : Z`_0 = 1.
Proof. by rewrite -horner_coef0 ZE mulVf //; apply/prodf_neq0 => i _; rewrite sub0r oppr_eq0. Qed.

Let Z_vanishes i : i \in faulty -> \sum_(a < t.+1) Z`_a * point i ^+ a = 0.
Proof.
move=> is_faulty; rewrite -horner_coef_wide; first by rewrite ZE [Y in _ * Y](bigD1 i) //= subrr mul0r mulr0.
by rewrite (leq_trans (size_scale_leq _ _)) // -big_enum size_prod_XsubC -cardE.
Qed.

(* d Z(x) Z(y) *)
Let shift d : dealing := \matrix_(a, b) (d * (Z`_a * Z`_b)).

Let shift_is_unseen A d : view (A + shift d) = view A.
Proof.
apply/ffunP => i; rewrite !ffunE; case: ifP => // /Z_vanishes zero; apply/rowP => b; rewrite !mxE.
transitivity (\sum_a A a b * point i ^+ a + d * Z`_b * \sum_(a < t.+1) Z`_a * point i ^+ a).
  rewrite mulr_sumr -big_split.
  by apply: eq_bigr => a _; rewrite !mxE mulrDl (mulrC Z`_a) !mulrA.
by rewrite zero mulr0 addr0.
Qed.

Theorem rows_hide_secret secret other seen : #|dealings secret seen| = #|dealings other seen|.
Proof.
pose d := secret - other; rewrite -(card_preimset _ (addIr (shift d))); apply: eq_card => A.
have mirror : (shift d)^T = shift d by apply/matrixP => a b; rewrite !mxE (mulrC Z`_a).
rewrite !inE shift_is_unseen linearD /= mirror (inj_eq (addIr _)) !mxE Z_at_zero !mulr1.
by rewrite -[Y in _ == Y :> F](subrK other) -/d [d + _]addrC (inj_eq (addIr _)).
Qed.

(* Lemma 11. A correct dealer's secret is uniform below u, and the adversary adds `rest' to it after seeing its rows.
   Each value of the sum then comes with as many dealings as any other. *)
Theorem sum_is_uniform u (embed : 'I_u.+1 -> F) rest (value : 'I_u.+1) seen :
  (\sum_(secret : 'I_u.+1 | (secret + rest) %% u.+1 == value) #|dealings (embed secret) seen|)%N = #|dealings 0 seen|.
Proof.
rewrite (big_pred1 (value - inZp rest)) => [|secret]; first exact: rows_hide_secret.
by rewrite /= [RHS]eq_sym subr_eq [RHS]eq_sym -[RHS]val_eqE /= modnDmr.
Qed.
End Secrecy.

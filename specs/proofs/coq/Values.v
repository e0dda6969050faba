(* Lemma 11 for all processes at once: the values are uniform and independent, although a process may attach after
   the values of others are open. A draw gives each process j a secret below u from each dealer. *)
From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.

Section Values.
Variables (X : finType) (u : nat) (faulty : {set X}).
Hypothesis positive : 0 < u.
Local Notation draw := {ffun X -> {ffun X -> 'I_u}}.

(* For each j the adversary picks when it attaches, its dealers, and the sum of the faulty ones' secrets. *)
Variables (time : draw -> X -> nat) (attach : draw -> X -> {set X}) (planted : draw -> X -> nat).

Definition values (s : draw) : {ffun X -> 'I_u} :=
  [ffun j => Ordinal (ltn_pmod (\sum_(d in attach s j :\: faulty) s j d + planted s j) positive)].

(* What it picks for j depends only on the secrets of those that attached earlier. *)
Definition is_blind := forall (s r : draw) j,
  (forall k, time s k < time s j -> s k = r k) -> attach s j = attach r j /\ planted s j = planted r j.

Hypothesis has_correct_dealer : forall s j, attach s j :\: faulty != set0.
Hypothesis blind : is_blind.

Let hidden s j := odflt j [pick d in attach s j :\: faulty].

Let hidden_is_attached s j : hidden s j \in attach s j :\: faulty.
Proof. by rewrite /hidden; case: pickP => // none; case/set0Pn: (has_correct_dealer s j) => d; rewrite none. Qed.

(* Takes the values out of a draw, and puts any others in the places of the hidden secrets. *)
Let trade (p : draw * {ffun X -> 'I_u}) : draw * {ffun X -> 'I_u} :=
  ([ffun j => [ffun d => if d == hidden p.1 j then p.2 j else p.1 j d]], values p.1).

Let trade_is_injective : injective trade.
Proof.
move=> [s v] [r w] [/ffunP rest /ffunP sums].
have entry j d : (if d == hidden s j then v j else s j d) = (if d == hidden r j then w j else r j d).
  by have /ffunP /(_ d) := rest j; rewrite !ffunE.
suff same : s = r by congr (_, _) => //; apply/ffunP => j; have := entry j (hidden s j); rewrite -same eqxx.
apply/ffunP => j; have [bound] := ubnP (time s j); elim: bound j => // bound earlier j before.
have [dealers sum] := @blind s r j (fun k sooner => earlier k (leq_trans sooner before)).
have others d : d != hidden s j -> s j d = r j d.
  by move=> /negbTE other; have := entry j d; rewrite {2}/hidden -dealers other.
apply/ffunP => d; have [-> | /others //] := eqVneq d (hidden s j); apply/val_inj/eqP.
have /(congr1 val) /eqP := sums j; rewrite !ffunE /= -dealers -sum eqn_modDr.
rewrite !(bigD1 _ (hidden_is_attached s j)) /= (eq_bigr (fun d => r j d : nat)) => [|e /andP [_ /others ->] //].
by rewrite eqn_modDr !modn_small.
Qed.

Theorem values_are_uniform (event : {set {ffun X -> 'I_u}}) :
  #|values @^-1: event| * #|{: {ffun X -> 'I_u}}| = #|{: draw}| * #|event|.
Proof.
rewrite -!cardsT -!cardsX -[RHS](card_preimset _ trade_is_injective).
by apply: eq_card => p; rewrite !inE andbT.
Qed.
End Values.

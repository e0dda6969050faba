(* Lemma 13: the coin's odds, given the common core and independent uniform values.
   A draw gives each process a value below u. All draws are equally likely, so a probability is a count. *)
From Coq Require Import ZArith.
From mathcomp Require Import all_ssreflect zify.
Set Implicit Arguments.
Unset Strict Implicit.

(* ICC!CoinRange. A value is ICC!Associated, a sum modulo this. *)
Definition coin_range n := (87 * n + 99) %/ 100.

Lemma power_grows a b k : a <= b -> a ^ k <= b ^ k.
Proof. by case: k => // k; rewrite leq_exp2r. Qed.

(* Bernoulli's inequalities, for u = v + 1: 1 - k/u <= (1 - 1/u)^k <= u/(u + k). *)
Lemma bernoulli_below v k : v.+1 ^ k * (v.+1 - k) <= v ^ k * v.+1.
Proof.
elim: k => [|k earlier]; first by rewrite subn0.
rewrite !expnSr mulnAC [v ^ k * v * _]mulnAC; apply: leq_trans (leq_mul earlier (leqnn v)).
by rewrite -!mulnA leq_mul //; nia.
Qed.

Lemma bernoulli_above v k : v ^ k * (v.+1 + k) <= v.+1 ^ k * v.+1.
Proof.
elim: k => [|k earlier]; first by rewrite addn0.
rewrite !expnSr; apply: leq_trans (leq_mul earlier (leqnn v.+1)).
by rewrite -!mulnA leq_mul //; nia.
Qed.

Lemma some_zero_is_likely v m : v.+1 <= 3 * m -> 4 * v ^ m <= 3 * v.+1 ^ m.
Proof. by have := bernoulli_above v m; move: (v ^ m) (v.+1 ^ m) => a b; nia. Qed.

(* In eight parts, each of which has no zero with probability 0.85 or more. *)
Lemma no_zero_in_parts v n k : n <= 8 * k -> 20 * k <= 3 * v.+1 -> v.+1 ^ n <= 4 * v ^ n.
Proof.
move=> parts small.
have part : 17 * v.+1 ^ k <= 20 * v ^ k.
  by have := bernoulli_below v k; move: (v ^ k) (v.+1 ^ k) => a b; nia.
have whole : v.+1 ^ (8 * k) <= 4 * v ^ (8 * k).
  have := power_grows 8 part; rewrite !expnMn -!expnM [k * 8]mulnC.
  by move: (v ^ (8 * k)) (v.+1 ^ (8 * k)) => a b; lia.
rewrite -(@leq_pmul2r (v.+1 ^ (8 * k - n))) ?expn_gt0 // -expnD subnKC // (leq_trans whole) //.
by rewrite -mulnA leq_mul // -{1}(subnKC parts) expnD leq_mul // power_grows.
Qed.

(* In binary, for the sizes that the parts do not reach. *)
Definition no_zero_computed n :=
  let power base := Z.pow (Z.of_nat base) (Z.of_nat n) in Z.leb (power (coin_range n)) (4 * power (coin_range n).-1).

Lemma no_zero_is_likely n : 2 <= n -> coin_range n ^ n <= 4 * (coin_range n).-1 ^ n.
Proof.
move=> several; have positive : 0 < coin_range n by rewrite /coin_range; lia.
have [large | small] := leqP 160 n.
  rewrite -{1}(prednK positive); apply: (@no_zero_in_parts _ _ ((n + 7) %/ 8)); first lia.
  by rewrite prednK // /coin_range; lia.
have /allP /(_ n) : all no_zero_computed (iota 2 158) by vm_compute.
by rewrite mem_iota several => /(_ small); rewrite /no_zero_computed; move: (coin_range n).-1 => v; lia.
Qed.

Section Coin.
Variable X : finType.
Let u := coin_range #|X|.
Local Notation draw := {ffun X -> 'I_u}.

(* ICC step 8, as ICC!CoinFollowsValues has it: true is 1. *)
Definition coin (H : {set X}) (values : draw) := [forall j in H, values j != 0 :> nat].

Lemma draws_without_zero (H : {set X}) : 0 < u -> #|[set values | coin H values]| = u.-1 ^ #|H| * u ^ #|~: H|.
Proof.
move=> positive; pose allowed j := if j \in H then [set~ Ordinal positive] else setT.
have -> : #|[set values | coin H values]| = #|(family allowed : simpl_pred draw)|.
  apply: eq_card => values; rewrite inE; apply: eq_forallb => j.
  by rewrite /allowed /=; case: (j \in H); rewrite !inE.
rewrite card_family foldrE big_image (bigID (mem H)) /= -!prod_nat_const /allowed; congr (_ * _).
  by apply: eq_bigr => j ->; rewrite cardsC1 card_ord.
by apply: eq_big => [j | j /negbTE ->]; rewrite ?inE // cardsT card_ord.
Qed.

(* The core is fixed before the draw. The adversary sees the draw, and then picks each process's H around the core. *)
Variables (core : {set X}) (choice : draw -> X -> {set X}).
Hypothesis several : 2 <= #|X|.
Hypothesis core_is_large : #|X| <= 3 * #|core|.
Hypothesis core_is_common : forall values i, core \subset choice values i.

Definition all_toss bit := [set values | [forall i, coin (choice values i) values == bit]].

Theorem coin_odds bit : #|{: draw}| <= 4 * #|all_toss bit|.
Proof.
have positive : 0 < u by move: several; rewrite /u /coin_range; lia.
rewrite card_ffun card_ord; case: bit.
  apply: leq_trans (no_zero_is_likely several) _; rewrite leq_mul // -/u.
  have := draws_without_zero setT positive; rewrite setCT cards0 muln1 cardsT => <-.
  apply/subset_leq_card/subsetP => values; rewrite !inE => /forall_inP none.
  by apply/forallP => i; apply/eqP/forall_inP => j _; apply: none.
have : #|~: [set values | coin core values]| <= #|all_toss false|.
  apply/subset_leq_card/subsetP => values; rewrite !inE => zero; apply/forallP => i; rewrite eqbF_neg.
  by apply: contra zero => /forall_inP none; apply/forall_inP => j /(subsetP (core_is_common values i)) /none.
have := cardsC [set values | coin core values]; rewrite draws_without_zero // card_ffun card_ord.
have : 4 * u.-1 ^ #|core| <= 3 * u ^ #|core|.
  rewrite -{2}(prednK positive) some_zero_is_likely // prednK //.
  by move: core_is_large; rewrite /u /coin_range; lia.
have -> : u ^ #|X| = u ^ #|core| * u ^ #|~: core| by rewrite -expnD cardsC.
move: (u.-1 ^ _) (u ^ #|core|) (u ^ #|~: core|) #|all_toss _| #|~: [set _ | _]| => a b rest d e; nia.
Qed.
End Coin.

(* With one process u is 1, and the coin is always 0. *)
Example one_process_never_tosses_one : (coin_range 1).-1 ^ 1 = 0.
Proof. by []. Qed.

(* The paper's proof puts (1 - 1/u)^n above e^-1.15, which is more than 0.3166. At n = 8 it is below 0.3. *)
Example eight_processes : coin_range 8 = 7 /\ 10 * 6 ^ 8 < 3 * 7 ^ 8.
Proof. by rewrite /coin_range; lia. Qed.

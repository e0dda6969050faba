(* The hypotheses of the theorems can be met. Each example applies one at n = 4 and t = 1. *)
From mathcomp Require Import all_ssreflect all_algebra zify.
From Abalab Require Import Interpolation Core Rows Pairs Coin Rounds.
Import GRing.Theory.

Definition X := [finType of 'I_4].
Definition p1 : X := Ordinal (isT : 0 < 4).
Definition p2 : X := Ordinal (isT : 1 < 4).
Definition p3 : X := Ordinal (isT : 2 < 4).
Definition p4 : X := Ordinal (isT : 3 < 4).

Example a_core : #|X| <= 3 * #|core 1 [set~ p4] (fun l => [set~ l])|.
Proof. by apply: core_is_large => [||l _]; rewrite ?cardsC1 card_ord. Qed.

(* In GF(5) the secret is 0. The faulty p4 publishes the row y - 2, which agrees with that of p2 alone. *)
Definition point (i : X) : 'F_5 := (i.+1)%:R%R.
Definition rows (i : X) : {poly 'F_5} := if i == p4 then ('X - (point p2)%:P)%R else 0%R.

Example an_event_e : #|X| <= 4 * 1 /\ 1 * (#|X| - 3 * 1) <= #|barred point rows setT [set~ p3]|.
Proof.
apply: (wrong_secret_bars_pairs _ _ (C := [set p1; p2]) (I := [set p2; p4])); rewrite ?cardsC1 ?cards2 ?card_ord //.
- by move=> i j /eqP; case: i j => [[|[|[|[|//]]]] ?] [[|[|[|[|//]]]] ?] // _; apply/eqP.
- by move=> i; rewrite /rows; case: eqP; rewrite ?size_XsubC ?size_poly0.
- by rewrite subUset !sub1set !inE.
- by rewrite subUset !sub1set !inE.
- by apply/consistentP => i j /set2P [] -> /set2P [] ->; rewrite /agree /rows /= !horner0.
- by apply/consistentP => i j /set2P [] -> /set2P [] ->; rewrite /agree /rows /= ?horner0 ?hornerXsubC.
rewrite /secret !big_setU1 ?inE // !big_set1 /rows /= !horner0 !mul0r !add0r hornerXsubC.
by rewrite /weight (setUC [set p2]) setU1K ?inE // big_set1.
Qed.

Example a_bad_round : 1 <= #|X| /\ 1 * (#|X| - 3 * 1) <= #|X|.
Proof.
apply: (pairs_run_out (faulty := [set p4]) _ _ (toll := fun _ => [set [set p1; p4]])); rewrite ?cards1 ?card_ord //.
- by move=> _ _; rewrite sub1set inE cards2; apply/set0Pn; exists p4; rewrite !inE.
- by move=> a b; lia.
Qed.

Example a_coin bit : #|{: {ffun X -> 'I_(coin_range #|X|)}}| <= 4 * #|all_toss (fun _ _ => [set~ p4]) bit|.
Proof. by apply: (coin_odds (core := [set~ p4])); rewrite ?cardsC1 ?card_ord. Qed.

(* One draw in four is lucky, and the first round is spoiled. *)
Example a_game limit : (expected (fun _ => [set p1]) (fun history => size history == 1%N) limit + 1 <= 9%:R)%R.
Proof.
apply: (expected_rounds (c := 1)) => [|_|]; rewrite ?cards1 ?card_ord //.
by elim=> // draw [|next earlier].
Qed.

(* The hypotheses of the theorems can be met. Each example applies one at n = 4 and t = 1. *)
From mathcomp Require Import all_ssreflect all_algebra zify.
From Abalab Require Import Interpolation Core Rows Pairs Secrecy Values Coin Rounds Termination Batch.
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

(* The faulty p4 has the row 0. Some dealing of the secret 1 gives it that, as the zero polynomial does. *)
Example a_hidden_secret : 0 < #|dealings point [set p4] (t := 1) 1%R [set view point [set p4] 0%R]|.
Proof.
rewrite (rows_hide_secret _ _ _ 0%R) ?cards1 //; last by case=> [[|[|[|[|//]]]] ?].
by apply/card_gt0P; exists 0%R; rewrite !inE trmx0 mxE !eqxx.
Qed.

(* Every process attaches p1 and the faulty p4, Vote is bound to 1, and the first round has event E. *)
Lemma several : 1 < #|X|.
Proof. by rewrite card_ord. Qed.

Definition toss s :=
  coin [set~ p4] (values [set p4] (range_is_positive several) (fun _ _ => [set p1; p4]) (fun _ _ => 0) s).

Example a_run limit : (expected (fun _ => toss) limit + 1 <= (4 * (bad_rounds X 1 + 1) + 1)%:R)%R.
Proof.
apply: (proj1 (@aba_terminates X 1 [set p4] (fun _ _ _ => 0) (fun _ _ _ => 0) (fun _ _ _ => [set p1; p4])
  (fun _ _ _ => [set~ p4]) (fun _ _ => [set~ p4]) (fun _ _ => true) (fun _ s _ => toss s) (fun _ => toss)
  (fun h => size h == 1) several _ _ _ _ _ _ _ _ _ limit)) => //.
- by rewrite card_ord.
- by move=> _ _; rewrite cardsC1 card_ord.
- by move=> _ _ _; apply/set0Pn; exists p1; rewrite !inE.
- move=> h _; suff : spoiled (fun h => size h == 1) h <= 1 by move: (spoiled _ _) => c; rewrite card_ord; lia.
  by elim: h => // draw [|next earlier].
by move=> _ s /(_ p1); rewrite inE; apply.
Qed.

(* A faulty origin sends an empty batch, and is convicted. *)
Example a_conviction : exists2 now : state X X X, reachable None now & is_convicted now p1.
Proof. by eexists; first exact: (Apply (i := p1) (Flush (b := [::]) (Init _ _ _) _)). Qed.

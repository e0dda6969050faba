(* The expected number of rounds, against an adversary that may spoil c rounds after it has seen their coins.

   Each round draws uniformly from a finite set. A history lists the draws so far, the latest first. The
   adversary's strategy is a function of the history: it decides which draws would be lucky, so long as a quarter
   are, and then whether the round is spoiled. A lucky round that is not spoiled ends the game. *)
From mathcomp Require Import all_ssreflect all_algebra zify.
Set Implicit Arguments.
Unset Strict Implicit.
Import GRing.Theory Num.Theory.

Section Rounds.
Variables (Draw : finType) (c : nat).
Variables (lucky : seq Draw -> {set Draw}) (is_spoiled : pred (seq Draw)) (ends : seq Draw -> Draw -> bool).

Fixpoint spoiled history := if history is _ :: earlier then is_spoiled history + spoiled earlier else 0.

Hypothesis some_draw : 0 < #|Draw|.
Hypothesis a_quarter_are_lucky : forall history, #|Draw| <= 4 * #|lucky history|.
Hypothesis few_are_spoiled : forall history, spoiled history <= c.
Hypothesis luck_ends : forall history draw,
  draw \in lucky history -> ~~ is_spoiled (draw :: history) -> ends history draw.

(* The rounds still to be played, at most `limit', added up over all sequences of `limit' draws. *)
Fixpoint total limit history :=
  if limit is rest.+1
  then \sum_(draw : Draw) (#|Draw| ^ rest + if ends history draw then 0 else total rest (draw :: history))
  else 0.

Definition expected limit : rat := ((total limit [::])%:R / (#|Draw| ^ limit)%:R)%R.

(* The sequences of `limit' draws after which the game still goes on, and their share. *)
Fixpoint survivors limit history :=
  if limit is rest.+1
  then \sum_(draw : Draw) (if ends history draw then 0 else survivors rest (draw :: history))
  else 1.

Definition unfinished limit : rat := ((survivors limit [::])%:R / (#|Draw| ^ limit)%:R)%R.

(* Each lucky round ends the game or uses up a spoiler, and so is worth four rounds. *)
Lemma total_bound limit history : total limit history <= 4 * (c.+1 - spoiled history) * #|Draw| ^ limit.
Proof.
elim: limit history => //= rest later history; set paths := #|Draw| ^ rest; set left := 4 * (c.+1 - _).
have each draw : (if ends history draw then 0 else total rest (draw :: history))
    + (draw \in lucky history) * (4 * paths) <= left * paths.
  move: (later (draw :: history)) (few_are_spoiled (draw :: history)) (@luck_ends history draw).
  by rewrite /left -/paths /=; case: (ends _ _); case: (draw \in _); case: (is_spoiled _) => /=; nia.
have := @leq_sum _ (index_enum Draw) predT _ _ (fun draw _ => each draw).
rewrite !big_split /= -big_distrl /= !sum_nat_const expnS -/paths.
have -> : \sum_draw (draw \in lucky history) = #|lucky history|.
  by rewrite -sum1_card [RHS]big_mkcond; apply: eq_bigr => draw _; case: ifP.
have := leq_mul (a_quarter_are_lucky history) (leqnn paths).
by rewrite -[#|xpredT|]/#|Draw|; move: (\sum_(_ | _) _) #|lucky _| #|Draw| => a b d; lia.
Qed.

(* One more round announces the bit. The bound holds at every limit. *)
Theorem expected_rounds limit : (expected limit + 1 <= (4 * (c + 1) + 1)%:R)%R.
Proof.
rewrite [Y in (_ <= Y)%R]natrD ler_add2r ler_pdivr_mulr ?ltr0n ?expn_gt0 ?some_draw // -natrM ler_nat addn1.
exact: total_bound.
Qed.

Lemma survivors_play_all limit history :
  survivors limit history <= #|Draw| ^ limit /\ survivors limit history * limit <= total limit history.
Proof.
elim: limit history => //= rest later history; rewrite expnS -sum_nat_const big_distrl /=.
split; apply: leq_sum => draw _; case: ifP => // _; have [few long] := later (draw :: history) => //.
by rewrite mulnS leq_add.
Qed.

(* Markov's inequality: the chance that the game outlasts a limit tends to 0. *)
Theorem ends_almost_surely limit : (unfinished limit * limit%:R <= (4 * (c + 1))%:R)%R.
Proof.
rewrite mulrAC ler_pdivr_mulr ?ltr0n ?expn_gt0 ?some_draw // -!natrM ler_nat addn1.
exact: leq_trans (survivors_play_all _ _).2 (total_bound _ _).
Qed.
End Rounds.

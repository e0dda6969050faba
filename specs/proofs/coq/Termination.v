(* Theorem 4: ABA ends with probability 1, and its expected number of rounds is bounded.

   The faulty set is fixed. A round draws the correct dealers' secrets, and a history lists the draws so far, the
   latest first. All else is a function of the history: the adversary's strategy, with the rows that it is dealt.
   Each hypothesis says of these functions what the theorems named before it say of a layer. *)
From mathcomp Require Import all_ssreflect all_algebra zify.
From Abalab Require Import Coin Values Rounds.
Set Implicit Arguments.
Unset Strict Implicit.

Section Termination.
Variables (X : finType) (t : nat) (faulty : {set X}).
Local Notation n := #|X|.
Local Notation draw := [finType of {ffun X -> {ffun X -> 'I_(coin_range n)}}].
Local Notation "'round' T" := (seq draw -> draw -> T) (at level 10).

Variables (time planted : round (X -> nat)) (attach choice : round (X -> {set X})) (core : round {set X}).
(* Vote's bit; each process's coin; whether all decide and halt in the round after. *)
Variables (bound : round bool) (tossed : round (X -> bool)) (decides : round bool) (has_event_e : pred (seq draw)).

Definition bad_rounds := if n <= 4 * t then n %/ (n - 3 * t) else 0.

Lemma range_is_positive : 1 < n -> 0 < coin_range n.
Proof. by rewrite /coin_range; lia. Qed.

Variables (several : 1 < n) (resilient : 3 * t < n).
Local Notation values_after h := (values faulty (range_is_positive several) (attach h) (planted h)).

(* ABA!CoinMeetsBoundBit, ABA!BoundBitStays, Vote!IsIdealVote, Vote!KeepsItsBit *)
Hypothesis bit_is_bound : forall h s r, bound h s = bound h r.

(* ICC!EnabledHasCore, ICC!CoreIsFixed, ICC!SecretsStayClosed *)
Hypothesis core_is_fixed : forall h s r, core h s = core h r.

(* ICC!CommonCore *)
Hypothesis common_core : forall h s, n <= 3 * #|core h s| /\ forall i, core h s \subset choice h s i.

(* ICC!AttachHasCorrectDealer *)
Hypothesis attach_has_correct_dealer : forall h s j, attach h s j :\: faulty != set0.

(* ICC!SecretsStayClosed, ICC!AttachedSecretsFixed, IVSS!FixedStays, IVSS!RowsStayPrivate, Secrecy.rows_hide_secret *)
Hypothesis secrets_stay_closed : forall h, is_blind (time h) (attach h) (planted h).

(* ICC!CoinFollowsValues, IVSS!DealerSecret *)
Hypothesis coin_follows_values : forall h s i,
  ~~ has_event_e (s :: h) -> i \notin faulty -> tossed h s i = coin (choice h s i) (values_after h s).

(* Certification!FewBadRounds *)
Hypothesis few_bad_rounds : forall h,
  0 < spoiled has_event_e h -> n <= 4 * t /\ spoiled has_event_e h * (n - 3 * t) <= n.

(* ABA!CoinMeetsBoundBit, ABA!LuckyRoundDecides, ABA!AllDecideAndHalt, Halting!IsIdealHalting *)
Hypothesis lucky_round_decides : forall h s, (forall i, i \notin faulty -> tossed h s i = bound h s) -> decides h s.

Let lucky h := [set s : draw | [forall i, coin (choice h s i) (values_after h s) == bound h s]].

Let some_draw : 0 < #|draw|.
Proof. by rewrite !card_ffun card_ord !expn_gt0 range_is_positive. Qed.

(* Lemma 13, with the H that is worst for the bound bit. *)
Let a_quarter_are_lucky h : #|draw| <= 4 * #|lucky h|.
Proof.
have /card_gt0P [r _] := some_draw; pose worst := if bound h r then setT else core h r.
have common : core h r \subset worst by rewrite /worst; case: ifP; rewrite ?subsetT.
have odds := @coin_odds X (core h r) (fun _ _ => worst) several (common_core h r).1 (fun _ _ => common) (bound h r).
apply: leq_trans (_ : 4 * #|values_after h @^-1: all_toss (fun _ _ => worst) (bound h r)| <= _).
  rewrite -(@leq_pmul2r #|{: {ffun X -> 'I_(coin_range n)}}|); last first.
    by rewrite card_ffun card_ord expn_gt0 range_is_positive.
  by rewrite -mulnA (values_are_uniform _ (attach_has_correct_dealer h) (@secrets_stay_closed h)) mulnCA leq_mul.
rewrite leq_mul //; apply/subset_leq_card/subsetP => s; rewrite !inE => /forallP sure; apply/forallP => i.
move: (sure i); rewrite /worst (bit_is_bound h s r) (core_is_fixed h r s); case: (bound h r).
  by rewrite !eqb_id => /forall_inP none; apply/forall_inP => j _; apply: none.
rewrite !eqbF_neg; apply: contra => /forall_inP none.
by apply/forall_inP => j /(subsetP ((common_core h s).2 i)) /none.
Qed.

(* At every limit: the rounds played so far and one to announce the bit; and the chance that more are needed. *)
Theorem aba_terminates limit :
  (expected decides limit + 1 <= (4 * (bad_rounds + 1) + 1)%:R)%R /\
  (unfinished decides limit * limit%:R <= (4 * (bad_rounds + 1))%:R)%R.
Proof.
have few h : spoiled has_event_e h <= bad_rounds.
  have [-> // | /few_bad_rounds [small paid]] := posnP (spoiled has_event_e h).
  by rewrite /bad_rounds small leq_divRL // subn_gt0.
have ends h s : s \in lucky h -> ~~ has_event_e (s :: h) -> decides h s.
  rewrite inE => /forallP all fair; apply: lucky_round_decides => i correct.
  by rewrite coin_follows_values // (eqP (all i)).
by split; [apply: expected_rounds ends _ | apply: ends_almost_surely ends _].
Qed.
End Termination.

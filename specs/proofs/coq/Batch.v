(* Definition 2 for each slot of a batch, by induction over Batch!Spec. The solvers cannot follow its recursion.
   X is the correct processes, and the origin is None if it is faulty. *)
From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.

Section Batch.
Variables (X : eqType) (Slot Value : finType) (origin : option X).
Local Notation claims := {set Slot * Value}.
Implicit Types (s c d : claims) (b : seq claims) (bs : seq (seq claims)).

(* Batch!WellFormed says this of each statement. *)
Definition one_per_slot c := [forall x in c, forall y in c, (x.1 == y.1) ==> (x == y)].
Definition apart s c := [forall x in s, forall y in c, x.1 != y.1].
Definition fits s c := (s != set0) && apart s c.
Definition content b := \bigcup_(s <- b) s.
Fixpoint read b c :=
  if b is s :: rest then if fits s c then read rest (c :|: s) else ((read rest c).1, false) else (c, true).

Record state := State { posted : claims; batches : seq (seq claims); applied : X -> nat; heard : X -> claims * bool }.
Definition is_convicted now i := (heard now i).2.
Definition pending now := posted now :\: content (flatten (batches now)).

Definition may_flush now b := if origin is Some o
  then [&& applied now o == size (batches now), b != [::], content b \subset pending now & (read b set0).2]
  else all one_per_slot b.
Definition may_apply now i := ~~ is_convicted now i && (applied now i < size (batches now)).
Definition take_in c b := ((read b c).1, ~~ ((b != [::]) && (read b c).2)).

Inductive reachable : state -> Prop :=
| Init : reachable (State set0 [::] (fun _ => 0) (fun _ => (set0, false)))
| Post now s : reachable now -> origin -> one_per_slot s -> fits s (posted now) ->
    reachable (State (posted now :|: s) (batches now) (applied now) (heard now))
| Flush now b : reachable now -> may_flush now b ->
    reachable (State (posted now) (rcons (batches now) b) (applied now) (heard now))
| Apply now i : reachable now -> may_apply now i ->
    reachable (State (posted now) (batches now) [eta applied now with i |-> (applied now i).+1]
      [eta heard now with i |-> take_in (heard now i).1 (nth [::] (batches now) (applied now i))]).

Lemma one_per_slotP c : reflect {in c &, injective fst} (one_per_slot c).
Proof.
apply: (iffP forall_inP) => [all x y /all /forall_inP one /one /implyP same /eqP /same /eqP // | one x has_x].
by apply/forall_inP => y has_y; apply/implyP => /eqP /one ->.
Qed.

Lemma apartP s c : reflect {in s & c, forall x y, x.1 != y.1} (apart s c).
Proof.
apply: (iffP forall_inP) => [all x y /all /forall_inP | all x has_x]; first exact.
by apply/forall_inP => y; apply: all.
Qed.

Lemma one_per_slotU s c : one_per_slot s -> one_per_slot c -> fits s c -> one_per_slot (c :|: s).
Proof.
move=> /one_per_slotP in_s /one_per_slotP in_c /andP [_ /apartP differ].
apply/one_per_slotP => x y /setUP [] has_x /setUP [] has_y same; [exact: in_c | | | exact: in_s].
  by have := differ y x has_y has_x; rewrite same eqxx.
by have := differ x y has_x has_y; rewrite same eqxx.
Qed.

Lemma read_grows b c : c \subset (read b c).1.
Proof. by elim: b c => //= s b later c; case: ifP => _ //=; apply: subset_trans (later _); apply: subsetUl. Qed.

Lemma read_one_per_slot b c : all one_per_slot b -> one_per_slot c -> one_per_slot (read b c).1.
Proof. by elim: b c => //= s b later c /andP [one rest] old; case: ifP => fit; rewrite later ?one_per_slotU. Qed.

Lemma read_beside b c d : (read b c).2 -> apart (content b) d -> read b (d :|: c) = (d :|: c :|: content b, true).
Proof.
rewrite /content; elim: b c => [|s b later] c /=; first by rewrite big_nil setU0.
case: ifP => // /andP [some /apartP from_c] clean; rewrite big_cons => /apartP from_d.
have -> : fits s (d :|: c).
  by rewrite /fits some; apply/apartP => x y has_x /setUP []; [apply: from_d; rewrite inE has_x | apply: from_c].
by rewrite -setUA later ?setUA //; apply/apartP => x y has_x; apply: from_d; rewrite inE has_x orbT.
Qed.

(* What a process has after some batches is a function of them alone. *)
Let go_on (so_far : claims * bool) b := if so_far.2 then so_far else take_in so_far.1 b.
Let after := foldl go_on (set0, false).

Let go_on_grows bs (so_far : claims * bool) : so_far.1 \subset (foldl go_on so_far bs).1.
Proof.
elim: bs so_far => //= b bs later so_far; apply: subset_trans (later _).
by rewrite /go_on; case: ifP => //= _; apply: read_grows.
Qed.

Let follows now : reachable now ->
  forall i, applied now i <= size (batches now) /\ heard now i = after (take (applied now i) (batches now)).
Proof.
elim=> //= [old b _ known _ i | old k _ known /andP [/negbTE trusts more] i]; have [within so_far] := known i.
  by rewrite size_rcons -cats1 takel_cat // leqW.
case: eqP so_far => // -> so_far; split=> //.
by rewrite (take_nth [::]) // /after foldl_rcons -/after -so_far /go_on [_.2]trusts.
Qed.

Let sent_is_posted now : reachable now -> origin ->
  let sent := content (flatten (batches now)) in
  [/\ after (batches now) = (sent, false), sent \subset posted now & one_per_slot (posted now)].
Proof.
move=> reached correct; elim: reached => //= [|old s _ [-> part one] _ own fit|old b _ [so_far part one]].
- by rewrite /content big_nil; split=> //; apply/one_per_slotP => x; rewrite inE.
- by rewrite one_per_slotU // subsetU ?part.
rewrite /may_flush; case: origin correct => // o _ /and4P [_ some /subsetDP [new fresh] clean].
have distinct : apart (content b) (content (flatten (batches old))).
  apply/apartP => x y has_x has_y; apply: contraTneq (has_y) => same.
  by rewrite -(one_per_slotP _ one x y (subsetP new _ has_x) (subsetP part _ has_y) same) (disjointFr fresh).
have := read_beside clean distinct; rewrite setU0 /after foldl_rcons -/after so_far /go_on /take_in /= => ->.
by rewrite some flatten_rcons /content big_cat subUset part.
Qed.

Let all_is_one_per_slot now : reachable now -> one_per_slot (after (batches now)).1.
Proof.
move=> reached; have [/(sent_is_posted reached) [-> /subsetP part /one_per_slotP one] | faulty] := boolP origin.
  by apply/one_per_slotP => x y /part + /part; apply: one.
elim: reached => //= [|old b _ so_far]; first by apply/one_per_slotP => x; rewrite inE.
rewrite /may_flush /after foldl_rcons -/after /go_on; case: origin faulty => // _ formed.
by case: ifP => //= _; apply: read_one_per_slot.
Qed.

Let has_all now i : reachable now -> ~~ may_apply now i -> heard now i = after (batches now).
Proof.
case/follows/(_ i) => within so_far; rewrite negb_and negbK -leqNgt => /orP [stopped | done].
  rewrite -(cat_take_drop (applied now i) (batches now)) /after foldl_cat -/after -so_far.
  by elim: (drop _ _) => //= b bs; rewrite {3}/go_on [_.2]stopped.
by rewrite so_far take_oversize.
Qed.

(* Batch!Consistency *)
Theorem batch_consistency now i k x y :
  reachable now -> x \in (heard now i).1 -> y \in (heard now k).1 -> x.1 = y.1 -> x = y.
Proof.
move=> reached; have part j : {subset (heard now j).1 <= (after (batches now)).1}.
  have [_ ->] := follows reached j; apply/subsetP.
  by rewrite -{2}(cat_take_drop (applied now j) (batches now)) /after foldl_cat go_on_grows.
by move=> /part + /part; apply/one_per_slotP/all_is_one_per_slot.
Qed.

(* Batch!Totality *)
Theorem batch_totality now i k : reachable now -> ~~ may_apply now i -> ~~ may_apply now k -> heard now i = heard now k.
Proof. by move=> reached /(has_all reached) -> /(has_all reached) ->. Qed.

(* Batch!Delivery *)
Theorem batch_delivery now i : reachable now -> origin ->
  (forall k, ~~ may_apply now k) -> ~~ may_flush now [:: pending now] -> (heard now i).1 = posted now.
Proof.
move=> reached correct idle; have [whole part _] := sent_is_posted reached correct.
rewrite has_all // whole /may_flush /=; case: origin correct => // o _.
have := idle o; rewrite /may_apply /is_convicted has_all // whole /= -leqNgt eqn_leq (follows reached o).1 => -> /=.
rewrite {1}/content big_seq1 subxx /fits; have -> : apart (pending now) set0 by apply/apartP => x y _; rewrite inE.
by rewrite andbT setD_eq0; case: (boolP (_ \subset _)) => // all _; apply/eqP; rewrite eqEsubset part.
Qed.
End Batch.

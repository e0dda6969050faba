//! What the layers promise of several nodes together.

use itertools::Itertools;

use super::ledger::Ledger;
use super::page::Page;
use crate::check::Property;
use crate::protocol::Setup;
use crate::protocol::vote::Majority;
use crate::{Bit, ProcessSet, Round};

/// A claim about each two nodes' pages of one round.
fn pairwise(
    name: &'static str,
    claim: &'static str,
    holds: impl Fn(&Page, &Page) -> bool + Send + Sync + 'static,
) -> Property<Ledger> {
    let all_toss_twice = |view: &Ledger| view.pages.get(&Round(2)).is_some_and(|page| page.coin.is_some());
    Property::always(name, claim, move |views: &[Ledger]| {
        views.iter().array_combinations().all(|[one, other]| {
            one.pages.iter().all(|(round, mine)| other.pages.get(round).is_none_or(|theirs| holds(mine, theirs)))
        })
    })
    .witness(move |views| views.iter().all(all_toss_twice))
}

/// `common` is the input of all of `correct`, if they have one.
pub(super) fn all(setup: Setup, correct: ProcessSet, common: Option<Bit>) -> Vec<Property<Ledger>> {
    let all_decide = |views: &[Ledger]| views.iter().all(|view| view.decided.is_some());
    let all_halt = move |views: &[Ledger]| all_decide(views) && views.iter().all(|view| view.halted);
    let mut claims = vec![
        Property::always("agreement", "no two correct nodes decide differently", |views: &[Ledger]| {
            views.iter().filter_map(|view| view.decided).all_equal()
        })
        .witness(move |views| common.is_none() && all_decide(views)),
        Property::always("validity", "if all inputs are σ, only σ is decided", move |views: &[Ledger]| {
            common.is_none_or(|bit| views.iter().all(|view| view.decided != Some(!bit)))
        })
        .witness(move |views| common.is_some() && all_decide(views)),
        Property::finally("termination", "no run ends before all have decided and halted", all_halt).witness(all_halt),
        Property::always("no-blame", "no correct node is blamed", move |views: &[Ledger]| {
            views.iter().all(|view| (view.blamed & correct).is_empty())
        })
        .witness(|views| views.iter().any(|view| !view.blamed.is_empty())),
        pairwise("vote-consistency", "a round's outputs name one σ, and (σ,2) rules out ⊥", |one, other| match one
            .voted
            .zip(other.voted)
            .map(|(a, b)| (a.min(b), a.max(b)))
        {
            Some((Majority::None, higher)) => !matches!(higher, Majority::Overwhelming(_)),
            Some((lower, higher)) => lower.value() == higher.value(),
            None => true,
        }),
        pairwise("secret-agreement", "nodes open one value for a secret whose M is all correct", move |one, other| {
            let is_safe = |dealer| one.shared.get(dealer).is_some_and(|members| members.is_subset(correct));
            let mut safe = one.opened.iter().filter(|((dealer, _), _)| is_safe(dealer));
            safe.all(|(secret, value)| other.opened.get(secret).is_none_or(|theirs| theirs == value))
        }),
        pairwise("common-core", "any two nodes' coins count n/3 processes in common", move |one, other| {
            one.coin
                .zip(other.coin)
                .is_none_or(|((_, mine), (_, theirs))| 3 * (mine & theirs).len() >= setup.params.n())
        }),
    ];
    claims.extend(Ledger::properties(setup, correct, |ledger| ledger));
    claims
}

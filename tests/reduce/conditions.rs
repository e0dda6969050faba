//! Programs that are symmetric in all but, perhaps, what their offers wait for. A symmetry that renames facts or
//! conditions wrongly then changes a verdict.

use abalab::check::{Offer, Renaming, When};
use abalab::{Process, ProcessSet};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::automaton::{Blueprint, Cell, Deed, Kind, Memory, Mode, Table, To};
use crate::flawed::{compare_programs, seeds};

/// A process tells the ideal layer which of 0 and 1 it got first. Then it shows whether a 2 or a 3 matches that.
fn table() -> Table {
    let mode =
        |view, on_message: [Cell; 4]| Mode { on_message: on_message.into(), on_event: [const { Cell::Drop }; 4], view };
    let (tell, show) =
        (|kind: Kind| Cell::Go(1 + kind, vec![Deed::Send(To::Host, kind)]), |view: u8| Cell::Go(2 + view, vec![]));
    let modes = vec![
        mode(0, [tell(0), tell(1), Cell::Defer, Cell::Defer]),
        mode(0, [Cell::Drop, Cell::Drop, show(1), show(2)]),
        mode(0, [Cell::Drop, Cell::Drop, show(2), show(1)]),
        mode(1, [const { Cell::Drop }; 4]),
        mode(2, [const { Cell::Drop }; 4]),
    ];
    Table { greeting: Vec::new(), modes }
}

/// A condition, in which each fact is changed by `image`.
fn condition(rng: &mut ChaCha8Rng, depth: u8, image: (usize, Kind)) -> When<Kind> {
    if depth == 0 || rng.random_bool(0.3) {
        return When::Sent(
            Process::from_index(rng.random_range(0..2) ^ image.0).unwrap(),
            rng.random_range(0..2) ^ image.1,
        );
    }
    When::AtLeast(rng.random_range(1..=2), (0..2).map(|_| condition(rng, depth - 1, image)).collect())
}

fn program(seed: u64) -> Blueprint {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (recipe, mut offers) = (ChaCha8Rng::seed_from_u64(rng.random()), vec![Offer::ideal(0), Offer::ideal(1)]);
    // Whether the conditions follow when the processes are exchanged, and when the values are.
    let (follows_process, follows_value, is_due) = (rng.random_range(0..2), rng.random_range(0..2), rng.random());
    for (to, value) in itertools::iproduct!(ProcessSet::first(2).iter(), 0..2) {
        let when = condition(&mut recipe.clone(), 2, (to.index() & follows_process, value & follows_value));
        let offer = Offer::ideal(2 + value).to(to);
        offers.push(if is_due { offer.due(when) } else { offer.after(when) });
    }
    // Every fact is asked about, so that each has a counterpart.
    let facts =
        itertools::iproduct!(ProcessSet::first(2).iter(), 0..2).map(|(process, kind)| When::Sent(process, kind));
    offers.extend((2..4).map(|kind| Offer::ideal(kind).after(When::all(facts.clone()))));
    Blueprint {
        tables: vec![table(); 3],
        correct: 2,
        memory: vec![Memory::TheKind; 4],
        reliable: vec![true; 4],
        offers,
        has_liveness: true,
        renamings: vec![Renaming::new(|kind| kind ^ 1)],
        ..Blueprint::default()
    }
}

#[test]
fn a_symmetry_must_rename_the_facts_that_offers_wait_for() {
    compare_programs(seeds(0..120).map(|seed| (seed, (program(seed), None))), 10);
}

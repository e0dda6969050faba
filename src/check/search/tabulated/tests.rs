//! The reductions on the real models. Whole cases are too large to search message by message, so
//! both searches get the same few of a case's offers.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rustc_hash::FxHashSet;

use super::bits::Bits;
use super::environment::Slots;
use super::graph::Global;
use super::mail::{Inbox, Mail};
use crate::check::describe::{Offer, Property, Spec, Step};
use crate::check::search::{Budget, Search, unreduced};
use crate::check::step::{AnyMsg, AnyValue, Erased};
use crate::protocol::Rules;
use crate::{Params, Process, ProcessSet, models};

const MAX_STATES: u64 = 12_000;

/// A case in which each offer reaches each process with probability `share`.
struct Thinned {
    whole: Arc<Erased>,
    share: f64,
    seed: u64,
}

impl Spec for Thinned {
    type Actor = <Erased as Spec>::Actor;
    type View = AnyValue;

    fn params(&self) -> Params {
        self.whole.params()
    }

    fn actor(&self, process: Process) -> Self::Actor {
        self.whole.actor(process)
    }

    fn offers(&self) -> Vec<Offer<AnyMsg>> {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(self.seed);
        let thin = |offer: Offer<_>| {
            let kept: ProcessSet = (offer.to & self.correct()).iter().filter(|_| rng.random_bool(self.share)).collect();
            offer.to(kept)
        };
        self.whole.offers().into_iter().map(thin).collect()
    }

    fn observe(&self, view: &mut AnyValue, step: &Step<'_, Self::Actor>) {
        self.whole.observe(view, step);
    }

    fn properties(&self) -> Vec<Property<AnyValue>> {
        self.whole.properties()
    }

    fn output(&self, view: &AnyValue) -> Option<String> {
        self.whole.output(view)
    }

    fn is_reliable(&self, msg: &AnyMsg) -> bool {
        self.whole.is_reliable(msg)
    }
}

/// The views at which a run can end; and for each property, whether it is broken and witnessed.
fn results(spec: &Erased, search: &Search<Erased>) -> (FxHashSet<Vec<AnyValue>>, Vec<(bool, bool)>) {
    let reached = || search.reached.iter();
    let judge = |property: Property<_>| {
        let broken = reached().any(|(views, can_end)| property.is_broken(views, *can_end));
        (broken, reached().any(|(views, _)| property.is_witnessed(views)))
    };
    let endings = reached().filter(|(_, can_end)| *can_end).map(|(views, _)| views.clone());
    (endings.collect(), spec.properties().into_iter().map(judge).collect())
}

/// Offers ever more, until the unreduced search has twice been too large.
fn compare(model: &str) {
    let cases = models::build(model, Params::new(4, 1).unwrap(), Rules::Repaired).unwrap().cases;
    let (mut largest, mut has_overflowed) = (0, false);
    for seed in 1..=20 {
        let whole = Arc::clone(&cases[seed % cases.len().min(3)].0);
        let thinned = Arc::new(Thinned { whole, share: seed as f64 / 20.0, seed: seed as u64 });
        let spec = Arc::new(Erased::new(Arc::clone(&thinned)));
        let slow = unreduced::search(&spec, &Budget::of(MAX_STATES, true)).unwrap();
        if slow.stopped.is_none() {
            let fast = super::search(&spec, &*super::tabulator(thinned), &Budget::of(u64::MAX, true)).unwrap();
            assert_eq!(results(&spec, &fast), results(&spec, &slow), "{model}, seed {seed}");
            largest = largest.max(slow.states);
        } else if std::mem::replace(&mut has_overflowed, true) {
            break;
        }
    }
    assert!(largest >= 200, "{model}: the largest case that was compared has only {largest} states");
}

#[test]
fn the_models_end_alike_with_and_without_reductions() {
    // `halting` is too large even without offers.
    models::names().filter(|&name| name != "halting").for_each(compare);
}

/// Keeps what it is fed.
#[derive(Default)]
struct Tape(Vec<u8>);

impl Hasher for Tape {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}

fn global([a, b, c, d, e, f, g, h, i]: [bool; 9]) -> Global<1> {
    let set = |full: bool| Bits::from_iter(full.then_some(0));
    let inboxes = [(c, d), (e, f)].map(|(available, due)| Inbox { available: set(available), due: set(due) });
    let mail = Mail { inboxes: inboxes.into_iter().collect(), facts: set(g) };
    Global { locals: [a, b].map(u32::from).into_iter().collect(), mail, slots: Slots { open: set(h), fixed: set(i) } }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1507), failure_persistence: None, ..Default::default() })]

    /// Stateright keeps only hashes. Moving a value to another field must change what is hashed.
    #[test]
    fn unequal_states_feed_the_hasher_unequal_bytes(fields: [bool; 9], from in 0..9_usize, to in 0..9_usize) {
        let bytes = |state: &Global<1>| {
            let mut tape = Tape::default();
            state.hash(&mut tape);
            tape.0
        };
        let mut moved = fields;
        moved.swap(from, to);
        let (one, other) = (global(fields), global(moved));
        prop_assert_eq!(one == other, bytes(&one) == bytes(&other));
    }
}

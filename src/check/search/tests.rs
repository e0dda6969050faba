//! The reductions on the real models. Whole cases are too large to search one event at a time, so
//! all searches get the same few of a case's offers.

use std::sync::Arc;

use rand::{Rng, SeedableRng};

use super::{Budget, Findings, on_demand, tabulated, unreduced};
use crate::check::Offer;
use crate::check::step::{Erased, Network, Only, System};
use crate::protocol::Rules;
use crate::{Params, ProcessSet, models};

const MAX_STATES: u64 = 12_000;

/// A case in which each offer reaches each process with probability `share`, and endings count.
fn thinned(spec: &Erased, share: f64, seed: u64) -> Arc<System> {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let thin = |offer: Offer<_>| {
        let kept: ProcessSet = (offer.to & spec.correct).iter().filter(|_| rng.random_bool(share)).collect();
        offer.to(kept)
    };
    let network = Network::new(spec, spec.any_offers().into_iter().map(thin).collect(), &[]);
    Arc::new(System { has_liveness: true, ..System::with_network(spec, &Only::default(), network).unwrap() })
}

/// Offers ever more, until the unreduced search has twice been too large.
fn compare(model: &str) {
    let model = models::build(model, Params::new(4, 1).unwrap(), Rules::Repaired).unwrap();
    let (name, mut largest, mut has_overflowed) = (model.name(), 0, false);
    for seed in 1..=20 {
        let system = thinned(&model.cases[seed % model.cases.len().min(3)], seed as f64 / 20.0, seed as u64);
        let results = |Findings { evidence, .. }: Findings| {
            let judged = system.properties.iter().map(|it| (evidence.breaks(it), evidence.witnesses(it)));
            (judged.collect::<Vec<_>>(), evidence.endings)
        };
        let slow = unreduced::search(&system, &Budget::of(MAX_STATES, true)).ok().unwrap();
        if slow.stopped.is_none() {
            largest = largest.max(slow.states);
            let expected = results(slow);
            for search in [tabulated::search, on_demand::search] {
                let fast = search(&system, &Budget::of(u64::MAX, true)).ok().unwrap();
                assert_eq!(results(fast), expected, "{name}, seed {seed}");
            }
        } else if std::mem::replace(&mut has_overflowed, true) {
            break;
        }
    }
    assert!(largest >= 200, "{name}: the largest case that was compared has only {largest} states");
}

#[test]
fn the_models_end_alike_with_and_without_reductions() {
    // `halting` is too large even without offers.
    models::names().filter(|&name| name != "halting").for_each(compare);
}

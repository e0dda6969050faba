//! The reductions on the real models. Whole cases are too large to search one event at a time, so
//! all searches get the same few of a case's offers.

use std::ops::Range;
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
    let network = Network::new(spec, spec.any_offers().into_iter().map(thin).collect(), &[]).unwrap();
    Arc::new(System { has_liveness: true, ..System::with_network(spec, &Only::default(), network).unwrap() })
}

/// Offers ever more to one of these `cases`, until the unreduced search has twice been too large. Returns the states
/// of the largest that it finished. Where it does not finish, the reduced searches must still agree with each other,
/// and have every ending that it has met.
fn compare(model: &str, cases: Range<usize>) -> u64 {
    let model = models::build(model, Params::new(4, 1).unwrap(), Rules::Repaired).unwrap();
    let (name, mut largest, mut overflows) = (model.name(), 0, 0);
    for seed in 1..=20 {
        let case = &model.cases[(cases.start + seed % cases.len()) % model.cases.len()];
        let system = thinned(case, seed as f64 / 20.0, seed as u64);
        let results = |Findings { evidence, .. }: Findings| {
            let judged = system.properties.iter().map(|it| (evidence.breaks(it), evidence.witnesses(it)));
            (judged.collect::<Vec<_>>(), evidence.endings)
        };
        let slow = unreduced::search(&system, &Budget::of(MAX_STATES, true)).ok().unwrap();
        let (is_finished, states, expected) = (slow.stopped.is_none(), slow.states, results(slow));
        if is_finished || largest == 0 {
            let fast =
                [tabulated::search, on_demand::search].map(|search| search(&system, &Budget::of(u64::MAX, true)));
            let [tabulated, on_demand] = fast.map(|findings| results(findings.ok().unwrap()));
            assert_eq!(tabulated, on_demand, "{name}, seed {seed}");
            assert!(
                if is_finished { expected == tabulated } else { expected.1.is_subset(&tabulated.1) },
                "{name}, seed {seed}"
            );
        }
        (largest, overflows) = if is_finished { (largest.max(states), overflows) } else { (largest, overflows + 1) };
        if overflows == 2 {
            break;
        }
    }
    largest
}

#[test]
fn the_layers_end_alike_with_and_without_reductions() {
    for name in models::names().filter(|&name| name != "halting") {
        assert!(compare(name, 0..3) >= 200, "{name}: only tiny cases were compared");
    }
}

#[test]
fn so_do_the_models_of_the_whole_node() {
    // In the first case of `halting` all announce, which is too large even without offers.
    let largest = [("halting", 1..2), ("wiring", 0..3), ("dealing", 0..1)].map(|(name, cases)| compare(name, cases));
    assert!(largest.iter().all(|&states| states > 1), "{largest:?}");
}

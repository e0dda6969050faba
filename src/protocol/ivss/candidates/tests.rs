//! The two searches for a clique, on the hardest inputs that were found for them.

use std::time::{Duration, Instant};

use itertools::{Itertools, iproduct};
use rand::seq::IteratorRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Admission, find, step_limit};
use crate::algebra::Graph;
use crate::protocol::certification::{Clearance, Clearances};
use crate::protocol::{Rules, Setup};
use crate::{Params, Process, ProcessSet};

const DEALER: Process = Process::FIRST;

fn complete(params: Params) -> Graph {
    Graph::from_fn(params.n(), |_| params.everyone())
}

/// The t processes after the dealer each clear all but `gaps` random triples of a lister and a pair. The correct
/// ones clear all but `except`, and the network holds back the word of one, so M needs a faulty member.
struct Attack {
    params: Params,
    clearances: Clearances,
    correct: ProcessSet,
    slow: Process,
}

impl Attack {
    fn new(params: Params, gaps: usize, seed: u64, except: &[(Process, Process)]) -> Self {
        let (everyone, mut rng) = (params.everyone(), ChaCha8Rng::seed_from_u64(seed));
        let correct = everyone - ProcessSet::first(params.one_correct()).without(DEALER);
        let (mut clearances, slow) =
            (Clearances::new(Setup::for_checking(params, Rules::Repaired)), correct.iter().last().unwrap());
        // The dealer speaks before it has inferred anything.
        for checker in correct.without(slow).iter() {
            let except = if checker == DEALER { vec![] } else { except.to_vec() };
            clearances.record(checker, &Clearance { listers: everyone, members: everyone, except });
        }
        for checker in (everyone - correct).iter() {
            let others = everyone.without(checker);
            let gaps = (0..gaps).map(|_| others.iter().choose_multiple(&mut rng, 3)).collect_vec();
            for lister in everyone.iter() {
                let pairs =
                    gaps.iter().filter(|gap| gap[0] == lister).map(|gap| (gap[1].min(gap[2]), gap[1].max(gap[2])));
                let except = pairs.sorted().dedup().collect();
                clearances.record(checker, &Clearance { listers: lister.into(), members: everyone, except });
            }
        }
        Self { params, clearances, correct, slow }
    }

    /// The steps are those of the exact search alone.
    fn ends_within(&self, steps: usize) -> bool {
        let (mut pairs, size) = (complete(self.params), self.params.quorum());
        self.clearances.narrow(&mut pairs, size);
        let objection = |set| self.clearances.objection(set);
        pairs.mutual().find_clique_within(steps, self.params.everyone(), size, &objection).is_ok()
    }

    fn search(&self, faulty_pairs: &Graph) -> Option<ProcessSet> {
        let admission = self.clearances.seen_by(DEALER, faulty_pairs);
        find(self.params, self.params.quorum(), &complete(self.params), &admission)
    }
}

#[test]
fn past_its_limit_a_dealer_finds_the_correct_processes_once_it_has_heard_and_inferred_all() {
    let params = Params::most_resilient(64).unwrap();
    let (everyone, id) = (params.everyone(), |index| Process::from_index(index).unwrap());
    let exposed = [(id(3), id(50))];
    let mut attack = Attack::new(params, 200, 0, &exposed);
    let mut inferred = Graph::empty(params.n());
    assert!(!attack.ends_within(step_limit(params)));
    assert_eq!(attack.search(&inferred), None);

    attack.clearances.record(attack.slow, &Clearance { listers: everyone, members: everyone, except: exposed.into() });
    assert!(!attack.ends_within(step_limit(params)));
    assert_eq!(attack.search(&inferred), None, "the other checkers know more than the dealer");
    inferred[id(3)].insert(id(50));
    assert_eq!(attack.search(&inferred), Some(attack.correct));
}

/// Samples attacks. It matters because stored traces replay only if M is the same.
#[test]
fn small_clusters_stay_within_the_limit() {
    for (n, gaps, seed) in iproduct!([7, 10, 13, 16], [2, 5, 10, 20, 40, 80], 0..5) {
        let params = Params::most_resilient(n).unwrap();
        assert!(Attack::new(params, gaps, seed, &[]).ends_within(step_limit(params)));
    }
}

fn time<T>(work: impl Fn() -> T) -> Duration {
    let once = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed()
    };
    (0..3).map(once).min().unwrap()
}

/// Climbs towards the slowest graph on `vertices`, in which the first `agreeing` are all adjacent.
fn slowest_graph(vertices: usize, agreeing: usize, size: usize) -> Duration {
    let (everyone, mut rng) = (ProcessSet::first(vertices), ChaCha8Rng::seed_from_u64(0));
    let free = everyone.iter().array_combinations().filter(|[_, j]| j.index() >= agreeing).collect_vec();
    let cost = |graph: &Graph| time(|| graph.find_clique(everyone, size, &|_| None));
    let mut climb = |missing: usize| {
        let (mut graph, mut slowest) = (Graph::from_fn(vertices, |_| everyone), Duration::ZERO);
        for turn in 0..3000 {
            let mut next = graph.clone();
            for _ in 0..if turn == 0 { missing } else { 2 } {
                // Half of the changes mend an edge, or the graph would only ever thin out.
                let mends = turn > 0 && rng.random();
                let choices = free.iter().filter(|&&[i, j]| next[i].contains(j) != mends);
                let Some(&[i, j]) = choices.choose(&mut rng) else { continue };
                for (i, j) in [(i, j), (j, i)] {
                    next[i] = if mends { next[i].with(j) } else { next[i].without(j) };
                }
            }
            if cost(&next) >= slowest {
                (slowest, graph) = (cost(&next), next);
            }
        }
        cost(&graph)
    };
    [1, 2, 3, 4, 6].map(|quarters| climb(quarters * vertices / 2)).into_iter().max().unwrap()
}

#[test]
#[ignore = "a measurement for docs/network-costs.md"]
fn worst_cliques() {
    for params in [31, 64].map(|n| Params::most_resilient(n).unwrap()) {
        let (n, quorum, rows) = (params.n(), params.quorum(), params.correct_in_quorum());
        println!("n={n}: \"equal\" {:?}", slowest_graph(n, 0, quorum));
        println!("n={n}: rows {:?}", slowest_graph(quorum, rows - 1, rows));
        let attacks = [1, 2, 3, 4, 6].map(|times| Attack::new(params, times * n, 0, &[]));
        let limited = attacks.iter().map(|attack| time(|| attack.search(&Graph::empty(n)))).max().unwrap();
        let unlimited = attacks.iter().map(|attack| {
            let start = Instant::now();
            let ends = attack.ends_within(2000 * step_limit(params));
            (start.elapsed(), if ends { "to its end" } else { "and unfinished" })
        });
        println!("n={n}: \"checked\" {limited:?}; with 2,000 times the steps {:?}", unlimited.max().unwrap());
    }
}

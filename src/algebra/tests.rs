//! The small types, each against a plain definition.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};
use rand::SeedableRng;

use super::field::MAX_TERMS;
use super::*;

const FIELDS: [(Field, u32); 3] = [(Field::Gf5, 5), (Field::Gf7, 7), (Field::Gf251, 251)];

fn process(number: u8) -> Process {
    number.try_into().unwrap()
}

#[test]
fn processes_are_numbered_from_1_to_64() {
    for number in 0..=65 {
        let (parsed, exists) = (Process::try_from(number).ok(), (1..=64).contains(&number));
        assert_eq!(parsed.map(|it| (it.index() + 1, u8::from(it))), exists.then_some((number.into(), number)));
    }
}

#[test]
fn process_sets_behave_like_sets() {
    let numbers = |set: ProcessSet| set.iter().map(Process::number).collect::<BTreeSet<_>>();
    let samples = [1, 2, 64].into_iter().powerset().map(BTreeSet::from_iter).collect_vec();
    for (a, b) in iproduct!(&samples, &samples) {
        let [ours, theirs] = [a, b].map(|set| set.iter().copied().map(process).collect::<ProcessSet>());
        let mut grown = ours;
        grown |= theirs;
        assert_eq!([ours | theirs, grown, ours & theirs, ours - theirs].map(numbers), [a | b, a | b, a & b, a - b]);
        assert_eq!((ours.len(), ours.is_empty(), ours.is_subset(theirs)), (a.len(), a.is_empty(), a.is_subset(b)));
        assert_eq!(ours.subsets().unique().filter(|it| it.is_subset(ours)).count(), 1 << a.len());
        assert!(ours.subsets_of(2).eq(ours.subsets().filter(|it| it.len() == 2)));
    }
    for count in [0, 1, 63, 64, 65] {
        assert_eq!(numbers(ProcessSet::first(count.into())), (1..=count.min(64)).collect());
    }
}

#[test]
fn sizes_give_the_papers_thresholds() {
    let params = Params::new(11, 3).unwrap();
    let sizes = [params.quorum(), params.one_correct(), params.mostly_correct(), params.correct_in_quorum()];
    assert_eq!((sizes, params.coin_range()), ([8, 4, 7, 5], 10));
    assert_eq!([3, 4, 6, 7].map(|n| Params::most_resilient(n).unwrap().t()), [0, 1, 1, 2]);
    assert_eq!(Params::beyond_resilience(3, 2).map(Params::t), Ok(2));
    assert_eq!(Params::beyond_resilience(3, 3), Err(ParamsError::NoneCorrect { n: 3, t: 3 }));
}

#[test]
fn a_field_is_the_integers_modulo_its_order() {
    let smallest = [4, 5, 6, 7].map(|n| Field::smallest_for(Params::most_resilient(n).unwrap()));
    assert_eq!(smallest, [Field::Gf5, Field::Gf7, Field::Gf7, Field::Gf251]);
    for (field, order) in FIELDS {
        assert!(field.elements().eq((0..=u8::MAX).map(Element).filter(|&it| field.contains(it))));
        for (a, b) in iproduct!([0, 2, order - 1], [0, 3, order - 1]) {
            let (x, y) = (Element(a as u8), Element(b as u8));
            let found = [field.add(x, y), field.sub(x, y), field.mul(x, y)].map(|it| u32::from(it.0));
            assert_eq!(found, [a + b, a + order - b, a * b].map(|it| it % order));
        }
    }
}

#[test]
fn the_table_of_powers_evaluates_the_longest_row_at_every_point() {
    assert_eq!(MAX_TERMS, Params::most_resilient(Params::MAX_PROCESSES).unwrap().one_correct());
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for ((field, order), point) in iproduct!(FIELDS, 1..=64) {
        let row = (0..MAX_TERMS).map(|_| field.random(&mut rng)).collect_vec();
        let by_horner = row.iter().rfold(0, |sum, c| (sum * u32::from(point) + u32::from(c.0)) % order);
        assert_eq!(u32::from(field.evaluate(&row, process(point)).0), by_horner);
    }
}

#[test]
fn a_row_is_t_plus_one_elements_of_the_field() {
    let (field, params) = (Field::Gf5, Params::new(4, 1).unwrap());
    assert_eq!(Polynomial::all(field, params).unique().filter(|row| row.is_row(field, params)).count(), 25);
    for coefficients in [&[1][..], &[1, 1, 1], &[1, 5]] {
        assert!(!Polynomial(coefficients.iter().copied().map(Element).collect()).is_row(field, params));
    }
}

#[test]
fn a_bit_is_0_or_1() {
    assert_eq!([0, 1, 2].map(|it| Bit::try_from(it).ok().map(|bit| u8::from(!bit))), [Some(1), Some(0), None]);
}

#[test]
fn a_graph_counts_each_direction_of_an_edge() {
    let graph = Graph::from_fn(3, |i| ProcessSet::first(i.index()).with(process(2)).without(i));
    assert_eq!((graph.edges(), graph.mutual().edges()), (4, 2));
}

#[test]
fn disjoint_objections_end_a_search_without_branching() {
    let everyone = ProcessSet::first(8);
    let couples = [1, 3, 5, 7].map(|first| ProcessSet::from(process(first)).with(process(first + 1)));
    let objection = |set| couples.into_iter().find(|couple| couple.is_subset(set));
    assert_eq!(Graph::from_fn(8, |_| everyone).find_clique_within(couples.len(), everyone, 5, &objection), Ok(None));
}

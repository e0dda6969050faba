//! Checks, on the whole automaton, what the reductions assume of an actor.
//!
//! The search keeps a letter available for ever. That matches the network if the actor reacts at most
//! once to a letter that cannot repeat, and never ignores a due letter that it would act on later. The
//! reductions also need a table without cycles.

use super::bits::Bits;
use super::compile::{Automaton, DEFERRED, RawEdge};
use super::outline::ProcessOutline;

/// An assumption that does not hold, with its letter.
pub(super) enum Breach {
    ReactsTwice(usize),
    DropsEarly(usize),
}

pub(super) fn taken(edges: &[RawEdge]) -> impl Iterator<Item = &RawEdge> {
    edges.iter().filter(|edge| edge.to != DEFERRED)
}

/// The states with each after all its successors, and the letters that ever have an effect.
pub(super) fn audit<const W: usize>(process: &ProcessOutline) -> Result<(Vec<u32>, Bits<W>), Breach> {
    let [inexhaustible, kept] =
        [&process.inexhaustible, &process.kept].map(|it| it.iter().copied().collect::<Bits<W>>());
    let automaton = &process.automaton;
    let order = successors_first(automaton)?;
    let mut live = vec![Bits::<W>::EMPTY; order.len()];
    for &state in &order {
        let edges = &automaton.edges[state as usize];
        let mut later = Bits::EMPTY;
        for edge in taken(edges) {
            let letter = usize::from(edge.letter);
            if (live[edge.to as usize] - inexhaustible).contains(letter) {
                return Err(Breach::ReactsTwice(letter));
            }
            later |= live[edge.to as usize].with(letter);
        }
        let noticed = edges.iter().map(|edge| usize::from(edge.letter)).collect();
        if let Some(letter) = ((later & kept) - noticed).iter().next() {
            return Err(Breach::DropsEarly(letter));
        }
        live[state as usize] = later;
    }
    Ok((order, live[0]))
}

fn successors_first(automaton: &Automaton) -> Result<Vec<u32>, Breach> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        OnPath,
        Done,
    }
    let mut marks = vec![Mark::New; automaton.edges.len()];
    let (mut order, mut path) = (Vec::new(), vec![(0, taken(&automaton.edges[0]))]);
    marks[0] = Mark::OnPath;
    while let Some((state, edges)) = path.last_mut() {
        match edges.find(|edge| marks[edge.to as usize] != Mark::Done) {
            Some(edge) if marks[edge.to as usize] == Mark::OnPath => {
                return Err(Breach::ReactsTwice(edge.letter.into()));
            }
            Some(edge) => {
                marks[edge.to as usize] = Mark::OnPath;
                path.push((edge.to, taken(&automaton.edges[edge.to as usize])));
            }
            None => {
                marks[*state as usize] = Mark::Done;
                order.push(*state);
                path.pop();
            }
        }
    }
    Ok(order)
}

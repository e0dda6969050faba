//! Checks, on the whole automaton, what the reductions assume of an actor.
//!
//! The search keeps a letter available for ever. That matches the network if the actor reacts at most
//! once to a letter that cannot repeat, and never ignores a due letter that it would act on later. The
//! reductions also need a table without cycles.

use super::bits::Bits;
use super::compile::Automaton;
use super::outline::ProcessOutline;

/// An assumption that does not hold, with its letter.
pub(super) enum Breach {
    ReactsTwice(usize),
    DropsEarly(usize),
}

/// The states with each after all its successors, and the letters that ever have an effect.
pub(super) fn audit<const W: usize>(process: &ProcessOutline) -> Result<(Vec<u32>, Bits<W>), Breach> {
    let [inexhaustible, kept] =
        [&process.inexhaustible, &process.kept].map(|it| it.iter().copied().collect::<Bits<W>>());
    let automaton = &process.automaton;
    let order = successors_first(automaton)?;
    let mut live = vec![Bits::<W>::EMPTY; order.len()];
    for &state in &order {
        let row = &automaton[state as usize];
        let mut later = Bits::EMPTY;
        for edge in &row.edges {
            let letter = edge.letter as usize;
            if (live[edge.to as usize] - inexhaustible).contains(letter) {
                return Err(Breach::ReactsTwice(letter));
            }
            later |= live[edge.to as usize].with(letter);
        }
        if let Some(letter) = (later & kept).iter().find(|&letter| row.ignored.contains(letter as u32)) {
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
    let mut marks = vec![Mark::New; automaton.len()];
    let (mut order, mut path) = (Vec::new(), vec![(0, automaton[0].edges.iter())]);
    marks[0] = Mark::OnPath;
    while let Some((state, edges)) = path.last_mut() {
        match edges.find(|edge| marks[edge.to as usize] != Mark::Done) {
            Some(edge) if marks[edge.to as usize] == Mark::OnPath => {
                return Err(Breach::ReactsTwice(edge.letter as usize));
            }
            Some(edge) => {
                marks[edge.to as usize] = Mark::OnPath;
                path.push((edge.to, automaton[edge.to as usize].edges.iter()));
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

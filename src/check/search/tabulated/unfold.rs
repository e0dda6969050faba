//! Turns a path of the reduced graph into deliveries to the real actors.

use std::sync::Arc;

use super::compile::Compiled;
use super::graph::{Global, Graph};
use super::lazy::Read;
use super::machine::Local;
use crate::check::describe::{CheckError, Choice, Msg, Spec};
use crate::check::step::{Delivery, System};

/// Every read along `path`, and those that let the run end after it, if it can.
fn reads<const W: usize>(graph: &Graph<W>, path: &[Global<W>]) -> Vec<(usize, Local, Read)> {
    let mut reads = Vec::new();
    graph.start(&mut |process, state, read| reads.push((process, state, read)));
    for (index, state) in path.iter().enumerate() {
        let expansion = graph.expand(state);
        let Some(next) = path.get(index + 1) else {
            for (process, point) in expansion.ending().into_iter().flatten().enumerate() {
                reads.extend(
                    expansion.closure(process).path_to(point).into_iter().map(|(state, read)| (process, state, read)),
                );
            }
            break;
        };
        let taken = expansion.moves().zip(expansion.successors()).find(|(_, successor)| successor == next);
        if let Some(((process, step), _)) = taken {
            reads.extend(
                expansion.closure(process).path_of(step).into_iter().map(|(state, read)| (process, state, read)),
            );
            graph.successor(state, process, step, &mut |process, state, read| reads.push((process, state, read)));
        }
    }
    reads
}

pub(super) fn unfold<S: Spec, const W: usize>(
    spec: &Arc<S>,
    compiled: &[Compiled<S>],
    choices: &[Choice],
    graph: &Graph<W>,
    path: &[Global<W>],
) -> Result<Vec<Delivery<Msg<S>>>, CheckError> {
    let lost =
        || CheckError::Assumption("the actors did not repeat a run of theirs; they must be deterministic".to_owned());
    let system = System::new(spec)?;
    let (mut world, mut deliveries) = (system.start(), Vec::<Delivery<_>>::new());
    for (process, state, read) in reads(graph, path) {
        // The graph knows a letter only by its class; any member that is available will do.
        let class = |letter| graph.tables.processes[process].likeness.lowest(state, letter);
        let is_alike = |from, msg: &Msg<S>| {
            compiled[process]
                .letters
                .get_index_of(&(from, msg.clone()))
                .is_some_and(|letter| class(letter) == class(read.letter()))
        };
        let fixes_the_same = |delivery: &Delivery<_>| match read.choice() {
            Some(choice) => delivery.choice.as_ref() == Some(&choices[choice]),
            None => delivery.choice.is_none() || deliveries.iter().any(|earlier| earlier.choice == delivery.choice),
        };
        let mut available = system.available(&world, process, is_alike).into_iter().map(|available| available.delivery);
        let delivery = available.find(fixes_the_same).ok_or_else(lost)?;
        world = system.apply(&world, &delivery)?.ok_or_else(lost)?.world;
        deliveries.push(delivery);
    }
    Ok(deliveries)
}

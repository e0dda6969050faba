//! Turns reads of the reduced graph into events of the real actors.

use super::lazy::Read;
use super::machine::Local;
use super::prepared::Prepared;
use super::tables::Tables;
use crate::check::describe::CheckError;
use crate::check::step::Event;

/// Stops at a read that the actors cannot follow, which only a false hint or a handler that is not
/// deterministic can cause. The run then breaks no property, and that is reported.
pub(super) fn events<const W: usize>(
    Prepared { system, compiled, .. }: &Prepared,
    tables: &Tables<W>,
    reads: Vec<(usize, Local, Read)>,
) -> Result<Vec<Event>, CheckError> {
    let (mut world, mut events) = (system.start.clone(), Vec::new());
    for (seat, state, read) in reads {
        // The graph knows a letter only by its class; any member that is available will do.
        let class = |letter| tables.processes[seat].likeness.lowest(state, letter);
        let alike = compiled[seat]
            .letters
            .inputs()
            .iter()
            .enumerate()
            .filter(|(letter, _)| class(*letter) == class(read.letter()));
        let mut alike = alike.map(|(_, input)| Event { choice: read.choice(), ..Event::new(seat, input.clone()) });
        let admitted =
            alike.find_map(|event| system.admit(&world, &event).map(|terms| terms.and(Some(event))).transpose());
        let Some(event) = admitted.transpose()? else { break };
        events.extend(system.apply(&mut world, &event)?.map(|step| step.event));
    }
    Ok(events)
}

//! One step of a trace file.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::Process;
use crate::address::Address;
use crate::check::describe::{CheckError, Choice};
use crate::check::step::{Event, Input, System, World};

/// A message arrives. Version 1 has only such steps, none of them to a twin or a repeat.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Delivery<M> {
    to: Process,
    #[serde(default, skip_serializing_if = "is_default")]
    twin: bool,
    /// `None` stands for an ideal layer.
    from: Option<Process>,
    message: M,
    /// Only where several offers hold this message.
    #[serde(default, skip_serializing_if = "is_default")]
    choice: Option<(String, usize)>,
}

/// Says, in any step, after how many of its sends and saves the actor crashes and restarts.
const CRASH_AFTER: &str = "crash_after";

fn gst() -> Value {
    json!({ "gst": true })
}

/// Anything else happens. Timers and random values need not be serialisable, so they go by their `Debug` text.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Happening {
    to: Process,
    #[serde(default, skip_serializing_if = "is_default")]
    twin: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    timer: Option<String>,
    /// The key of the choice, and the outcome.
    #[serde(default, skip_serializing_if = "is_default")]
    random: Option<(String, String)>,
    #[serde(default, skip_serializing_if = "is_default")]
    restart: bool,
    /// Tells apart values that `Debug` writes alike, counting from 0.
    #[serde(default, skip_serializing_if = "is_default")]
    nth: usize,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// All but messages that could happen to `seat`, with their stored forms.
fn happenings(system: &System, world: &World, seat: usize) -> Vec<(Input, Happening)> {
    let (to, twin, mut all) = (system.seats()[seat].process, system.seats()[seat].is_twin, Vec::new());
    let restart = system.network.may_restart(seat, &world.environment).then_some(Input::Restart);
    for input in system.pending(world, seat).into_iter().chain(restart) {
        let text = system.actors[seat].text(&input);
        let random = if let Input::Random(key, _) = &input { Some((key.to_string(), text.clone())) } else { None };
        let timer = matches!(input, Input::Timer(_)).then_some(text);
        let alike = all.iter().rev().take_while(|(_, it): &&(_, Happening)| it.timer == timer && it.random == random);
        let stored = Happening { to, twin, restart: input == Input::Restart, nth: alike.count(), timer, random };
        all.push((input, stored));
    }
    all
}

/// The stored form of an event that can happen in `world`.
pub(super) fn store(system: &System, world: &World, event: &Event) -> Result<Value, CheckError> {
    let unstorable =
        |error| CheckError::Model(format!("{} is not JSON: {error}", system.name(event.seat, &event.input)));
    let mut stored = store_whole(system, world, event)?.map_err(unstorable)?;
    if let Some((fields, done)) = stored.as_object_mut().zip(event.crash_after) {
        fields.insert(CRASH_AFTER.to_owned(), done.into());
    }
    Ok(stored)
}

fn store_whole(system: &System, world: &World, event: &Event) -> Result<serde_json::Result<Value>, CheckError> {
    let Event { seat, input, choice, .. } = event;
    let Some((from, message)) = input.message() else {
        let stored = happenings(system, world, *seat).into_iter().find(|(other, _)| other == input);
        return Ok(stored.map_or_else(|| Ok(gst()), |(_, stored)| serde_json::to_value(stored)));
    };
    let is_first = system.ways(world, *seat, input)?.first().is_some_and(|way| way.choice == *choice);
    let choice = choice.filter(|_| !is_first).map(|choice| system.network.choices[choice].clone());
    let (to, from) = (system.seats()[*seat], if let Address::Process(sender) = from { Some(sender) } else { None });
    Ok(serde_json::to_value(Delivery {
        to: to.process,
        twin: to.is_twin,
        from,
        message,
        choice: choice.map(|it| (it.slot, it.value)),
    }))
}

/// The event that a stored step names, if it can happen in `world`.
pub(super) fn resolve(system: &System, world: &World, step: &Value) -> Result<Event, String> {
    let mut step = step.clone();
    let crash_after = step.as_object_mut().and_then(|fields| fields.remove(CRASH_AFTER));
    let crash_after = crash_after.map(usize::deserialize).transpose().map_err(|error| error.to_string())?;
    let event = if step == gst() { Event::GST } else { resolve_whole(system, world, &step)? };
    let cause = match event.input {
        _ if crash_after.is_some() && !system.spec.crashes_mid_step => "the steps of this case are atomic",
        Input::Gst if !system.can_stabilise(world) => "GST cannot come here",
        _ => return Ok(Event { crash_after, ..event }),
    };
    Err(cause.to_owned())
}

fn resolve_whole(system: &System, world: &World, step: &Value) -> Result<Event, String> {
    let seat_of = |to, twin| {
        let seat = system.seats().iter().position(|seat| (seat.process, seat.is_twin) == (to, twin));
        seat.ok_or_else(|| if twin { format!("{to} has no twin") } else { format!("{to} is not a correct process") })
    };
    if world.has_panicked() {
        return Err("the run has ended in a panic".to_owned());
    }
    if ["timer", "random", "restart"].iter().any(|key| step.get(key).is_some()) {
        let wanted = Happening::deserialize(step).map_err(|error| error.to_string())?;
        let seat = seat_of(wanted.to, wanted.twin)?;
        let found = happenings(system, world, seat).into_iter().find(|(_, stored)| *stored == wanted);
        return found.map(|(input, _)| Event::new(seat, input)).ok_or_else(|| format!("{step} cannot happen here"));
    }
    let Delivery::<Value> { to, twin, from, message, choice } =
        Delivery::deserialize(step).map_err(|it| it.to_string())?;
    let decoded = system.spec.decode(&message).map_err(|error| error.to_string())?;
    let (seat, input) = (seat_of(to, twin)?, Input::Message(from.map_or(Address::Host, Address::Process), decoded));
    let choice = choice.map(|(slot, value)| Choice { slot, value });
    let is_chosen =
        |way: Option<usize>| choice.is_none() || way.map(|way| &system.network.choices[way]) == choice.as_ref();
    let way = system
        .ways(world, seat, &input)
        .map_err(|error| error.to_string())?
        .into_iter()
        .find(|way| is_chosen(way.choice));
    way.map(|way| Event { choice: way.choice, ..Event::new(seat, input) }).ok_or_else(|| {
        let source = from.map_or("an ideal layer".to_owned(), |sender| sender.to_string());
        format!("no message {:.200} from {source} can reach {to} here", message.to_string())
    })
}

//! A run in the protocol's own words, for the terminal, the diagram and the explorer.

use std::sync::Arc;

use itertools::Itertools;

use crate::address::Address;
use crate::check::describe::{CheckError, Msg, Property, Spec, Step};
use crate::check::step::{Delivery, System, Transition, World};
use crate::{Params, Process, ProcessSet};

/// What one process did on starting, or on one message.
#[derive(Debug)]
pub(crate) struct Event {
    pub(crate) process: Process,
    /// `None` at the start.
    pub(crate) from: Option<Address>,
    /// `P2 receives "echo 1" from P4 (faulty)`.
    pub(crate) label: String,
    /// What it sent, and why.
    pub(crate) consequences: Vec<String>,
    /// Its output, if this event set or changed that.
    pub(crate) output: Option<String>,
}

/// A run, told.
#[derive(Clone, Debug)]
pub(crate) struct Story {
    pub(crate) title: String,
    pub(crate) params: Params,
    pub(crate) faulty: ProcessSet,
    pub(crate) events: Vec<Arc<Event>>,
    /// Which outputs break which property; empty if none do.
    pub(crate) ending: Vec<String>,
}

impl Story {
    /// The events, each with its step number. Starting is no step.
    pub(crate) fn numbered(&self) -> impl Iterator<Item = (Option<usize>, &Event)> {
        let mut steps = 1..;
        self.events.iter().map(move |event| (event.from.and_then(|_| steps.next()), &**event))
    }
}

/// Tells a run as it is made.
pub(crate) struct Narrator<S: Spec> {
    pub(crate) system: Arc<System<S>>,
    pub(crate) world: World<S>,
    pub(crate) story: Story,
}

impl<S: Spec> Narrator<S> {
    /// Starts every process. `subject` names the model.
    pub(crate) fn new(system: Arc<System<S>>, subject: &str) -> Self {
        let (params, case) = (system.spec.params(), system.spec.case());
        let faulty = params.everyone() - system.spec.correct();
        let culprits = (!faulty.is_empty()).then(|| format!("faulty: {}", faulty.iter().join(", ")));
        let parts = [subject.to_owned(), case].into_iter().chain(culprits);
        let title = parts.filter(|part| !part.is_empty()).join("; ");
        let title = printable(title);
        let events = system.machines.iter().filter_map(|machine| {
            let (process, first) = (machine.process, &machine.first);
            let step = Step { process, received: None, sent: &machine.first_sent, state: &first.state };
            let (consequences, output) = (sends(&*system.spec, &step), system.spec.output(&first.view).map(printable));
            let label = format!("{process} starts");
            (!consequences.is_empty() || output.is_some())
                .then(|| Arc::new(Event { process, from: None, label, consequences, output }))
        });
        let story = Story { title, params, faulty, events: events.collect(), ending: Vec::new() };
        Self { world: system.start(), system, story }
    }

    /// The run after an available delivery, unless the recipient defers it.
    pub(crate) fn after(&self, delivery: &Delivery<Msg<S>>) -> Result<Option<Self>, CheckError> {
        let Delivery { to: process, from, ref msg, .. } = *delivery;
        let transition = self.system.apply(&self.world, delivery)?;
        let Some((Transition { world, sent }, position)) = transition.zip(self.system.position(process)) else {
            return Ok(None);
        };
        let (spec, local) = (&*self.system.spec, &world.locals[position]);
        let consequences = match &sent {
            Some(sent) => sends(spec, &Step { process, received: Some((from, msg)), sent, state: &local.state }),
            None => vec![format!("{process} ignores it")],
        };
        let before = spec.output(&self.world.locals[position].view);
        let output = spec.output(&local.view).filter(|output| Some(output) != before.as_ref());
        let output = output.map(printable);
        let source = match from {
            Address::Process(sender) if self.story.faulty.contains(sender) => format!("{sender} (faulty)"),
            Address::Process(sender) => sender.to_string(),
            _ => "an ideal layer".to_owned(),
        };
        let label = printable(format!("{process} receives \"{msg}\" from {source}"));
        let mut story = Story { ending: Vec::new(), ..self.story.clone() };
        story.events.push(Arc::new(Event { process, from: Some(from), label, consequences, output }));
        Ok(Some(Self { system: Arc::clone(&self.system), world, story }))
    }

    /// The latest step, with its number.
    pub(crate) fn last_label(&self) -> String {
        match self.story.numbered().last() {
            Some((Some(number), event)) => format!("{number}. {}", event.label),
            _ => String::new(),
        }
    }

    /// Says which outputs break `broken`.
    pub(crate) fn ending(&self, broken: &[&Property<S::View>]) -> Vec<String> {
        let mut ending = Vec::new();
        if broken.is_empty() {
            return ending;
        }
        let (spec, views) = (&self.system.spec, self.world.views());
        let is_stuck = broken.iter().any(|property| !property.is_broken(&views, false));
        if is_stuck {
            ending.push("The run can end here: no message that is sure to arrive has any effect.".into());
        }
        for (process, view) in spec.correct().iter().zip(&views) {
            ending.push(match (spec.output(view), spec.remark(process, view)) {
                (Some(output), Some(remark)) => format!("{}; it {remark}.", output_of(process, &output)),
                (Some(output), None) => format!("{}.", output_of(process, &output)),
                (None, Some(remark)) => format!("{process} {remark}."),
                // Only liveness can object to a missing output.
                (None, None) if is_stuck => format!("{process} has no output."),
                (None, None) => continue,
            });
        }
        for Property { name, claim, .. } in broken {
            ending.push(format!("This breaks {name}: {}.", claim.trim_end_matches('.')));
        }
        ending.into_iter().map(printable).collect()
    }
}

pub(crate) fn output_of(process: Process, output: &str) -> String {
    format!("{process}'s output is {output}")
}

/// What a step sent, with a line for each reason.
fn sends<S: Spec>(spec: &S, step: &Step<'_, S::Actor>) -> Vec<String> {
    let deed = |msg: &Msg<S>| {
        let addresses = step.sent.iter().filter(|(_, sent)| sent == msg).map(|(to, _)| *to);
        let peer = |to| if let Address::Process(peer) = to { Some(peer) } else { None };
        let peers: ProcessSet = addresses.clone().filter_map(peer).collect();
        if addresses.clone().contains(&Address::Everyone) {
            ("A-Casts", format!("\"{msg}\""))
        } else if peers == spec.params().everyone() {
            ("sends", format!("\"{msg}\" to all"))
        } else if peers.is_empty() {
            ("signals", format!("\"{msg}\""))
        } else {
            ("sends", format!("\"{msg}\" to {}", peers.iter().format(" and ")))
        }
    };
    let deeds = step.sent.iter().map(|(_, msg)| msg).unique().map(|msg| (spec.explain(step, msg), deed(msg)));
    let lines = deeds.chunk_by(|(why, (verb, _))| (why.clone(), *verb));
    let lines = lines.into_iter().map(|((why, verb), deeds)| {
        let (process, objects) = (step.process, deeds.map(|(_, (_, object))| object).join(", "));
        printable(match why {
            Some((reason, rule)) if reason.is_empty() => format!("{process} {verb} {objects}; {rule}"),
            Some((reason, rule)) => format!("{process} {reason} and {verb} {objects}; {rule}"),
            None => format!("{process} {verb} {objects}"),
        })
    });
    lines.collect()
}

/// Keeps text on one line, and free of terminal escapes.
pub(crate) fn printable(text: String) -> String {
    text.replace(char::is_control, " ")
}

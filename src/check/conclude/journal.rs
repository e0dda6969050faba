//! What the correct processes heard and said in one run, for `specs/run` to put before TLC.
//!
//! Only that script, of the same release, reads it. So it is not part of the public interface.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;
use serde_json::{Value, json};

use super::stored::resolve;
use super::trace::{Trace, TraceError};
use crate::address::Address;
use crate::check::step::{Event, MAX_STEPS, Sent, System, World};
use crate::{Params, Process, ProcessSet};

/// How likely a random run is to end, each time that it can.
const ENDING: f64 = 0.125;

#[doc(hidden)]
#[derive(Serialize)]
pub struct Journal {
    model: String,
    variant: Option<String>,
    /// As the checker names it. That says who announces early.
    case: String,
    n: usize,
    t: usize,
    faulty: Vec<Process>,
    /// A process, a verb, the sender or the one recipient, and a message.
    entries: Vec<(Process, &'static str, Option<Process>, Value)>,
    /// Whether nothing more is sure to happen.
    ended: bool,
}

impl Journal {
    pub(crate) fn new(model: &str, variant: Option<&str>, case: String, params: Params, faulty: ProcessSet) -> Self {
        let (model, variant, faulty) = (model.to_owned(), variant.map(str::to_owned), faulty.iter().collect());
        Self { model, variant, case, n: params.n(), t: params.t(), faulty, entries: Vec::new(), ended: false }
    }

    pub(crate) fn note(&mut self, process: Process, verb: &'static str, peer: Option<Process>, what: impl Serialize) {
        let what = serde_json::to_value(what).unwrap_or_else(|error| json!({ "unwritable": error.to_string() }));
        self.entries.push((process, verb, peer, what));
    }

    /// What a process sent in one step, and where that leaves it.
    fn note_step(&mut self, system: &System, world: &World, seat: usize, sent: &Sent) {
        let (process, local) = (system.seats()[seat].process, world.local(seat));
        for (to, msg) in sent {
            // A message to all is noted once.
            match sent.iter().filter(|(_, other)| other == msg).count() == self.n {
                true if peer(*to) != Some(Process::FIRST) => {}
                to_all => self.note(process, "says", peer(*to).filter(|_| !to_all), msg),
            }
        }
        if let Some(output) = system.spec.output_of(&local.view) {
            self.note(process, "outputs", None, output);
        }
        self.note(process, "is", None, system.actors[seat].describe(local));
    }
}

fn peer(address: Address) -> Option<Process> {
    if let Address::Process(process) = address { Some(process) } else { None }
}

/// Where the deliveries of a run come from.
pub(crate) enum Script<'a> {
    Trace(&'a Trace),
    Random(&'a mut ChaCha8Rng),
}

impl Script<'_> {
    fn next(&mut self, system: &System, world: &World, taken: usize) -> Result<Option<Event>, TraceError> {
        match self {
            Self::Trace(trace) => {
                let step = trace.steps.get(taken).map(|step| resolve(system, world, step));
                step.transpose().map_err(|cause| TraceError::Step(taken + 1, cause))
            }
            Self::Random(rng) => {
                let ends = taken == MAX_STEPS || (rng.random_bool(ENDING) && system.can_end(world)?);
                Ok(system.actions(world)?.choose(rng).filter(|_| !ends).cloned())
            }
        }
    }

    pub(crate) fn write(
        mut self,
        system: &System,
        (model, variant): (&str, Option<&str>),
    ) -> Result<Journal, TraceError> {
        let spec = &system.spec;
        let mut journal = Journal::new(model, variant, spec.case.clone(), spec.params, spec.faulty());
        let (mut world, mut taken) = (system.start.clone(), 0);
        for (seat, sent) in system.greetings.iter().enumerate() {
            journal.note_step(system, &world, seat, sent);
        }
        while let Some(event) = self.next(system, &world, taken)? {
            if let Some(sent) = system.apply(&mut world, &event)?.and_then(|step| step.sent) {
                if let Some((from, msg)) = event.input.message() {
                    journal.note(system.seats()[event.seat].process, "hears", peer(from), msg);
                }
                journal.note_step(system, &world, event.seat, &sent);
            }
            taken += 1;
        }
        journal.ended = system.can_end(&world)?;
        Ok(journal)
    }
}

//! What the correct processes heard and said in one run, for `specs/run` to put before TLC.
//!
//! Only that script, of the same release, reads it. So it is not part of the public interface.

use std::sync::Arc;

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Narrator, Trace, TraceError, resolve};
use crate::address::Address;
use crate::check::describe::{CheckError, Spec};
use crate::check::step::{AnyMsg, Delivery, Erased, Sent, System, World};
use crate::{Params, Process, ProcessSet};

/// How likely a random run is to end, each time that it can.
const ENDING: f64 = 0.125;

#[doc(hidden)]
#[derive(Serialize)]
pub struct Journal {
    model: String,
    variant: Option<String>,
    n: usize,
    t: usize,
    faulty: Vec<Process>,
    /// A process, a verb, the sender or the one recipient, and a message.
    entries: Vec<(Process, &'static str, Option<Process>, Value)>,
    /// Whether nothing more is sure to happen.
    ended: bool,
}

impl Journal {
    pub(crate) fn new(model: &str, variant: Option<&str>, params: Params, faulty: ProcessSet) -> Self {
        let (model, variant, faulty) = (model.to_owned(), variant.map(str::to_owned), faulty.iter().collect());
        Self { model, variant, n: params.n(), t: params.t(), faulty, entries: Vec::new(), ended: false }
    }

    pub(crate) fn note(&mut self, process: Process, verb: &'static str, peer: Option<Process>, what: impl Serialize) {
        let what = serde_json::to_value(what).unwrap_or_else(|error| json!({ "unwritable": error.to_string() }));
        self.entries.push((process, verb, peer, what));
    }

    /// What a process sent in one step, and where that leaves it.
    fn note_step<S: Spec>(&mut self, system: &System<S>, world: &World<S>, process: Process, sent: &Sent<S>) {
        for (to, msg) in sent {
            // A message to all is noted once.
            match sent.iter().filter(|(_, other)| other == msg).count() == self.n {
                true if peer(*to) != Some(Process::FIRST) => {}
                to_all => self.note(process, "says", peer(*to).filter(|_| !to_all), msg),
            }
        }
        let Some(local) = system.position(process).map(|position| &world.locals[position]) else { return };
        if let Some(output) = system.spec.output(&local.view) {
            self.note(process, "outputs", None, output);
        }
        self.note(process, "is", None, system.spec.describe(&local.state));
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
    fn next(&mut self, run: &Narrator<Erased>, taken: usize) -> Result<Option<Delivery<AnyMsg>>, TraceError> {
        match self {
            Self::Trace(trace) => {
                let step = trace.steps.get(taken).map(|step| resolve(run, step));
                step.transpose().map_err(|cause| TraceError::Step(taken + 1, cause))
            }
            Self::Random(rng) => {
                let ends = rng.random_bool(ENDING) && run.system.next_due(&run.world)?.is_none();
                Ok(run.system.actions(&run.world)?.choose(rng).filter(|_| !ends).cloned())
            }
        }
    }
}

pub(crate) fn write(
    spec: &Arc<Erased>,
    (model, variant): (&str, Option<&str>),
    mut script: Script,
) -> Result<Journal, TraceError> {
    let (system, params) = (Arc::new(System::new(spec)?), spec.params());
    let mut journal = Journal::new(model, variant, params, params.everyone() - spec.correct());
    let (mut run, mut taken) = (Narrator::new(Arc::clone(&system), ""), 0);
    for machine in &system.machines {
        journal.note_step(&system, &run.world, machine.process, &machine.first_sent);
    }
    while let Some(delivery) = script.next(&run, taken)? {
        let early = || CheckError::Model(format!("{} defers \"{}\"", delivery.to, delivery.msg));
        let transition = system.apply(&run.world, &delivery)?.ok_or_else(early)?;
        if let Some(sent) = &transition.sent {
            journal.note(delivery.to, "hears", peer(delivery.from), &delivery.msg);
            journal.note_step(&system, &transition.world, delivery.to, sent);
        }
        (run.world, taken) = (transition.world, taken + 1);
    }
    journal.ended = system.next_due(&run.world)?.is_none();
    Ok(journal)
}

//! The journal of a run of the full node: every layer's messages, and the wiring's events.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde_json::json;

use super::instance::Instance;
use super::replay::{Label, Stage, Step};
use crate::check::Journal;
use crate::protocol::aba::AbaMsg;
use crate::protocol::acast::ACastMsg;
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::node::{Sends, Tap};
use crate::protocol::statement::Statement;
use crate::protocol::{NodeMsg, Rules};
use crate::{Process, ProcessSet};

struct Scribe {
    journal: Journal,
    /// By origin and number. A batch is noted as its place here.
    batches: FxHashMap<(Process, u32), IndexSet<Batch>>,
    in_flight: FxHashMap<Step, NodeMsg>,
}

impl Scribe {
    fn note_cast(&mut self, me: Process, origin: Process, number: u32, step: &ACastMsg<Batch>) {
        let (value, _) = self.batches.entry((origin, number)).or_default().insert_full(step.value().clone());
        self.journal.note(me, "says", None, json!({ "Cast": (origin, number, step.carrying(value)) }));
    }

    fn post(&mut self, from: Process, sends: Sends) {
        for (recipients, wire) in sends {
            match wire.clone() {
                Wire::Cast { origin, number, step } => self.note_cast(from, origin, number, &step),
                Wire::Private { round, dealer, msg } => {
                    self.journal.note(from, "says", recipients.iter().next(), Statement::Sharing(round, dealer, msg))
                }
                Wire::Decided(bit) => self.journal.note(from, "says", None, Statement::Aba(AbaMsg::Decided(bit))),
            }
            for to in recipients.iter() {
                self.in_flight.insert(Step { from, to, message: Label::of(&wire) }, NodeMsg(wire.clone()));
            }
        }
    }
}

impl Tap for Scribe {
    fn emits(&mut self, me: Process, event: &Statement) {
        self.journal.note(me, "says", None, event);
    }

    fn says(&mut self, me: Process, statement: Statement) -> Option<Statement> {
        self.emits(me, &statement);
        Some(statement)
    }

    fn hears(&mut self, me: Process, from: Process, statement: &Statement) -> bool {
        self.journal.note(me, "hears", Some(from), statement);
        true
    }

    fn delivers(&mut self, me: Process, origin: Process, number: u32, batch: &Batch) {
        self.note_cast(me, origin, number, &ACastMsg::Delivered(batch.clone()));
    }
}

/// `steps` are known to replay.
pub(super) fn write(stage: &Stage, steps: &[Step]) -> Journal {
    let variant = match stage.scenario.rules {
        Rules::Repaired => None,
        Rules::Variant(variant) => Some(variant.name()),
        Rules::Mutant(mutant) => Some(mutant.name()),
    };
    let correct = stage.scenario.params.everyone() - stage.faulty;
    let early: ProcessSet = correct.iter().filter(|&me| stage.scenario.order.is_early(me)).collect();
    let journal = Journal::new("node", variant, format!("{early} announce early"), stage.scenario.params, stage.faulty);
    let mut scribe = Scribe { journal, batches: FxHashMap::default(), in_flight: FxHashMap::default() };
    let mut nodes = FxHashMap::default();
    for me in correct.iter() {
        let (input, mut sends) = (stage.inputs[me.index()], Sends::new());
        nodes.insert(me, Instance::start(stage.scenario, stage.seed, me, input, &mut scribe, &mut sends));
        scribe.post(me, sends);
    }
    for step in steps {
        let msg = match step.message {
            Label::Forged(place) => stage.forged.get(place).cloned(),
            _ => scribe.in_flight.remove(step),
        };
        let Some((node, msg)) = nodes.get_mut(&step.to).zip(msg) else { continue };
        let (was_decided, was_halted, mut sends) = (node.state.decision().is_some(), node.state.halted(), Sends::new());
        node.receive(step.from, msg, &mut scribe, &mut sends);
        scribe.post(step.to, sends);
        if let Some(bit) = node.state.decision().filter(|_| !was_decided) {
            scribe.journal.note(step.to, "outputs", None, bit);
        }
        if node.state.halted() && !was_halted {
            scribe.journal.note(step.to, "halts", None, ());
        }
    }
    scribe.journal
}

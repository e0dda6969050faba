//! What a common subset promises, beside every invariant of each of its instances.

use std::sync::Arc;

use super::Monitor;
use super::scope::{Checked, require};
use crate::protocol::node::Tap;
use crate::protocol::subset::{Chosen, Taps};
use crate::protocol::{SubsetNode, SubsetState};
use crate::sim::Scenario;
use crate::sim::outcome::{Invariant, Outcome, Violation};
use crate::{Bit, Params, Process, ProcessSet};

pub(in crate::sim) struct SubsetMonitor {
    params: Params,
    correct: ProcessSet,
    /// These two are by index.
    proposals: Vec<Arc<[u8]>>,
    instances: Vec<Monitor>,
    /// The first output, and whose it was.
    first: Option<(Process, Box<Chosen>)>,
    finished: ProcessSet,
    halted: ProcessSet,
    violation: Option<Violation>,
}

impl Taps for SubsetMonitor {
    fn of(&mut self, instance: Process) -> &mut dyn Tap {
        &mut self.instances[instance.index()]
    }
}

impl SubsetMonitor {
    pub(in crate::sim) fn new(scenario: &Scenario, correct: ProcessSet, proposals: Vec<Arc<[u8]>>) -> Self {
        let (params, instances) =
            (scenario.params, proposals.iter().map(|_| Monitor::new(scenario, correct)).collect());
        let (finished, halted) = (ProcessSet::EMPTY, ProcessSet::EMPTY);
        Self { params, correct, proposals, instances, first: None, finished, halted, violation: None }
    }

    pub(in crate::sim) fn all_finished(&self) -> bool {
        self.finished == self.correct
    }

    /// Whether the run has a verdict already.
    pub(in crate::sim) fn is_over(&self) -> bool {
        let is_over = |instance: &Monitor| instance.violation.is_some() || instance.out_of_rounds;
        self.violation.is_some() || self.halted == self.correct || self.instances.iter().any(is_over)
    }

    /// `instance` is the one that the message was for.
    pub(in crate::sim) fn after_turn(&mut self, me: Process, instance: Option<Process>, state: &SubsetState) {
        if let Some(index) = instance.map(Process::index) {
            self.instances[index].after_turn(me, &state.instances[index]);
        }
        if let Some(chosen) = state.output().filter(|_| self.finished.insert(me)) {
            self.violation = self.violation.take().or(self.judge(me, chosen).err());
        }
        if state.halted() {
            self.halted.insert(me);
        }
    }

    fn judge(&mut self, me: Process, chosen: &Chosen) -> Checked {
        let proposers = |chosen: &Chosen| chosen.iter().map(|&(from, _)| from).collect::<ProcessSet>();
        let (other, theirs) = self.first.get_or_insert_with(|| (me, chosen.into()));
        let (these, those) = (proposers(chosen), proposers(theirs));
        require!(these == those, Agreement, "{me} outputs the proposals of {these}, but {other} those of {those}");
        require!(**theirs == *chosen, Agreement, "{me} and {other} output different bytes for {these}");
        require!(these.len() >= self.params.quorum(), Validity, "{me} outputs only the proposals of {these}");
        for (from, bytes) in chosen.iter().filter(|(from, _)| self.correct.contains(*from)) {
            require!(*bytes == self.proposals[from.index()], Validity, "{me} outputs what {from} did not propose");
        }
        Ok(())
    }

    /// `stuck` says that nothing is left in flight.
    pub(in crate::sim) fn at_end(&mut self, me: Process, node: &SubsetNode, state: &SubsetState, stuck: bool) {
        for ((monitor, node), state) in self.instances.iter_mut().zip(&node.instances).zip(&state.instances) {
            monitor.at_end(me, node, state, stuck);
        }
        let check = || {
            let blamed = state.faults() & self.correct;
            require!(blamed.is_empty(), NoBlame, "{me} blames {blamed}");
            require!(state.output().is_some() || !stuck, Termination, "{me} has no output, with nothing in flight");
            Ok(())
        };
        self.violation = self.violation.take().or(check().err());
    }

    /// Its decision is 1 if every proposal is in. Its rounds are those of the slowest instance.
    pub(in crate::sim) fn outcome(self, time: u32, messages: u64) -> Outcome {
        let is_whole = self.first.as_ref().filter(|_| self.all_finished()).map(|(_, it)| it.len() == self.params.n());
        let (decision, faulty) = (is_whole.map(Bit::from), self.params.everyone() - self.correct);
        let mut sum =
            Outcome { violation: self.violation, decision, rounds: 0, bad_rounds: 0, pairs: 0, time, messages, faulty };
        for (instance, monitor) in self.params.everyone().iter().zip(self.instances) {
            let Outcome { violation, rounds, bad_rounds, pairs, .. } = monitor.outcome(0, 0);
            let place = |it: Violation| Violation { detail: format!("in the ABA on {instance}, {}", it.detail), ..it };
            sum.violation = sum.violation.or(violation.map(place));
            sum.rounds = sum.rounds.max(rounds);
            sum.bad_rounds += bad_rounds;
            sum.pairs += pairs;
        }
        sum
    }
}

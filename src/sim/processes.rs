//! The real nodes of one run, with the monitor that watches the correct ones.

use super::Scenario;
use super::instance::Instance;
use super::monitor::Monitor;
use crate::protocol::node::Sends;
use crate::protocol::{NodeMsg, NodeState};
use crate::{Bit, Process, ProcessSet};

/// The correct processes. Attacks have no access to them.
pub(super) struct Correct {
    instances: Vec<Option<Instance>>,
    pub(super) monitor: Monitor,
    halted: ProcessSet,
    /// The turns between two looks for a missed wake-up, and those left until the next.
    patience: u32,
    countdown: u32,
}

impl Correct {
    /// Starts all but the `faulty`, and says what each sends.
    pub(super) fn start(
        scenario: &Scenario,
        seed: u64,
        inputs: &[Bit],
        faulty: ProcessSet,
    ) -> (Self, Vec<(Process, Sends)>) {
        let mut monitor = Monitor::new(scenario, scenario.params.everyone() - faulty);
        let mut sent = Vec::new();
        let mut start = |me: Process| {
            let mut sends = Sends::new();
            let instance = Instance::start(scenario, seed, me, inputs[me.index()], &mut monitor, &mut sends);
            sent.push((me, sends));
            instance
        };
        let correct = scenario.params.everyone().iter().map(|me| Some(me).filter(|&me| !faulty.contains(me)));
        let instances = correct.map(|me| me.map(&mut start)).collect();
        // A few looks at each node in each round. A look costs as much as its waiting statements.
        let patience = 4 * scenario.params.n().pow(2) as u32;
        (Self { instances, monitor, halted: ProcessSet::EMPTY, patience, countdown: patience }, sent)
    }

    pub(super) fn state(&self, process: Process) -> Option<&NodeState> {
        self.instances.get(process.index())?.as_ref().map(|instance| &instance.state)
    }

    pub(super) fn receive(&mut self, from: Process, to: Process, msg: NodeMsg, sends: &mut Sends) {
        let Some(instance) = &mut self.instances[to.index()] else { return };
        instance.receive(from, msg, &mut self.monitor, sends);
        self.monitor.after_turn(to, &instance.state);
        self.countdown -= 1;
        if self.countdown == 0 {
            self.countdown = self.patience;
            self.monitor.check_wake_ups(to, &instance.node, &instance.state);
        }
        if instance.state.halted() {
            self.halted.insert(to);
        }
    }

    /// Hands a process over to the adversary, with all that it knows.
    pub(super) fn corrupt(&mut self, process: Process) -> Option<Instance> {
        self.monitor.correct = self.monitor.correct.without(process);
        self.instances[process.index()].take()
    }

    /// Whether the run has a verdict already.
    pub(super) fn is_over(&self) -> bool {
        self.monitor.violation.is_some() || self.monitor.out_of_rounds || self.monitor.correct.is_subset(self.halted)
    }

    /// The last checks. `drained` says that, unless the run is over, nothing is left in flight.
    pub(super) fn conclude(&mut self, drained: bool) {
        let stuck = drained && !self.is_over();
        for Instance { me, node, state } in self.instances.iter().flatten() {
            self.monitor.at_end(*me, node, state, stuck);
        }
    }
}

//! One real node, as a run hosts it.

use std::sync::Arc;

use super::scenario::Scenario;
use super::seeds::Secrets;
use crate::protocol::node::{Sends, Tap};
use crate::protocol::{Node, NodeMsg, NodeState};
use crate::{Bit, Process};

/// A node with its state.
pub(super) struct Instance {
    pub(super) me: Process,
    pub(super) node: Node,
    pub(super) state: NodeState,
}

impl Instance {
    pub(super) fn start(
        scenario: &Scenario,
        seed: u64,
        me: Process,
        input: Bit,
        tap: &mut dyn Tap,
        sends: &mut Sends,
    ) -> Self {
        let node = Node::new(scenario.params, input, Arc::new(Secrets::of(me, seed)));
        let node = node.with_rules(scenario.rules).with_order(scenario.order);
        Self { me, state: node.start(me, tap, sends), node }
    }

    pub(super) fn receive(&mut self, from: Process, msg: NodeMsg, tap: &mut dyn Tap, sends: &mut Sends) {
        if self.node.accepts(&self.state, from, &msg) {
            self.node.turn(self.me, &mut self.state, tap, sends).receive(from, msg.0);
        }
    }
}

/// Whether a host must hold `msg` back for now.
pub(super) fn is_early(state: &NodeState, msg: &NodeMsg) -> bool {
    msg.position().is_some_and(|(lane, position)| position >= state.horizon(lane))
}

//! The simulator's way into a node: to watch a correct one, and to bend a faulty one.

use super::message::Batch;
use super::stack::Turn;
use super::{Node, NodeState, Sends};
use crate::algebra::SymmetricPolynomial;
use crate::protocol::batch::Batcher;
use crate::protocol::statement::Statement;
use crate::{Process, Round};

/// Called as a node works, with the node's own process first. The defaults change nothing.
pub(crate) trait Tap {
    /// A layer hands an output or a request to its neighbour.
    fn emits(&mut self, _me: Process, _event: &Statement) {}

    /// What to A-Cast in place of `statement`.
    fn says(&mut self, _me: Process, statement: Statement) -> Option<Statement> {
        Some(statement)
    }

    /// Whether to read a statement or a private message.
    fn hears(&mut self, _me: Process, _from: Process, _statement: &Statement) -> bool {
        true
    }

    /// Whether to deal these polynomials now.
    fn deals(&mut self, _me: Process, _round: Round, _polynomials: &[SymmetricPolynomial]) -> bool {
        true
    }

    /// It begins the A-Cast of a batch.
    fn casts(&mut self, _me: Process, _number: u32, _batch: &Batch) {}

    /// It completes the A-Cast of a batch.
    fn delivers(&mut self, _me: Process, _origin: Process, _number: u32, _batch: &Batch) {}
}

impl Tap for () {}

impl Turn<'_> {
    /// A-Casts a statement that no rule called for.
    pub(crate) fn say(self, statement: Statement) {
        Batcher(self.node.setup).post(&mut self.state.layers.batches, statement);
        self.finish();
    }

    /// Makes the dealing that [`Tap::deals`] put off.
    pub(crate) fn deal_late(mut self, round: Round, polynomials: &[SymmetricPolynomial]) {
        self.deal(round, polynomials);
        self.finish();
    }
}

impl Node {
    /// Whether reading all that waits and trying every standing rule would change anything: a
    /// missed wake-up.
    pub(crate) fn overlooks(&self, me: Process, state: &NodeState) -> bool {
        let (mut again, mut sends, mut tap) = (state.clone(), Sends::new(), ());
        again.layers.waiting = Default::default();
        let mut turn = self.turn(me, &mut again, &mut tap, &mut sends);
        turn.queue.extend(state.layers.waiting.iter().flat_map(|(_, statements)| statements).cloned());
        turn.history_changed = true;
        turn.newly_checked.extend(state.layers.rounds.iter().map(|(&round, _)| round));
        self.setup.params.everyone().iter().for_each(|origin| turn.apply_batches(origin));
        turn.finish();
        again.layers.waiting = state.layers.waiting.clone();
        !sends.is_empty() || again != *state
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::stack::Topic;
    use super::*;
    use crate::address::Address;
    use crate::protocol::Entropy;
    use crate::protocol::vote::VoteMsg;
    use crate::{Bit, Params, ProcessSet};

    struct Unused;

    impl Entropy for Unused {
        fn rng(&self, _: Round) -> Box<dyn rand::RngCore> {
            unreachable!("no Vote ends here")
        }
    }

    #[test]
    fn a_waiting_statement_is_overlooked_only_if_it_could_be_read() {
        let me = Process::FIRST;
        let node = Node::new(Params::most_resilient(4).unwrap(), Bit::One, Arc::new(Unused));
        for (msg, readable) in [(VoteMsg::Vote(ProcessSet::first(3)), false), (VoteMsg::Input(Bit::Zero), true)] {
            let mut state = node.start(me, &mut (), &mut Sends::new());
            let statement = (Address::Process(me), Statement::Vote(Round::FIRST, msg));
            state.layers.waiting.insert((Round::FIRST, Topic::Vote), vec![statement]);
            assert_eq!(node.overlooks(me, &state), readable);
        }
    }
}

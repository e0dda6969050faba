//! Credits between real nodes, without sockets, so that the schedule is exact.

use std::sync::{Arc, mpsc};

use itertools::{Itertools, iproduct};

use super::guest::NodeGuest;
use crate::net::host::Shared;
use crate::net::wire::Decoder;
use crate::protocol::node::BATCH_WINDOW;
use crate::protocol::{Lane, Node, NodeState};
use crate::sim::Secrets;
use crate::{Bit, Params, Process, ProcessSet};

struct Hosts(Vec<Shared<NodeGuest<Node>>>);

impl Hosts {
    fn new(params: Params) -> Self {
        let start = |me: Process| {
            let node = Node::new(params, Bit::from(me.index() % 2 == 1), Arc::new(Secrets::of(me, 0)));
            let (guest, sent) = NodeGuest::start(params, me, node, None);
            let host = Shared::new(params, me, guest, sent, mpsc::channel().0);
            host.lock().settle();
            host
        };
        Self(params.everyone().iter().map(start).collect())
    }

    fn state(&self, process: Process) -> NodeState {
        self.0[process.index()].lock().guest().unwrap().state.clone().into_owned()
    }

    /// Empties each link among `group` in turn, and says whether any carried something.
    fn exchange(&self, group: ProcessSet) -> bool {
        let mut moved = false;
        for (from, to) in iproduct!(group.iter(), group.iter()).filter(|(from, to)| from != to) {
            let mut decoder = Decoder::default();
            let chunks = std::iter::repeat_with(|| self.0[from.index()].lock().chunk(to));
            chunks.take_while(|chunk| !chunk.is_empty()).for_each(|chunk| decoder.feed(&chunk));
            moved |= decoder.unread() > 0;
            self.0[to.index()].lock().read(from, &mut decoder).unwrap();
        }
        moved
    }
}

/// Without credits P4 would get, and drop, batches beyond its window; then nobody could decide.
#[test]
fn a_node_that_is_more_than_a_window_behind_catches_up_when_it_is_needed() {
    let params = Params::new(4, 1).unwrap();
    let (hosts, everyone) = (Hosts::new(params), params.everyone());
    let [first, _, dying, slow] = everyone.iter().collect_array().unwrap();
    while hosts.state(first).horizon(Lane::Batches(first)) <= 2 * BATCH_WINDOW {
        assert!(hosts.exchange(everyone.without(slow)));
    }
    assert!(everyone.iter().all(|process| hosts.state(process).decision().is_none()));
    let survivors = everyone.without(dying);
    while hosts.exchange(survivors) {}
    let decision = survivors.iter().map(|process| hosts.state(process).decision()).all_equal_value();
    assert!(matches!(decision, Ok(Some(_))), "{decision:?}");
}

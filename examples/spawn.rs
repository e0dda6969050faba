//! The full node at n=4 under stateright's own `spawn`: `cargo run --example spawn`.
//!
//! `spawn` sends bare datagrams, which are not private, authenticated or reliable, and it never
//! stops. That is good enough for a demonstration on loopback. `abalab::net` is the real runtime.

use std::borrow::Cow;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::sync::{Arc, Barrier, mpsc};
use std::time::Duration;

use abalab::protocol::{Entropy, Node, NodeMsg, NodeState};
use abalab::{Bit, Params, Round};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use stateright::actor::{Actor, Command, Id, Out, spawn};

struct ThreadEntropy;

impl Entropy for ThreadEntropy {
    fn rng(&self, _: Round) -> Box<dyn rand::RngCore> {
        Box::new(rand::rng())
    }
}

/// A [`Node`] knows its peers by index, and `spawn` by socket address. This translates.
struct Spawned {
    node: Node,
    index: usize,
    sockets: Vec<Id>,
    /// Nothing is sent again, so nobody may send before every socket is open.
    all_listen: Arc<Barrier>,
    decisions: mpsc::Sender<(usize, Bit)>,
}

/// The node's state, and the messages that are beyond its windows so far.
type State = (NodeState, Vec<(usize, NodeMsg)>);

impl Spawned {
    /// One datagram for each recipient, since a burst of many could overflow its socket.
    fn post(&self, sent: Out<Node>, out: &mut Out<Self>) {
        let sends = sent.into_iter().filter_map(|command| match command {
            Command::Send(to, msg) => Some((usize::from(to), msg)),
            _ => None,
        });
        sends.into_group_map().into_iter().for_each(|(to, messages)| out.send(self.sockets[to], messages));
    }
}

impl Actor for Spawned {
    type Msg = Vec<NodeMsg>;
    type State = State;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        self.all_listen.wait();
        let mut sent = Out::new();
        let state = self.node.on_start(self.index.into(), &None, &mut sent);
        self.post(sent, out);
        (state, Vec::new())
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, source: Id, messages: Vec<NodeMsg>, out: &mut Out<Self>) {
        let Some(from) = self.sockets.iter().position(|&socket| socket == source) else { return };
        let (state, waiting) = state.to_mut();
        waiting.extend(messages.into_iter().map(|msg| (from, msg)));
        let (mut next, mut sent) = (Cow::Borrowed(&*state), Out::new());
        let fits = |state: &NodeState, msg: &NodeMsg| msg.position().is_none_or(|(lane, at)| at < state.horizon(lane));
        while let Some(place) = waiting.iter().position(|(_, msg)| fits(&next, msg)) {
            let (from, msg) = waiting.remove(place);
            self.node.on_msg(self.index.into(), &mut next, from.into(), msg, &mut sent);
        }
        if let (None, Some(bit)) = (state.decision(), next.decision()) {
            let _ = self.decisions.send((self.index, bit));
        }
        *state = next.into_owned();
        self.post(sent, out);
    }
}

pub(crate) fn main() -> Result<()> {
    let params = Params::new(4, 1)?;
    let probes: Vec<_> = (0..params.n()).map(|_| UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))).try_collect()?;
    let id =
        |probe: &UdpSocket| probe.local_addr().map(|free| SocketAddrV4::new(Ipv4Addr::LOCALHOST, free.port()).into());
    let sockets: Vec<Id> = probes.iter().map(id).try_collect()?;
    let (all_listen, (decisions, decided)) = (Arc::new(Barrier::new(params.n())), mpsc::channel());
    let actor = |index: usize| Spawned {
        node: Node::new(params, Bit::from(index % 2 == 1), Arc::new(ThreadEntropy)),
        index,
        sockets: sockets.clone(),
        all_listen: Arc::clone(&all_listen),
        decisions: decisions.clone(),
    };
    let actors = sockets.iter().copied().zip((0..).map(actor)).collect();
    std::thread::spawn(move || {
        drop(probes);
        spawn(postcard::to_stdvec, |bytes| postcard::from_bytes(bytes), postcard::to_stdvec, |_| Ok(()), actors)
    });

    let mut bits = Vec::new();
    while bits.len() < params.n() {
        let (index, bit) = decided.recv_timeout(Duration::from_secs(60)).context("no decision: a datagram was lost")?;
        println!("P{} decided {bit}", index + 1);
        bits.push(bit);
    }
    ensure!(bits.iter().all_equal(), "the nodes disagree");
    Ok(())
}

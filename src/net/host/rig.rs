//! Hosts joined without sockets or disks, so that a test sets the exact schedule.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::Instant;

use itertools::iproduct;

use super::{Line, Shared};
use crate::net::guest::{Guest, Message};
use crate::net::wire::{Decoder, Incarnation, Version, WireError};
use crate::{Params, Process, ProcessSet};

pub(in crate::net) struct Rig<G: Guest> {
    params: Params,
    guest: Box<dyn Fn(Process) -> G>,
    hosts: BTreeMap<Process, Shared<G>>,
    /// The groups that each process has stored.
    pub(in crate::net) disks: BTreeMap<Process, Vec<Vec<u8>>>,
    /// By the process that holds it, and its peer.
    lines: BTreeMap<(Process, Process), Line>,
    /// The processes that speak only version 1.
    old: ProcessSet,
    pub(in crate::net) now: Instant,
    pub(in crate::net) bytes: usize,
}

impl<G: Guest> Rig<G> {
    pub(in crate::net) fn new(params: Params, old: ProcessSet, guest: impl Fn(Process) -> G + 'static) -> Self {
        let (hosts, disks, lines) = Default::default();
        let mut rig = Self { params, guest: Box::new(guest), hosts, disks, lines, old, now: Instant::now(), bytes: 0 };
        params.everyone().iter().for_each(|me| rig.restart(me));
        rig
    }

    /// Starts a process from its disk, and connects it to the others.
    pub(in crate::net) fn restart(&mut self, me: Process) {
        let incarnation = Incarnation([me.number(); 8]);
        let host = Shared::new(self.params, me, incarnation, (self.guest)(me), mpsc::channel().0);
        host.lock().start(true);
        self.disks.entry(me).or_default().iter().for_each(|group| host.lock().replay(group, false).unwrap());
        self.hosts.insert(me, host);
        let peers: Vec<_> = self.hosts.keys().copied().filter(|&peer| peer != me).collect();
        peers.into_iter().for_each(|peer| self.connect(me, peer));
    }

    pub(in crate::net) fn connect(&mut self, a: Process, b: Process) {
        let version = if self.old.contains(a) || self.old.contains(b) { Version::One } else { Version::Two };
        let greetings = [(a, b), (b, a)].map(|(from, to)| {
            let (line, greeting) = self.hosts[&from].lock().greet(to, version);
            self.lines.insert((from, to), line);
            (from, to, greeting)
        });
        greetings.iter().for_each(|(from, to, greeting)| self.feed(*from, *to, greeting).unwrap());
    }

    pub(in crate::net) fn host(&self, process: Process) -> std::sync::MutexGuard<'_, super::Host<G>> {
        self.hosts[&process].lock()
    }

    /// The bytes of all payloads that a process keeps for its links.
    pub(in crate::net) fn stored(&self, process: Process) -> usize {
        self.host(process).history.inbox.stored()
    }

    /// Lets a process finish its own work, store it and publish it.
    pub(in crate::net) fn commit(&mut self, me: Process) {
        let mut host = self.hosts[&me].lock();
        host.settle(self.now);
        if let Some((group, snapshot)) = host.take_group(true) {
            self.disks.entry(me).or_default().push(group.bytes().to_vec());
            host.publish(snapshot);
        }
    }

    /// All that `from` has for `to`.
    pub(in crate::net) fn drain(&mut self, from: Process, to: Process) -> Vec<u8> {
        let chunks = std::iter::repeat_with(|| self.host(from).chunk(&self.lines[&(from, to)]));
        let bytes: Vec<_> = chunks.take_while(|chunk| !chunk.is_empty()).flatten().collect();
        self.bytes += bytes.len();
        bytes
    }

    pub(in crate::net) fn feed(&self, from: Process, to: Process, bytes: &[u8]) -> Result<(), WireError> {
        let mut decoder = Decoder::within(G::Msg::LONGEST_ITEM);
        decoder.feed(bytes);
        self.host(to).read(&self.lines[&(to, from)], &mut decoder)
    }

    /// Empties each link within `group` in turn, and says whether any carried something.
    pub(in crate::net) fn exchange(&mut self, group: ProcessSet) -> bool {
        let before = self.bytes;
        for (from, to) in iproduct!(group.iter(), group.iter()).filter(|(from, to)| from != to) {
            self.commit(from);
            let bytes = self.drain(from, to);
            self.feed(from, to, &bytes).unwrap();
        }
        self.bytes > before
    }
}

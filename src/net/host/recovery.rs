//! Recovery under the model checker, with every placing of two restarts.
//!
//! The host is real, with its journal, inbox and outbox. The disk is stateright's storage, a sync is a
//! timer, and a connection is a sequence of chunks that ends when either process restarts. A faulty P4
//! tells P1 different things, and P1 passes the first on to P2: once in short form, once without a slot.
//! P4 speaks at most once in each life of P1, and only after P2 has greeted it.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out, model_timeout};

use super::Shared;
use super::tests::{Listener, Note, four};
use crate::address::Address;
use crate::check::{Model, Offer, Options, Property, Scope, Search, Spec, Step, Verdict};
use crate::net::wire::{Decoder, Incarnation, Item, Version};
use crate::{Params, Process, ProcessSet};

const RESTARTS: usize = 2;

/// What the code around a host could get wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    /// A group is stored only by the sync after the one that publishes it.
    SendsBeforeSync,
    /// A peer that has restarted gets no new connection.
    NeverReconnects,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Packet {
    /// The sender is in this life, counted from 1.
    Call(u8),
    /// The lives of sender and recipient, a place in the stream between those, and its bytes.
    Chunk([u8; 2], u8, Vec<u8>),
    Rumour(u8),
}

impl fmt::Display for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq, Serialize, Deserialize)]
struct Disk {
    lives: u8,
    groups: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
enum Happening {
    Connect,
    Read(Vec<u8>),
    Rumour(u8),
    Sync,
}

/// A host cannot be cloned, so this is the recipe for one.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct Life {
    disk_at_start: Disk,
    since: Vec<Happening>,
    peer_life: u8,
    chunks_read: u8,
    chunks_written: u8,
    /// The first byte of each payload that its guest has been given.
    heard: Vec<u8>,
}

#[derive(Clone, Debug)]
struct Machine(Process, Option<Flaw>);

impl Machine {
    fn peer(&self) -> Process {
        four()[1 - self.0.index()]
    }

    /// Builds the host, takes it through this life and then `next`, and sends and stores what that gives.
    fn live(&self, life: &mut Life, next: Happening, out: &mut Out<Self>) {
        let (me, guest) = (self.0, Listener::forwarding(self.0 == Process::FIRST));
        let shared =
            Shared::new(Params::new(4, 1).unwrap(), me, Incarnation([me.number(); 8]), guest, mpsc::channel().0);
        let (mut host, mut disk) = (shared.lock(), life.disk_at_start.clone());
        host.start(true);
        disk.groups.iter().for_each(|group| host.replay(group, false).unwrap());
        let (faulty, mut line) = (host.greet(four()[3], Version::Two).0, None);
        let (mut written, mut now) = (Vec::new(), Instant::now());
        // P2 sends nothing that waits for a sync, but what it has stored must count after a restart.
        let stores_eagerly = me != Process::FIRST;
        life.since.push(next.clone());
        for happening in &life.since {
            let mut decoder = Decoder::default();
            written.clear();
            match happening {
                Happening::Connect => {
                    let (new, greeting) = host.greet(self.peer(), Version::Two);
                    (line, written) = (Some(new), greeting);
                }
                Happening::Read(bytes) => {
                    decoder.feed(bytes);
                    host.read(line.as_ref().unwrap(), &mut decoder).unwrap();
                }
                &Happening::Rumour(byte) => {
                    decoder.feed(&Item::Message(Note(None, vec![byte; 33].into())).encode().unwrap());
                    host.read(&faulty, &mut decoder).unwrap();
                }
                Happening::Sync => {
                    if let Some((group, snapshot)) = host.take_group(stores_eagerly) {
                        disk.groups.push(group.bytes().to_vec());
                        host.publish(snapshot);
                    }
                }
            }
            // Every payload that is missing is overdue at once.
            now += Duration::from_secs(3600);
            host.settle(now);
            written.extend(line.iter().flat_map(|line| host.chunk(line)));
        }
        life.heard = host.guest().unwrap().heard.iter().map(|(_, note)| note.1[0]).collect();
        if !written.is_empty() {
            out.send(self.peer().into(), Packet::Chunk([disk.lives, life.peer_life], life.chunks_written, written));
            life.chunks_written += 1;
        }
        if next == Happening::Sync {
            if self.1 == Some(Flaw::SendsBeforeSync) {
                disk.groups.pop();
            }
            out.save(disk);
        } else if host.take_group(stores_eagerly).is_some() {
            out.set_timer((), model_timeout());
        }
    }
}

impl Actor for Machine {
    type Msg = Packet;
    type State = Life;
    type Timer = ();
    type Random = ();
    type Storage = Disk;

    fn on_start(&self, _: Id, stored: &Option<Disk>, out: &mut Out<Self>) -> Life {
        let mut disk = stored.clone().unwrap_or_default();
        disk.lives += 1;
        out.send(self.peer().into(), Packet::Call(disk.lives));
        let mut life = Life { disk_at_start: disk, ..Life::default() };
        self.live(&mut life, Happening::Sync, out);
        life
    }

    fn on_timeout(&self, _: Id, life: &mut Cow<Life>, (): &(), out: &mut Out<Self>) {
        self.live(life.to_mut(), Happening::Sync, out);
    }

    fn on_msg(&self, _: Id, life: &mut Cow<Life>, _: Id, packet: Packet, out: &mut Out<Self>) {
        let own_life = life.disk_at_start.lives;
        match packet {
            Packet::Call(_) if life.peer_life > 0 && self.1 == Some(Flaw::NeverReconnects) => {}
            Packet::Call(peer_life) if peer_life > life.peer_life => {
                let life = life.to_mut();
                (life.peer_life, life.chunks_read, life.chunks_written) = (peer_life, 0, 0);
                out.send(self.peer().into(), Packet::Call(own_life));
                self.live(life, Happening::Connect, out);
            }
            Packet::Chunk([from, to], place, ref bytes) if to == own_life && from >= life.peer_life => {
                if (from, place) == (life.peer_life, life.chunks_read) {
                    life.to_mut().chunks_read += 1;
                    self.live(life.to_mut(), Happening::Read(bytes.clone()), out);
                } else {
                    out.send(Address::Later.into(), packet);
                }
            }
            Packet::Rumour(byte)
                if life.chunks_read > 0 && !life.since.iter().any(|past| matches!(past, Happening::Rumour(_))) =>
            {
                self.live(life.to_mut(), Happening::Rumour(byte), out);
            }
            _ => {}
        }
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    /// The first bytes of the whole payloads that it has ever written.
    said: BTreeSet<u8>,
    heard: Vec<u8>,
    has_restarted: bool,
}

struct Recovery(Option<Flaw>);

impl Spec for Recovery {
    type Actor = Machine;
    type View = View;

    fn params(&self) -> Params {
        Params::new(4, 1).unwrap()
    }

    fn correct(&self) -> ProcessSet {
        ProcessSet::first(2)
    }

    fn actor(&self, process: Process) -> Machine {
        Machine(process, self.0)
    }

    fn restarts(&self) -> usize {
        RESTARTS
    }

    fn offers(&self) -> Vec<Offer<Packet>> {
        [0, 1].map(|byte| Offer::faulty(four()[3], Packet::Rumour(byte)).to(Process::FIRST)).into()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Machine>) {
        let mut decoder = Decoder::default();
        for (_, packet) in step.sent {
            if let Packet::Chunk(_, _, bytes) = packet {
                decoder.feed(bytes);
            }
        }
        while let Some(item) = decoder.next().unwrap() {
            if let Item::Message(Note(_, payload)) = item {
                view.said.insert(payload[0]);
            }
        }
        (view.heard, view.has_restarted) = (step.state.heard.clone(), step.state.disk_at_start.lives > 1);
    }

    fn properties(&self) -> Vec<Property<View>> {
        let is_tried = |views: &[View]| views.iter().all(|view| view.has_restarted) && views[1].heard.len() == 2;
        let has_all = |views: &[View]| views[0].said.iter().all(|&byte| views[1].heard == [byte, byte]);
        vec![
            Property::always("no contradiction", "P1 passes on one value", |views: &[View]| views[0].said.len() <= 1)
                .witness(is_tried),
            Property::finally("exactly once", "P2 has both of P1's messages, once each", has_all).witness(is_tried),
        ]
    }
}

#[test]
fn recovery_is_verified_and_each_flaw_is_caught() {
    for (flaw, broken) in [
        (None, None),
        (Some(Flaw::SendsBeforeSync), Some("no contradiction")),
        (Some(Flaw::NeverReconnects), Some("exactly once")),
    ] {
        let options =
            Options { search: Some(Search::OnDemand), property: broken.map(String::from), ..Options::default() };
        let report = Model::new("recovery", "", Scope::default()).case(Recovery(flaw)).check(&options).unwrap();
        assert_eq!(report.trace.as_ref().map(|trace| &trace.property[..]), broken, "{flaw:?}: {report}");
        assert_eq!(report.verdict == Verdict::Verified, broken.is_none(), "{flaw:?}: {report}");
    }
}

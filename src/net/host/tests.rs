//! One host under a peer that withholds, repeats or floods.

use std::ops::Range;
use std::time::Instant;

use bytes::Bytes;
use itertools::{Itertools, iproduct};
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::inbox::GRACE;
use super::rig::Rig;
use crate::net::guest::{Conduct, Guest, Message, Sent, Slot};
use crate::net::wire::{Decoder, Item, Position, WireError};
use crate::{Params, Process, ProcessSet};

const WINDOW: u32 = 4;
const BUDGET: usize = 3000;

type Upset<'a> = &'a dyn Fn(&mut Rig<Listener>);

/// A relay with its number, or a message without a slot.
#[derive(Clone, Debug, Eq, PartialEq, Serialize, Deserialize)]
pub(super) struct Note(pub(super) Option<u32>, pub(super) Bytes);

impl Message for Note {
    type Payload = Bytes;

    fn slot(&self, _: Params) -> Option<Slot> {
        self.0.map(|number| Slot { position: Some(Position { lane: 0, number }), kind: 0, is_relay: true })
    }

    fn payload(&mut self) -> Option<&mut Bytes> {
        Some(&mut self.1)
    }
}

/// Sends its script to P1, and keeps what it hears.
#[derive(Default)]
pub(super) struct Listener {
    script: Vec<Note>,
    pub(super) heard: Vec<(Process, Note)>,
    /// Whether it passes the first payload on to P2, with a slot and without.
    forwards: bool,
}

impl Listener {
    pub(super) fn forwarding(forwards: bool) -> Self {
        Self { forwards, ..Self::default() }
    }
}

impl Guest for Listener {
    type Msg = Note;

    fn start(&mut self, sent: &mut Sent<Note>) -> Conduct {
        self.script.drain(..).for_each(|note| sent.push(Process::FIRST.into(), note));
        Ok(())
    }

    fn heeds(&self, _: Process, _: &Note) -> bool {
        true
    }

    fn cost(&self, _: Process, note: &Note) -> Option<usize> {
        Some(note.1.len())
    }

    fn budget(&self) -> usize {
        BUDGET
    }

    fn receive(&mut self, from: Process, note: Note, sent: &mut Sent<Note>) -> Conduct {
        if std::mem::take(&mut self.forwards) {
            [Some(0), None].into_iter().for_each(|number| sent.push(four()[1].into(), Note(number, note.1.clone())));
        }
        self.heard.push((from, note));
        Ok(())
    }

    fn lanes(&self) -> u16 {
        1
    }

    fn window(&self, _: u16) -> Range<u32> {
        0..WINDOW
    }

    fn is_done(&self) -> bool {
        false
    }
}

pub(super) fn four() -> [Process; 4] {
    ProcessSet::first(4).iter().collect_array().unwrap()
}

/// Only P2 has a script.
fn rig(old: ProcessSet, script: Vec<Note>) -> Rig<Listener> {
    let guest = move |me: Process| Listener {
        script: if me.number() == 2 { script.clone() } else { vec![] },
        ..Listener::forwarding(false)
    };
    Rig::new(Params::new(4, 1).unwrap(), old, guest)
}

fn heard(rig: &Rig<Listener>) -> Vec<(Process, Note)> {
    rig.host(Process::FIRST).guest().unwrap().heard.clone()
}

fn long(number: u32) -> Note {
    Note(Some(number), vec![7; 1000].into())
}

fn short(Note(number, payload): &Note) -> Bytes {
    Item::Short(Note(*number, digest(&SHA256, payload).as_ref().to_vec().into())).encode().unwrap()
}

fn asks(bytes: &[u8]) -> usize {
    let mut decoder = Decoder::default();
    decoder.feed(bytes);
    std::iter::from_fn(|| decoder.next::<Note>().unwrap()).filter(|item| matches!(item, Item::Ask(_))).count()
}

#[test]
fn a_short_message_is_delivered_whole_once_anyone_brings_its_payload() {
    let (mut rig, [p1, p2, p3, _]) = (rig(ProcessSet::EMPTY, vec![long(0)]), four());
    while rig.exchange(ProcessSet::first(2)) {}
    assert!(heard(&rig).is_empty() && rig.bytes < 100);
    rig.feed(p3, p1, &Item::Message(long(0)).encode().unwrap()).unwrap();
    assert_eq!(heard(&rig), [(p3, long(0)), (p2, long(0))]);
}

#[test]
fn peers_that_do_not_answer_only_delay_a_payload() {
    let (mut rig, [p1, p2, p3, _]) = (rig(ProcessSet::EMPTY, vec![long(0)]), four());
    rig.feed(p3, p1, &short(&long(0))).unwrap();
    while rig.exchange(ProcessSet::first(2)) {}
    rig.now = Instant::now() + GRACE;
    while rig.exchange(ProcessSet::first(2)) {}
    assert_eq!((asks(&rig.drain(p1, p3)), heard(&rig)), (1, vec![]));
    rig.now += GRACE;
    while rig.exchange(ProcessSet::first(2)) {}
    assert_eq!(heard(&rig), [(p2, long(0)), (p3, long(0))]);
}

#[test]
fn references_that_never_resolve_take_one_place_a_slot_and_no_disk() {
    let (mut rig, [p1, _, _, p4]) = (rig(ProcessSet::EMPTY, vec![]), four());
    rig.commit(p1);
    let stored = rig.disks[&p1].clone();
    for (turn, number) in iproduct!(0..1000u32, (0..2 * WINDOW).chain([u32::MAX])) {
        rig.feed(p4, p1, &short(&Note(Some(number), turn.to_le_bytes().to_vec().into()))).unwrap();
    }
    for _ in 0..20 {
        rig.now = Instant::now().max(rig.now) + GRACE;
        rig.commit(p1);
    }
    // All that waits is asked for in the end, so this counts it.
    assert_eq!(asks(&rig.drain(p1, p4)), WINDOW as usize);
    assert_eq!((heard(&rig), &rig.disks[&p1]), (vec![], &stored));
}

#[test]
fn a_slot_is_delivered_and_stored_once() {
    let (mut rig, [p1, _, _, p4]) = (rig(ProcessSet::EMPTY, vec![]), four());
    for turn in 0..200 {
        rig.feed(p4, p1, &Item::Message(Note(Some(0), vec![turn; 1000].into())).encode().unwrap()).unwrap();
        rig.commit(p1);
    }
    assert_eq!(heard(&rig), [(p4, Note(Some(0), vec![0; 1000].into()))]);
    assert!(rig.disks[&p1].concat().len() < 1100);
}

#[test]
fn a_budget_is_exact_is_not_spent_on_repeats_and_outlasts_a_restart() {
    let (mut rig, [p1, _, p3, p4]) = (rig(ProcessSet::EMPTY, vec![]), four());
    let send = |rig: &mut Rig<Listener>, from, note| {
        rig.feed(from, p1, &Item::Message(note).encode().unwrap()).unwrap();
        rig.commit(p1);
        (heard(rig).len(), rig.host(p1).offenders())
    };
    for (number, count) in [(0, 1), (0, 1), (1, 2), (2, 3), (2, 3)] {
        assert_eq!(send(&mut rig, p4, long(number)), (count, ProcessSet::EMPTY));
    }
    rig.restart(p1);
    rig.commit(p1);
    let stored = rig.disks[&p1].clone();
    assert_eq!(send(&mut rig, p4, Note(None, vec![0].into())), (3, p4.into()));
    assert_eq!(rig.disks[&p1], stored);
    assert_eq!(send(&mut rig, p3, long(3)), (4, p4.into()));
}

#[test]
fn a_payload_is_sent_once_however_often_it_is_asked_for() {
    let (mut rig, [p1, p2, ..]) = (rig(ProcessSet::EMPTY, vec![long(0)]), four());
    while rig.exchange(ProcessSet::first(2)) {}
    for ordinal in [0, 0, 1, u32::MAX, 0] {
        rig.feed(p1, p2, &Item::<()>::Ask(ordinal).encode().unwrap()).unwrap();
    }
    assert_eq!(rig.drain(p2, p1), Item::Message(long(0)).encode().unwrap());
}

#[test]
fn a_held_message_blocks_no_other_and_leaves_exactly_on_its_credit() {
    let script = [Some(WINDOW + 1), Some(WINDOW), None].map(|number| Note(number, Bytes::new()));
    let (mut rig, [p1, p2, ..]) = (rig(ProcessSet::EMPTY, script.to_vec()), four());
    let item = |index: usize| Item::Message(&script[index]).encode().unwrap().to_vec();
    while rig.exchange(ProcessSet::first(2)) {}
    assert_eq!(heard(&rig), [(p2, script[2].clone())]);
    for (lane, number, released) in [(0, WINDOW + 1, item(1)), (0, 1, vec![]), (9, 9, vec![]), (0, u32::MAX, item(0))] {
        rig.feed(p1, p2, &Item::<()>::Credit(Position { lane, number }).encode().unwrap()).unwrap();
        assert_eq!(rig.drain(p2, p1), released);
    }
}

#[test]
fn equal_messages_without_a_slot_each_arrive_once_across_connections_and_restarts() {
    let [p1, p2, ..] = four();
    for old in [ProcessSet::EMPTY, p1.into()] {
        let mut rig = rig(old, vec![Note(None, Bytes::new()); 3]);
        let upsets: [Upset; 5] = [
            &|_| {},
            &|rig| rig.connect(p1, p2),
            &|rig| (0..2).for_each(|_| rig.connect(p1, p2)),
            &|rig| rig.restart(p1),
            &|rig| rig.restart(p2),
        ];
        for upset in upsets {
            upset(&mut rig);
            while rig.exchange(ProcessSet::first(2)) {}
            assert_eq!(heard(&rig).len(), 3);
        }
    }
}

#[test]
fn a_short_item_needs_version_2_a_slot_and_a_digest() {
    let (rig, [p1, p2, p3, _]) = (rig(four()[1].into(), vec![]), four());
    let no_digest = Item::Short(long(0)).encode().unwrap();
    for (from, item) in [(p2, short(&long(0))), (p3, short(&Note(None, Bytes::new()))), (p3, no_digest)] {
        assert_eq!(rig.feed(from, p1, &item), Err(WireError::Malformed));
    }
}

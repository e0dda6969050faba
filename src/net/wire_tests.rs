//! The decoder under good and bad streams. `fuzz/` goes further, guided by coverage.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use stateright::actor::{Actor, Id, Out};

use super::agreement::entropy::SeededEntropy;
use super::wire::{Decoder, Item, MAX_ITEM_BYTES, WireError};
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::{Node, NodeMsg};
use crate::{Bit, Params};

/// Items of a real run at n=4, and those that version 2 adds, each with its description.
fn fixture() -> Vec<(Vec<u8>, &'static str)> {
    let files = [include_str!("../../tests/fixtures/wire-v1.txt"), include_str!("../../tests/fixtures/wire-v2.txt")];
    let lines = files.into_iter().flat_map(str::lines).filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split_once(' ').unwrap()).map(|(hex, words)| (hex::decode(hex).unwrap(), words)).collect()
}

fn params() -> Params {
    Params::new(4, 1).unwrap()
}

fn describe(item: &Item<NodeMsg>) -> String {
    let msg = match item {
        Item::Message(msg) => msg,
        Item::Short(msg) => return format!("short {msg}"),
        _ => return format!("{item:?}"),
    };
    let Wire::Cast { step, .. } = &msg.0 else { return msg.to_string() };
    let statements = step.value().decode();
    assert_eq!(&Batch::encode(&statements), step.value());
    let claims = statements.iter().map(|statement| statement.claim(params()).unwrap());
    format!("{msg}: {}", claims.map(|claim| format!("{} {:?} {}", claim.key.0, claim.key.1, claim.parts)).format("; "))
}

/// The items before the first error, if `stream` arrives in pieces of `piece` bytes.
fn decode(stream: &[u8], piece: usize) -> (Vec<Item<NodeMsg>>, Option<WireError>) {
    let (mut decoder, mut items) = (Decoder::default(), Vec::new());
    for piece in stream.chunks(piece) {
        decoder.feed(piece);
        loop {
            match decoder.next() {
                Ok(Some(item)) => items.push(item),
                Ok(None) => break,
                Err(error) => return (items, Some(error)),
            }
        }
        assert!(decoder.unread() < MAX_ITEM_BYTES + 3);
    }
    (items, None)
}

fn real_items() -> impl Strategy<Value = Vec<Vec<u8>>> {
    vec(select(fixture().into_iter().map(|(bytes, _)| bytes).collect_vec()), 1..40)
}

/// A failure here means that releases no longer understand each other: add a `wire::Version`.
#[test]
fn the_encodings_are_still_those_of_the_fixtures() {
    for (bytes, words) in fixture() {
        let (items, error) = decode(&bytes, bytes.len());
        assert_eq!((items.iter().map(describe).collect_vec(), error), (vec![words.to_owned()], None));
        assert_eq!(items[0].encode().unwrap(), bytes);
    }
}

#[test]
fn the_limit_is_exact_and_is_applied_before_the_body_arrives() {
    // A tag and a length take four bytes of the body.
    let item = |size: usize| Item::Message(vec![7u8; size - 4]);
    let mut decoder = Decoder::default();
    decoder.feed(&item(MAX_ITEM_BYTES).encode().unwrap());
    assert_eq!(decoder.next(), Ok(Some(item(MAX_ITEM_BYTES))));
    assert_eq!(item(MAX_ITEM_BYTES + 1).encode(), Err(WireError::Oversized(MAX_ITEM_BYTES)));
    for prefix in [[0x81, 0x80, 0x04], [0x80, 0x80, 0x80]] {
        assert_eq!(decode(&prefix, 1), (vec![], Some(WireError::Oversized(MAX_ITEM_BYTES))));
    }
}

#[test]
fn a_body_must_be_exactly_one_item() {
    assert_eq!(decode(&[1, 2], 9), (vec![Item::Done], None));
    for stream in [&[0][..], &[2, 2, 0], &[1, 3], &[2, 0, 2], &[3, 0, 2, 2]] {
        assert_eq!(decode(stream, 9), (vec![], Some(WireError::Malformed)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn real_items_come_back_however_the_stream_is_cut(items in real_items(), piece in 1..200usize) {
        let (decoded, error) = decode(&items.concat(), piece);
        prop_assert_eq!(error, None);
        prop_assert_eq!(decoded.iter().map(|item| item.encode().unwrap().to_vec()).collect_vec(), items);
    }

    #[test]
    fn noise_reads_alike_however_it_is_cut(stream in vec(prop_oneof![0..6u8, any::<u8>()], 1..300), piece in 1..20usize) {
        prop_assert_eq!(decode(&stream, piece), decode(&stream, stream.len()));
    }

    #[test]
    fn damaged_items_are_refused_or_are_safe_for_a_node(items in real_items(), damage in vec(any::<(Index, u8)>(), 40)) {
        let node = Node::new(params(), Bit::Zero, Arc::new(SeededEntropy([0; 32])));
        let mut state = Cow::Owned(node.on_start(Id::from(0), &None, &mut Out::new()));
        for (mut bytes, (place, byte)) in items.into_iter().zip(damage) {
            *place.get_mut(&mut bytes) = byte;
            for item in decode(&bytes, bytes.len()).0 {
                prop_assert_eq!(&decode(&item.encode().unwrap(), 7).0[..], std::slice::from_ref(&item));
                // From all three peers, so that a damaged batch is delivered and read.
                for (msg, from) in itertools::iproduct!([item], 1..4) {
                    if let Item::Message(msg) = msg {
                        node.on_msg(Id::from(0), &mut state, Id::from(from), msg, &mut Out::new());
                    }
                }
            }
        }
    }
}

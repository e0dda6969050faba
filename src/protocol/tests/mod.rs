//! What the models do not ask of a layer: that it refuses malformed input, ignores a repeat, and keeps its limits.

mod agreement;
mod batches;
mod certification;
mod coin;
mod ivss;
mod node;

use itertools::Itertools;

use super::layer::{Layer, Outbox, Reading};
use super::{Rules, Setup, Variant};
use crate::address::Address;
use crate::algebra::{Element, Polynomial};
use crate::{Params, Process, ProcessSet};

const ME: Process = Process::FIRST;

fn p(number: u8) -> Process {
    number.try_into().unwrap()
}

fn set(numbers: &[u8]) -> ProcessSet {
    numbers.iter().copied().map(p).collect()
}

fn row(coefficients: &[u8]) -> Polynomial {
    Polynomial(coefficients.iter().copied().map(Element).collect())
}

fn setup(n: usize) -> Setup {
    Setup::for_checking(Params::most_resilient(n).unwrap(), Rules::Repaired)
}

/// One layer of P1.
struct Driven<L: Layer> {
    layer: L,
    state: L::State,
}

impl<L: Layer<State: PartialEq + std::fmt::Debug, Msg: std::fmt::Debug>> Driven<L> {
    fn new(layer: L) -> Self {
        Self { state: layer.start(ME, &mut Outbox::default()), layer }
    }

    fn read(&mut self, from: Address, msg: &L::Msg) -> (Reading, Vec<L::Msg>) {
        let mut out = Outbox::default();
        let reading = self.layer.receive(ME, &mut self.state, from, msg, &mut out);
        (reading, out.messages().cloned().collect())
    }

    /// What it sends on a message that it takes.
    #[track_caller]
    fn takes(&mut self, from: Address, msg: L::Msg) -> Vec<L::Msg> {
        let (reading, sent) = self.read(from, &msg);
        assert_eq!(reading, Reading::Done, "{msg:?}");
        sent
    }

    /// Asserts that the message is read so, and has no effect.
    #[track_caller]
    fn is_unmoved(&mut self, from: Address, msg: L::Msg, expected: Reading) {
        let before = self.state.clone();
        let (reading, sent) = self.read(from, &msg);
        assert_eq!((reading, sent.len(), &self.state), (expected, 0, &before), "{msg:?}");
    }
}

fn peer(number: u8) -> Address {
    Address::Process(p(number))
}

#[test]
fn each_variant_has_a_summary_of_its_own() {
    assert!(Variant::ALL.iter().map(|variant| variant.summary()).all_unique());
}

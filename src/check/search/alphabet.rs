//! Numbers for what can happen to one actor. A *letter* is one such number: a message with its
//! source, a timer, one outcome of a random choice, or a restart.

use rustc_hash::FxHashMap;

use crate::check::step::{Input, System, Terms};

/// What holds of some way in which a message can arrive.
#[derive(Clone, Copy, Default)]
struct Ways {
    once: bool,
    repeats: bool,
    binding: bool,
}

#[derive(Default)]
pub(super) struct Alphabet {
    /// By letter.
    inputs: Vec<Input>,
    ways: Vec<Ways>,
    letters: FxHashMap<Input, usize>,
}

impl Alphabet {
    /// The letters of the offers to `seat`.
    pub(super) fn offered(system: &System, seat: usize) -> Self {
        let (mut alphabet, seat) = (Self::default(), system.seats()[seat]);
        for offer in system.network.offers.iter().filter(|offer| offer.reaches(seat)) {
            alphabet.insert_message(offer.input.clone(), offer.terms(seat));
        }
        alphabet
    }

    pub(super) fn insert(&mut self, input: &Input) -> usize {
        *self.letters.entry(input.clone()).or_insert_with(|| {
            self.inputs.push(input.clone());
            self.ways.push(Ways::default());
            self.inputs.len() - 1
        })
    }

    pub(super) fn insert_message(&mut self, input: Input, terms: Terms) -> usize {
        let letter = self.insert(&input);
        let ways = &mut self.ways[letter];
        ways.once |= !terms.repeats;
        ways.repeats |= terms.repeats;
        ways.binding |= terms.binding;
        letter
    }

    pub(super) fn find(&self, input: &Input) -> Option<usize> {
        self.letters.get(input).copied()
    }

    pub(super) fn len(&self) -> usize {
        self.inputs.len()
    }

    pub(super) fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    pub(super) fn input(&self, letter: usize) -> &Input {
        &self.inputs[letter]
    }

    pub(super) fn can_repeat(&self, letter: usize) -> bool {
        self.ways[letter].repeats
    }

    /// Whether this message can be among those that a run is sure to deliver, at least if they are sent often enough.
    pub(super) fn can_be_due(&self, letter: usize, system: &System) -> bool {
        self.ways[letter].binding || system.is_from_correct(self.input(letter))
    }

    /// Whether a run that loses this message, by ignoring it too early, may end where others cannot.
    pub(super) fn must_be_kept(&self, letter: usize, system: &System) -> bool {
        system.has_liveness && self.ways[letter].binding
    }

    /// Whether a search may take it as available for ever, however often it has had an effect.
    pub(super) fn is_inexhaustible(&self, letter: usize, system: &System) -> bool {
        self.input(letter).message().is_none()
            || !(self.ways[letter].once || system.bound.is_some() || self.must_be_kept(letter, system))
    }
}

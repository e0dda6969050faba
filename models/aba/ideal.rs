//! Ideal Vote and coin: all that the checked properties of the real ones allow.

use super::Below;
use crate::check::{Offer, When};
use crate::protocol::aba::AbaMsg::{self, StartCoin, StartVote, Tossed, Voted};
use crate::protocol::vote::Majority::{self, Distinct, Overwhelming};
use crate::{Bit, Process, ProcessSet, Round};

/// By Vote's lemmas, a round's outputs lie within two neighbouring grades of one value. By binding,
/// that value is fixed at the first output.
const RANGES: [(Bit, [Majority; 2]); 4] = [
    (Bit::Zero, [Overwhelming(Bit::Zero), Distinct(Bit::Zero)]),
    (Bit::Zero, [Distinct(Bit::Zero), Majority::None]),
    (Bit::One, [Overwhelming(Bit::One), Distinct(Bit::One)]),
    (Bit::One, [Distinct(Bit::One), Majority::None]),
];

pub(super) struct IdealRound {
    pub(super) round: Round,
    pub(super) correct: ProcessSet,
    pub(super) below: Below,
}

impl IdealRound {
    pub(super) fn offers(&self) -> Vec<Offer<AbaMsg>> {
        let (round, slot) = (self.round, format!("Vote {}", self.round));
        let all_vote = self.all_join(|i| When::any(Bit::BOTH.map(|bit| When::Sent(i, StartVote(round, bit)))));
        let all_toss = self.all_join(|i| When::Sent(i, StartCoin(round)));
        let vote = |output| Offer::ideal(Voted(round, output)).after(self.allows(output)).due(all_vote.clone());
        let coin = |bit| Offer::ideal(Tossed(round, bit)).due(all_toss.clone());
        let mut offers = Vec::new();
        for (range, (bit, outputs)) in RANGES.into_iter().enumerate() {
            offers.extend(outputs.map(|output| vote(output).fixing(&slot, range)));
            if self.below == Below::Lucky(round) {
                offers.push(coin(bit).fixing(&slot, range));
            }
        }
        if self.below != Below::Lucky(round) {
            offers.extend(Bit::BOTH.map(coin));
        }
        offers
    }

    /// Termination needs every correct process.
    fn all_join(&self, joins: impl Fn(Process) -> When<AbaMsg>) -> When<AbaMsg> {
        if self.below == Below::Stalling { When::never() } else { When::all(self.correct.iter().map(joins)) }
    }

    /// Unanimity: while the correct inputs so far are all σ, only (σ,2) is output.
    fn allows(&self, output: Majority) -> When<AbaMsg> {
        let proposed = |bit| When::any(self.correct.iter().map(|i| When::Sent(i, StartVote(self.round, bit))));
        match output {
            Overwhelming(bit) => proposed(bit),
            _ => When::all(Bit::BOTH.map(proposed)),
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    /// Otherwise the adversary could see the coin, and then pick Vote's bit against it.
    #[test]
    fn any_first_output_fixes_the_bit_of_all_grades_and_of_the_lucky_coin() {
        let round = Round::FIRST;
        let offers = IdealRound { round, correct: ProcessSet::first(3), below: Below::Lucky(round) }.offers();
        let choices = offers.iter().map(|offer| (offer.choice.as_ref().expect("it fixes a slot"), &offer.msg));
        assert!(choices.clone().map(|(choice, _)| &choice.slot).all_equal());
        for (_, left) in choices.into_group_map_by(|(choice, _)| choice.value) {
            let bits = left.iter().filter_map(|(_, msg)| match **msg {
                Voted(_, Overwhelming(bit) | Distinct(bit)) | Tossed(_, bit) => Some(bit),
                _ => None,
            });
            assert_eq!(bits.unique().count(), 1, "{left:?}");
            assert!(left.iter().any(|(_, msg)| matches!(msg, Tossed(..))), "{left:?}");
        }
    }
}

//! What Vote and the coin promise about one round's outputs.

use std::collections::BTreeMap;

use super::scope::{Checked, Scope, require};
use crate::protocol::vote::Majority;
use crate::sim::outcome::{Invariant, Violation};
use crate::{Bit, Process, ProcessSet, Round};

#[derive(Default)]
struct Results {
    /// By bit.
    inputs: [ProcessSet; 2],
    outputs: Vec<(Process, Majority)>,
    /// The H behind each coin.
    counted: Vec<(Process, ProcessSet)>,
}

#[derive(Default)]
pub(super) struct Votes(BTreeMap<Round, Results>);

impl Votes {
    pub(super) fn begin(&mut self, me: Process, round: Round, input: Bit) {
        self.0.entry(round).or_default().inputs[input as usize].insert(me);
    }

    pub(super) fn output(&mut self, scope: Scope, me: Process, round: Round, output: Majority) -> Checked {
        let results = self.0.entry(round).or_default();
        // Those yet to begin may still propose the same bit, so the lemma applies already.
        for bit in Bit::BOTH.into_iter().filter(|&bit| (results.inputs[!bit as usize] & scope.correct).is_empty()) {
            let holds = output == Majority::Overwhelming(bit);
            require!(holds, VoteUnanimity, "in round {round} every correct input is {bit}, but {me} outputs {output}");
        }
        for &(other, theirs) in results.outputs.iter().filter(|(other, _)| scope.correct.contains(*other)) {
            let holds = match (output, theirs) {
                (Majority::Overwhelming(_), Majority::None) | (Majority::None, Majority::Overwhelming(_)) => false,
                _ => output.value().zip(theirs.value()).is_none_or(|(mine, theirs)| mine == theirs),
            };
            require!(holds, VoteConsistency, "in round {round} {me} outputs {output} and {other} outputs {theirs}");
        }
        results.outputs.push((me, output));
        Ok(())
    }

    pub(super) fn deals(&self, me: Process, round: Round) -> Checked {
        let has_voted = self.0.get(&round).is_some_and(|results| results.outputs.iter().any(|&(voter, _)| voter == me));
        require!(has_voted, CoinOrder, "in round {round} {me} deals before its Vote has ended");
        Ok(())
    }

    pub(super) fn coin(&mut self, scope: Scope, me: Process, round: Round, counted: ProcessSet) -> Checked {
        let sets = &mut self.0.entry(round).or_default().counted;
        let others = sets.iter().filter(|(other, _)| scope.correct.contains(*other));
        let core = others.fold(counted, |core, &(_, theirs)| core & theirs);
        sets.push((me, counted));
        require!(
            3 * core.len() >= scope.params.n(),
            CommonCore,
            "in round {round} {me}'s coin leaves only {core} in every H"
        );
        Ok(())
    }
}

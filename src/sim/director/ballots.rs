//! Keeping Vote split, by choosing whose ballots each process counts.
//!
//! Half the processes vote 1. All revote 1, but for the spy. Those who count the spy's revote
//! output ⊥ and take the coin; the others keep 1. A coin of 0 then splits the next round too.

use std::collections::BTreeMap;

use super::roles::Roles;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::{Bit, Process, ProcessSet, Round};

pub(super) struct Ballots {
    roles: Roles,
    /// Who has proposed 1, in each round that has begun.
    ones: BTreeMap<Round, ProcessSet>,
}

impl Ballots {
    pub(super) fn new(roles: Roles) -> Self {
        Self { roles, ones: BTreeMap::new() }
    }

    pub(super) fn overhear(&mut self, from: Process, statement: &Statement) {
        if let Statement::Vote(round, VoteMsg::Input(bit)) = *statement {
            let ones = self.ones.entry(round).or_default();
            if bit == Bit::One {
                ones.insert(from);
            }
        }
    }

    pub(super) fn has_begun(&self, round: Round) -> bool {
        self.ones.contains_key(&round)
    }

    /// The fewest ones that win a quorum.
    fn winning_ones(&self) -> usize {
        self.roles.params.quorum() / 2 + 1
    }

    /// Just enough ones to let 1 win a quorum, which leaves the most zeros.
    pub(super) fn faulty_inputs(&self, round: Round) -> Vec<(Process, Bit)> {
        let Some(ones) = self.ones.get(&round) else { return Vec::new() };
        let proposers = self.roles.faulty.lowest(self.winning_ones().saturating_sub(ones.len()));
        self.roles.faulty.iter().map(|me| (me, proposers.contains(me).into())).collect()
    }

    /// For each process, a quorum with itself and as many as possible of those that it `prefers`.
    fn quorums(&self, prefers: impl Fn(Process) -> ProcessSet) -> Vec<ProcessSet> {
        let (everyone, size) = (self.roles.params.everyone(), self.roles.params.quorum());
        let quorum = |me: Process| {
            let chosen = prefers(me).without(me).lowest(size - 1).with(me);
            chosen | (everyone - chosen).lowest(size - chosen.len())
        };
        everyone.iter().map(quorum).collect()
    }

    fn backers(&self, ones: ProcessSet, wants_one: bool) -> ProcessSet {
        if wants_one { ones } else { self.roles.params.everyone() - ones }
    }

    fn one_voters(&self) -> ProcessSet {
        ProcessSet::first(self.winning_ones().max(self.roles.params.n() / 2))
    }

    pub(super) fn to_split_votes(&self, round: Round) -> Vec<ProcessSet> {
        let ones = self.ones.get(&round).copied().unwrap_or_default();
        self.quorums(|me| self.backers(ones, self.one_voters().contains(me)))
    }

    pub(super) fn to_split_revotes(&self) -> Vec<ProcessSet> {
        self.quorums(|me| self.backers(self.one_voters(), me != self.roles.spy))
    }

    pub(super) fn to_split_outputs(&self) -> Vec<ProcessSet> {
        let Roles { params, correct, spy, .. } = self.roles;
        let keepers = correct.lowest(params.quorum() / 2);
        self.quorums(|me| if keepers.contains(me) { params.everyone().without(spy) } else { spy.into() })
    }
}

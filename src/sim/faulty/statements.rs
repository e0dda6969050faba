//! Changes to what a faulty process A-Casts. Everyone hears the same, changed statement.

use rand::Rng;
use rand::seq::IndexedMutRandom;

use super::meddler::Meddler;
use crate::algebra::{Element, Field};
use crate::protocol::aba::AbaMsg;
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::Tap;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::sim::{Adversary, seeds};
use crate::{Process, ProcessSet};

impl Tap for Meddler {
    fn says(&mut self, _: Process, mut statement: Statement) -> Option<Statement> {
        match (self.adversary, &mut statement) {
            (Adversary::Mutate, _) if self.strikes() => self.mutate(&mut statement),
            (Adversary::Withhold, Statement::Certification(CertificationMsg::Rows { .. })) => return None,
            // Nearly a member: a greedy search that starts with this process finds no M.
            (Adversary::Withhold, Statement::Sharing(_, _, SharingMsg::Equal(_))) if self.strikes() => return None,
            // It vouches for all, whatever it has dealt them.
            (Adversary::BadDealer, Statement::Sharing(_, dealer, SharingMsg::Equal(peers))) if *dealer == self.me => {
                *peers = self.params.everyone().without(self.me)
            }
            _ => {}
        }
        Some(statement)
    }
}

impl Meddler {
    pub(super) fn mutate(&mut self, statement: &mut Statement) {
        match statement {
            Statement::Vote(_, VoteMsg::Input(bit)) | Statement::Aba(AbaMsg::CompleteWith(bit)) => *bit = !*bit,
            Statement::Vote(_, VoteMsg::Vote(set) | VoteMsg::Revote(set))
            | Statement::Sharing(_, _, SharingMsg::Equal(set) | SharingMsg::Members(set))
            | Statement::Coin(_, CoinMsg::Attach(set) | CoinMsg::Accept(set))
            | Statement::Certification(CertificationMsg::Ready { targets: set, .. }) => self.mutate_set(set),
            Statement::Coin(_, CoinMsg::Enable { counted, supporters }) => {
                let set = if self.rng.random() { counted } else { supporters };
                self.mutate_set(set)
            }
            Statement::Certification(CertificationMsg::Rows { rows, .. }) => {
                if let Some((_, row)) = rows.choose_mut(&mut self.rng) {
                    self.mutate_elements(&mut row.0);
                }
            }
            Statement::Certification(CertificationMsg::List { instances, .. }) => {
                if let Some((_, targets)) = instances.choose_mut(&mut self.rng) {
                    self.mutate_set(targets);
                }
            }
            Statement::Certification(CertificationMsg::Checked { clearance, .. }) => {
                clearance.except.clear();
                clearance.members = self.params.everyone();
                self.mutate_set(&mut clearance.listers);
            }
            _ => {}
        }
    }

    /// Mostly swaps a member, which keeps the size; sometimes adds one, or keeps only a few.
    fn mutate_set(&mut self, set: &mut ProcessSet) {
        let leaving: ProcessSet = seeds::one_of(*set, &mut self.rng).into_iter().collect();
        let joining = seeds::one_of(self.params.everyone() - *set, &mut self.rng).into_iter().collect();
        *set = match self.rng.random_range(0..6u8) {
            0 => *set | joining,
            1 => *set - leaving,
            2 => leaving,
            _ => (*set - leaving) | joining,
        };
    }

    pub(super) fn mutate_elements(&mut self, elements: &mut [Element]) {
        if let Some(element) = elements.choose_mut(&mut self.rng) {
            *element = Field::Gf251.add(*element, self.nonzero());
        }
    }

    pub(super) fn nonzero(&mut self) -> Element {
        Element(self.rng.random_range(1..Field::Gf251.order()))
    }
}

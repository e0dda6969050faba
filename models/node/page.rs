//! What one node has heard, said and output in one round.

use std::collections::{BTreeMap, BTreeSet};

use itertools::{Itertools, iproduct};

use crate::algebra::{Element, Polynomial};
use crate::protocol::Setup;
use crate::protocol::certification::{CertificationMsg, Clearance};
use crate::protocol::coin::CoinMsg;
use crate::protocol::statement::Statement;
use crate::protocol::vote::{Majority, VoteMsg};
use crate::{Bit, Process, ProcessSet};

/// A dealer and a target.
pub(super) type Secret = (Process, Process);

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(super) struct Page {
    // Heard.
    pub(super) revoters: ProcessSet,
    pub(super) acceptors: ProcessSet,
    pub(super) attached: BTreeMap<Process, ProcessSet>,
    rows: BTreeMap<(Secret, Process), Polynomial>,
    readies: BTreeMap<Secret, ProcessSet>,
    pub(super) lists: BTreeMap<Process, BTreeSet<Secret>>,
    clearances: BTreeSet<(Process, Clearance)>,
    // Said.
    pub(super) enabled: bool,
    pub(super) published: BTreeSet<Secret>,
    pub(super) ready: BTreeSet<Secret>,
    pub(super) has_listed: bool,
    // Output by its layers.
    pub(super) voted: Option<Majority>,
    /// M, by dealer.
    pub(super) shared: BTreeMap<Process, ProcessSet>,
    pub(super) opened: BTreeMap<Secret, Element>,
    /// With its H.
    pub(super) coin: Option<(Bit, ProcessSet)>,
}

pub(super) fn secrets(instances: &[(Process, ProcessSet)]) -> BTreeSet<Secret> {
    instances.iter().flat_map(|&(dealer, targets)| targets.iter().map(move |target| (dealer, target))).collect()
}

impl Page {
    /// The models offer one value for each slot.
    pub(super) fn hear(&mut self, from: Process, statement: &Statement) {
        match statement {
            Statement::Vote(_, VoteMsg::Revote(_)) => self.revoters |= from.into(),
            Statement::Coin(_, CoinMsg::Accept(_)) => self.acceptors |= from.into(),
            Statement::Coin(_, CoinMsg::Attach(dealers)) => self.attached.extend([(from, *dealers)]),
            Statement::Certification(CertificationMsg::Rows { dealer, rows, .. }) => {
                self.rows.extend(rows.iter().map(|(target, row)| (((*dealer, *target), from), row.clone())));
            }
            Statement::Certification(CertificationMsg::Ready { dealer, targets, .. }) => {
                targets.iter().for_each(|target| *self.readies.entry((*dealer, target)).or_default() |= from.into());
            }
            Statement::Certification(CertificationMsg::List { instances, .. }) => {
                self.lists.insert(from, secrets(instances));
            }
            Statement::Certification(CertificationMsg::Checked { clearance, .. }) => {
                self.clearances.insert((from, clearance.clone()));
            }
            _ => {}
        }
    }

    /// Whether both rows are published, and agree where they cross.
    fn agree(&self, setup: Setup, secret: Secret, i: Process, j: Process) -> bool {
        let rows = self.rows.get(&(secret, i)).zip(self.rows.get(&(secret, j)));
        rows.is_some_and(|(f, g)| f.at(setup.field, j) == g.at(setup.field, i))
    }

    /// What reconstruction steps 2 and 3 may output: the value of any n−2t agreeing rows of M,
    /// after n−t "ready".
    pub(super) fn values(&self, setup: Setup, secret: Secret) -> Vec<Element> {
        let is_ready = self.readies.get(&secret).is_some_and(|readies| readies.len() >= setup.params.quorum());
        let members = self.shared.get(&secret.0).copied().filter(|_| is_ready).unwrap_or_default();
        let agrees = |set: &ProcessSet| iproduct!(set.iter(), set.iter()).all(|(i, j)| self.agree(setup, secret, i, j));
        let points = |set: ProcessSet| set.iter().map(|i| (i, self.rows[&(secret, i)].at_zero())).collect_vec();
        let sets = members.subsets_of(setup.params.correct_in_quorum()).filter(agrees);
        sets.map(|set| setup.field.interpolate_at_zero(&points(set))).collect()
    }

    /// ICC steps 7 and 8, if all the secrets of H are open.
    pub(super) fn toss(&self, setup: Setup, counted: ProcessSet) -> Option<Bit> {
        let value = |target| {
            let secrets = self.attached.get(&target)?.iter().map(|dealer| self.opened.get(&(dealer, target)));
            let sum: Option<u32> = secrets.map(|secret| Some(u32::from(secret?.0))).sum();
            Some(sum? % u32::from(setup.params.coin_range()))
        };
        let values: Option<Vec<_>> = counted.iter().map(value).collect();
        Some(Bit::from(!values?.contains(&0)))
    }

    /// Certification 5a to 5c, for this round's list of `lister`.
    pub(super) fn bears_out(&self, setup: Setup, lister: Process, clearance: &Clearance) -> bool {
        let is_answered = |&secret: &Secret| {
            let Some(members) = self.shared.get(&secret.0).map(|&set| set & clearance.members) else { return false };
            let is_clear = |(i, j)| i > j || self.agree(setup, secret, i, j) || clearance.except.contains(&(i, j));
            iproduct!(members.iter(), members.iter()).all(is_clear)
        };
        self.lists.get(&lister).is_some_and(|list| list.iter().all(is_answered))
    }

    /// Sharing 4b and 5b: each member has checked each pair of members against each member's lists.
    pub(super) fn admits(&self, members: ProcessSet) -> bool {
        iproduct!(members.iter(), members.iter(), members.iter().array_combinations()).all(
            |(checker, lister, [i, j])| {
                self.clearances.iter().any(|(from, Clearance { listers, members, except })| {
                    let has_pair = members.contains(i) && members.contains(j) && !except.contains(&(i, j));
                    *from == checker && listers.contains(lister) && has_pair
                })
            },
        )
    }

    /// The secrets that ICC step 6 must open.
    pub(super) fn due(&self, setup: Setup) -> impl Iterator<Item = Secret> {
        let is_valid = move |dealers: ProcessSet| {
            dealers.len() == setup.params.one_correct()
                && dealers.iter().all(|dealer| self.shared.contains_key(&dealer))
        };
        let attached = self.attached.iter().filter(move |&(_, &dealers)| self.enabled && is_valid(dealers));
        attached.flat_map(|(&target, dealers)| dealers.iter().map(move |dealer| (dealer, target)))
    }
}

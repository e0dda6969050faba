//! A cluster that agrees on data.

use std::sync::Arc;
use std::time::Duration;

use super::Cluster;
use crate::net::agreement::{Ending, Gathering, Progress, Subset, furthest_round};
use crate::net::{Error, Options, Traffic};
use crate::protocol::{ProposalTooLarge, SubsetNode};
use crate::sim::FaultySubsetNode;
use crate::{Process, ProcessSet, Round};

/// How a cluster's agreement on data ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubsetReport {
    /// What each correct node agreed on before the timeout, in order.
    pub subsets: Vec<Option<Subset>>,
    /// The latest round that one of them had finished in any instance, when it had its subset or else at the end.
    pub round: Round,
    /// From before the keys were made to the last output.
    pub elapsed: Duration,
    /// What all nodes sent.
    pub traffic: Traffic,
    /// The nodes that a correct one caught sending what no correct node sends.
    pub blamed: ProcessSet,
}

impl Cluster {
    /// The limit on n times the bytes of all proposals: each node holds a copy of each, all in one process.
    pub const MAX_HELD_BYTES: u64 = 1 << 30;

    /// As [`Self::run`], but each node proposes its entry of `proposals` in place of a bit. There is one for
    /// each of the n. No trace can be recorded.
    pub fn run_subset(
        &self,
        proposals: &[Arc<[u8]>],
        options: &Options,
        progress: impl FnMut(Progress),
    ) -> Result<SubsetReport, Error> {
        self.validate().and_then(|()| self.validate_subset(proposals)).map_err(Error::Setting)?;
        proposals.iter().try_for_each(|proposal| ProposalTooLarge::check(proposal))?;
        let (params, scenario) = (self.params, self.scenario(options));
        let proposal = |me: Process| Arc::clone(&proposals[me.index()]);
        let attacker = |me| (me, FaultySubsetNode::new(&scenario, me, proposal(me), rand::random()));
        let node = |me, entropy| {
            SubsetNode::new(params, proposal(me), entropy).expect("its size was checked").with_order(options.order)
        };
        let attackers = self.attackers().iter().map(attacker).collect();
        let Ending { states, results: subsets, offenders, elapsed, traffic } =
            Gathering { params, correct: self.correct(), attackers, recording: None }.run(node, options, progress)?;

        let rounds = states.iter().zip(&subsets);
        let round = rounds.map(|(state, it)| it.as_ref().map_or(furthest_round(state), |it| it.round)).max();
        let blamed = states.iter().fold(offenders, |blamed, state| blamed | state.faults());
        Ok(SubsetReport { subsets, round: round.unwrap_or(Round::FIRST), elapsed, traffic, blamed })
    }

    fn validate_subset(&self, proposals: &[Arc<[u8]>]) -> Result<(), String> {
        let (n, bytes) = (self.params.n(), proposals.iter().map(|proposal| proposal.len() as u64).sum::<u64>());
        let most = Self::MAX_HELD_BYTES / n as u64;
        if proposals.len() != n {
            Err(format!("{} proposals were given for n={n}: give one for each node", proposals.len()))
        } else if bytes > most {
            Err(format!("in one process, {n} nodes may propose {most} bytes in all, not {bytes}; run each on its own"))
        } else if self.record {
            Err("a run of a common subset has no trace".to_owned())
        } else {
            Ok(())
        }
    }
}

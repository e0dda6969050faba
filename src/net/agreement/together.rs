//! Many nodes in one process, on loopback.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::entropy::SeededEntropy;
use super::guest::{NodeGuest, Participant, Recording, ResultOf};
use super::standing::Standing;
use crate::net::run::Loopback;
use crate::net::transport::Station;
use crate::net::{Error, Options, Traffic};
use crate::protocol::Entropy;
use crate::{Params, Process, ProcessSet, Round};

/// How far a cluster has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The correct nodes that have decided.
    pub decided: usize,
    /// The latest round that one of them has begun.
    pub round: Round,
    /// What they have sent.
    pub traffic: Traffic,
}

/// Who is there. The rest never connect.
pub(crate) struct Gathering<F: Participant> {
    pub(crate) params: Params,
    pub(crate) correct: ProcessSet,
    pub(crate) attackers: Vec<(Process, F)>,
    /// Gets the deliveries to the correct nodes.
    pub(crate) recording: Option<Recording<F::Msg>>,
}

pub(crate) struct Ending<A: Participant> {
    /// These two are of the correct nodes, in order.
    pub(crate) states: Vec<A::State>,
    pub(crate) results: Vec<Option<ResultOf<A>>>,
    /// Those of which a correct node's host has refused a message.
    pub(crate) offenders: ProcessSet,
    pub(crate) elapsed: Duration,
    pub(crate) traffic: Traffic,
}

impl<F: Participant> Gathering<F> {
    /// Runs until each correct `node` has its result, or until the timeout.
    pub(crate) fn run<A: Participant<Msg = F::Msg>>(
        self,
        node: impl Fn(Process, Arc<dyn Entropy>) -> A,
        options: &Options,
        mut progress: impl FnMut(Progress),
    ) -> Result<Ending<A>, Error> {
        let Self { params, correct, attackers, recording } = self;
        let cluster = Loopback::new(params, options)?;
        let open_correct = |me| {
            cluster
                .open(me, |seed| NodeGuest::new(params, me, node(me, Arc::new(SeededEntropy(seed))), recording.clone()))
        };
        let open_faulty = |(me, node)| cluster.open(me, |_| NodeGuest::new(params, me, node, None));
        let stations: Vec<_> = correct.iter().map(open_correct).try_collect()?;
        let attackers: Vec<_> = attackers.into_iter().map(open_faulty).try_collect()?;
        let guests = cluster.finish(&stations, || progress(survey(&stations)))?;

        let elapsed = cluster.elapsed();
        let traffic =
            stations.iter().map(|node| node.traffic()).chain(attackers.iter().map(|node| node.traffic())).sum();
        let (states, results) = guests.into_iter().map(|guest| (guest.state.into_owned(), guest.result)).unzip();
        let offenders = stations.iter().flat_map(|node| node.host.lock().offenders().iter()).collect();
        Ok(Ending { states, results, offenders, elapsed, traffic })
    }
}

fn survey<A: Participant>(stations: &[Arc<Station<NodeGuest<A>>>]) -> Progress {
    let traffic = stations.iter().map(|station| station.traffic()).sum();
    let mut progress = Progress { decided: 0, round: Round::FIRST, traffic };
    for station in stations {
        if let Some(guest) = station.host.lock().guest() {
            progress.decided += usize::from(guest.result.is_some());
            progress.round = progress.round.max(guest.state.round());
        }
    }
    progress
}

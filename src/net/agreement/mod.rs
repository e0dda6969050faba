//! The full node over UDP: one member of a deployment, or a whole [`Cluster`] on loopback.
//!
//! Both run the repaired protocol, and no variant.

mod cluster;
mod guest;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha20Rng;

pub use self::cluster::{Cluster, ClusterReport, Progress};
use self::guest::NodeGuest;
use super::run::Deployed;
use super::state::Seed;
use super::{Error, Member, Options, Traffic, Unreachable};
use crate::protocol::{Entropy, Node};
use crate::{Bit, ProcessSet, Round};

/// What a node decided.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The bit.
    pub bit: Bit,
    /// The latest round that it had finished by then, or else the first.
    pub round: Round,
}

/// How things stand for a member when it decides or gives up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemberReport {
    /// `None` after a timeout or an interrupt.
    pub decision: Option<Decision>,
    /// The time since its start.
    pub elapsed: Duration,
    /// What it has sent.
    pub traffic: Traffic,
    /// The peers that it is not in touch with.
    pub unreachable: Vec<Unreachable>,
    /// The peers that say that it has restarted without its state. It then counts as faulty, and may
    /// never decide.
    pub restart_seen_by: ProcessSet,
}

/// Gives each round a stream of its own, and the same again after a restart.
struct SeededEntropy(Seed);

impl Entropy for SeededEntropy {
    fn rng(&self, round: Round) -> Box<dyn RngCore> {
        let mut rng = ChaCha20Rng::from_seed(self.0);
        rng.set_stream(round.0.into());
        Box::new(rng)
    }
}

/// Proposes `input` as one member of a deployment, and calls `report` as soon as it decides or gives
/// up. Having decided, it serves its peers until they have too, for at most [`Options::linger`].
pub fn propose<T>(
    member: &Member,
    input: Bit,
    options: &Options,
    report: impl FnOnce(MemberReport) -> T,
) -> Result<T, Error> {
    let (params, me) = (member.params(), member.id());
    let guest = |seed| NodeGuest::new(params, me, Node::new(params, input, Arc::new(SeededEntropy(seed))), None);
    let deployed = Deployed::open(member, &format!("the input {input}"), guest, options)?;
    let unreachable = deployed.await_result()?;
    let (decision, restart_seen_by) = {
        let host = deployed.station.host.lock();
        // A decision counts only once it is on disk.
        (host.guest().and_then(|guest| guest.decision).filter(|_| !host.working().contains(me)), host.witnesses())
    };
    let (elapsed, traffic) = (deployed.elapsed(), deployed.station.traffic());
    let reported = report(MemberReport { decision, elapsed, traffic, unreachable, restart_seen_by });
    let faults = deployed.finish()?.state.faults();
    if !faults.is_empty() {
        tracing::warn!("{faults} sent messages that no correct node sends");
    }
    Ok(reported)
}

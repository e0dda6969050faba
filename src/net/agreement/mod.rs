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
use super::{Error, Member, Options, Traffic, Unreachable};
use crate::protocol::{Entropy, Node};
use crate::{Bit, Round};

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
}

/// Seeds each dealing afresh from the operating system.
struct SystemEntropy;

impl Entropy for SystemEntropy {
    fn rng(&self, _: Round) -> Box<dyn RngCore> {
        Box::new(ChaCha20Rng::from_os_rng())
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
    let node = Node::new(member.params(), input, Arc::new(SystemEntropy));
    let deployed = Deployed::open(member, NodeGuest::start(member.params(), member.id(), node, None), options)?;
    let unreachable = deployed.await_result()?;
    let decision = deployed.station.host.lock().guest().and_then(|guest| guest.decision);
    let (elapsed, traffic) = (deployed.elapsed(), deployed.station.traffic());
    let reported = report(MemberReport { decision, elapsed, traffic, unreachable });
    let faults = deployed.finish()?.state.faults();
    if !faults.is_empty() {
        tracing::warn!("{faults} sent messages that no correct node sends");
    }
    Ok(reported)
}

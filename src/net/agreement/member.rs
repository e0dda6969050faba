//! One member of a deployment.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ring::digest::{SHA256, digest};
use stateright::actor::Actor;

use super::entropy::SeededEntropy;
use super::guest::{NodeGuest, Participant, ResultOf};
use super::standing::{Decision, Subset};
use super::stored::Storable;
use crate::net::run::Deployed;
use crate::net::state::{Owner, result};
use crate::net::{Error, Member, Options, StateError, Traffic, Unreachable};
use crate::protocol::{Entropy, Node, NodeState, Order, ProposalTooLarge, SubsetNode, SubsetState};
use crate::{Bit, ProcessSet};

/// How things stand for a member when it decides or gives up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemberReport<D = Decision> {
    /// `None` after a timeout or an interrupt.
    pub decision: Option<D>,
    /// Whether the decision is that of an earlier run, found in [`Options::state`].
    pub is_stored: bool,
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

/// Proposes `input` as one member of a deployment, and calls `report` as soon as it decides or gives
/// up. Having decided, it serves its peers until they have too, or as long as [`Options::linger`] says.
pub fn propose<T>(
    member: &Member,
    input: Bit,
    options: &Options,
    report: impl FnOnce(MemberReport) -> T,
) -> Result<T, Error> {
    let node = |entropy, order| Node::new(member.params(), input, entropy).with_order(order);
    run(member, &format!("the input {input}"), (node, NodeState::faults), options, report)
}

/// As [`propose`], for any bytes up to [`MAX_PROPOSAL_BYTES`](crate::protocol::MAX_PROPOSAL_BYTES). All
/// correct members get the same proposals, those of at least n−t members.
///
/// ```no_run
/// use abalab::net::{Member, Options, agreement};
///
/// let member = Member::load("live/cluster.toml".as_ref(), abalab::Process::FIRST, None)?;
/// let chosen = agreement::propose_bytes(&member, b"hello", &Options::default(), |report| report.decision)?;
/// for (proposer, bytes) in chosen.map(|subset| subset.proposals).unwrap_or_default() {
///     println!("{proposer} proposed {} bytes", bytes.len());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn propose_bytes<T>(
    member: &Member,
    proposal: &[u8],
    options: &Options,
    report: impl FnOnce(MemberReport<Subset>) -> T,
) -> Result<T, Error> {
    ProposalTooLarge::check(proposal)?;
    let node = |entropy, order| {
        SubsetNode::new(member.params(), proposal.into(), entropy).expect("its size was checked").with_order(order)
    };
    let task = format!("the proposal whose SHA-256 is {}", hex::encode(digest(&SHA256, proposal)));
    run(member, &task, (node, SubsetState::faults), options, report)
}

/// A state is replayed, so it must go on in the order that it began in, whichever is asked for now.
fn open<'a, A: Participant>(
    member: &Member,
    task: &str,
    node: impl Fn(Arc<dyn Entropy>, Order) -> A,
    options: &'a Options,
) -> Result<Deployed<'a, NodeGuest<A>>, Error> {
    let open = |is_early| {
        let (order, task) =
            if is_early { (Order::Early, format!("{task} in the early order")) } else { (Order::Paper, task.into()) };
        let guest =
            |seed| NodeGuest::new(member.params(), member.id(), node(Arc::new(SeededEntropy(seed)), order), None);
        Deployed::open(member, &task, guest, options)
    };
    let is_foreign = |opened: &Result<_, Error>| matches!(opened, Err(Error::State(_, StateError::Foreign(_))));
    let is_early = options.order.is_early(member.id());
    let asked = open(is_early);
    if is_foreign(&asked)
        && let other = open(!is_early)
        && !is_foreign(&other)
    {
        tracing::info!(
            "goes on in the order that its state began in: {}",
            if is_early { Order::Paper } else { Order::Early }
        );
        return other;
    }
    asked
}

type Faults<A> = fn(&<A as Actor>::State) -> ProcessSet;

fn run<A: Participant, T>(
    member: &Member,
    task: &str,
    (node, faults): (impl Fn(Arc<dyn Entropy>, Order) -> A, Faults<A>),
    options: &Options,
    report: impl FnOnce(MemberReport<ResultOf<A>>) -> T,
) -> Result<T, Error>
where
    ResultOf<A>: Storable,
{
    let (start, owner, dir) = (Instant::now(), Owner::new(member, &options.session, task), options.state.as_deref());
    let load = |dir: &Path| result::load(dir, &owner).map_err(|problem| Error::State(dir.into(), problem));
    let stored = dir.map(load).transpose()?.flatten().map(Storable::from_form);
    let deployed = match open(member, task, node, options) {
        Err(error @ Error::State(..)) if stored.is_some() && !matches!(error, Error::State(_, StateError::InUse)) => {
            tracing::warn!("{error}. The node gives its stored result, but serves no peer");
            let (elapsed, traffic, restart_seen_by) = (start.elapsed(), Traffic::default(), ProcessSet::EMPTY);
            let unreachable = Vec::new();
            return Ok(report(MemberReport {
                decision: stored,
                is_stored: true,
                elapsed,
                traffic,
                unreachable,
                restart_seen_by,
            }));
        }
        opened => opened?,
    };
    let (station, unreachable) = (&deployed.station, deployed.await_result()?);
    // A decision counts only once its group is on disk.
    let is_done = !station.is_working(station.id());
    let reached = station.host.lock().guest().and_then(|guest| guest.result.clone()).filter(|_| is_done);
    if let (Some(dir), None, Some(reached)) = (dir, &stored, &reached) {
        result::store(dir, &owner, &reached.to_form()).map_err(|problem| Error::State(dir.into(), problem))?;
    }
    let (decision, restart_seen_by) = (stored.or(reached), station.host.lock().witnesses());
    let is_stored = decision.is_some() && station.was_done_before();
    let (elapsed, traffic) = (deployed.elapsed(), station.traffic());
    let reported = report(MemberReport { decision, is_stored, elapsed, traffic, unreachable, restart_seen_by });
    let faults = faults(&deployed.finish()?.state);
    if !faults.is_empty() {
        tracing::warn!("{faults} sent messages that no correct node sends");
    }
    Ok(reported)
}

//! Why a run could not go on. A peer's misbehaviour is never among the reasons.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use super::StateError;
use crate::Process;
use crate::protocol::ProposalTooLarge;

/// Why a run could not start or go on. A timeout is not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The socket could not be opened.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// The system refused a thread, a timer or randomness.
    #[error("cannot start the runtime: {0}")]
    System(#[from] io::Error),
    /// A setting makes no sense.
    #[error("{0}")]
    Setting(String),
    /// A proposal is past the limit.
    #[error(transparent)]
    Proposal(#[from] ProposalTooLarge),
    /// The actor did something that the runtime does not offer.
    #[error("the actor of {0} {1}")]
    Actor(Process, String),
    /// The state in this directory cannot be used or written. Nothing that depends on it was sent.
    #[error("the state in {dir} {problem}", dir = .0.display(), problem = .1)]
    State(PathBuf, StateError),
}

//! Who is in a cluster: the cluster file and the keys.

mod file;
mod host_port;
mod init;
mod keys;

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::file::{Mistake, Roster};
pub use self::host_port::HostPort;
pub use self::init::init;
use self::keys::{PrivateKey, PublicKey};
use super::permissions;
use crate::text::{self, ReadError};
use crate::{Params, Process};

const MAX_FILE_BYTES: u64 = 1 << 20;

/// Why a cluster's files cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// A file cannot be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The cluster file has a mistake.
    #[error("{}:{line}:{column}: {problem}", .path.display())]
    Mistake {
        /// The file.
        path: PathBuf,
        /// Counted from 1.
        line: usize,
        /// In characters, counted from 1.
        column: usize,
        /// What is wrong there.
        problem: String,
    },
    /// This file does not suit the node: it lacks its id, or has another key.
    #[error("{path} {problem}", path = .0.display(), problem = .1)]
    Mismatch(PathBuf, String),
    /// The addresses for [`init`] are not n different ones.
    #[error("{0}")]
    Addresses(String),
    /// [`init`] would have to overwrite this file.
    #[error("{} exists, so nothing was written", .0.display())]
    Exists(PathBuf),
    /// The system refused.
    #[error("cannot write {path}: {cause}", path = .0.display(), cause = .1)]
    Write(PathBuf, io::Error),
}

/// One node of a cluster, with its private key.
#[derive(Clone)]
pub struct Member {
    roster: Arc<Roster>,
    id: Process,
    key: PrivateKey,
}

impl Member {
    /// Reads a cluster file and the key of node `id`, which by default is `node-ID.key` beside it.
    pub fn load(cluster_file: &Path, id: Process, key_file: Option<&Path>) -> Result<Self, ConfigError> {
        let text = text::read_ascii(cluster_file, MAX_FILE_BYTES)?;
        let roster = Roster::parse(&text).map_err(|mistake| locate(cluster_file, &text, mistake))?;
        if !roster.params.everyone().contains(id) {
            let problem = format!("has no node {}: its ids are 1 to {}", id.number(), roster.params.n());
            return Err(ConfigError::Mismatch(cluster_file.into(), problem));
        }
        let key_file = key_file.map_or_else(|| cluster_file.with_file_name(key_file_name(id)), Path::to_owned);
        let mismatch = |problem| ConfigError::Mismatch(key_file.clone(), problem);
        let key = PrivateKey::from_pem(&text::read_ascii(&key_file, MAX_FILE_BYTES)?)
            .ok_or_else(|| mismatch("is not an Ed25519 private key in PKCS #8 PEM form".to_owned()))?;
        let (public, cluster) = (key.public(), cluster_file.display());
        match roster.nodes.iter().position(|node| node.1 == public).and_then(Process::from_index) {
            Some(owner) if owner == id => {}
            Some(owner) => return Err(mismatch(format!("holds the key of {owner}, not of {id}"))),
            None => return Err(mismatch(format!("is not the key of {id} in {cluster}: its public key is {public}"))),
        }
        if permissions::is_exposed(&key_file) {
            tracing::warn!("other users can read {}; run chmod 600 on it", key_file.display());
        }
        Ok(Self { roster: roster.into(), id, key })
    }

    /// Members at these addresses, one for each process, with new keys.
    pub(super) fn generate(params: Params, addresses: impl IntoIterator<Item = HostPort>) -> io::Result<Vec<Self>> {
        let keys = params.everyone().iter().map(|_| PrivateKey::generate()).collect::<io::Result<Vec<_>>>()?;
        let nodes = addresses.into_iter().zip(keys.iter().map(PrivateKey::public)).collect();
        let roster = Arc::new(Roster { params, nodes });
        Ok(params.everyone().iter().zip(keys).map(|(id, key)| Self { roster: Arc::clone(&roster), id, key }).collect())
    }

    /// The size of its cluster.
    pub fn params(&self) -> Params {
        self.roster.params
    }

    /// Which node it is.
    pub fn id(&self) -> Process {
        self.id
    }

    pub(super) fn address(&self, process: Process) -> &HostPort {
        &self.roster.nodes[process.index()].0
    }

    pub(super) fn public_keys(&self) -> impl Iterator<Item = PublicKey> {
        self.roster.nodes.iter().map(|node| node.1)
    }

    /// What all members of a cluster must have in common: n, t and the public keys.
    pub(super) fn cluster_identity(&self) -> Vec<u8> {
        let mut identity = vec![self.params().n() as u8, self.params().t() as u8];
        self.public_keys().for_each(|key| identity.extend_from_slice(key.raw()));
        identity
    }

    pub(super) fn private_key(&self) -> &PrivateKey {
        &self.key
    }

    /// Where to listen, best first. A socket on one address speaks one IP version, and a name may
    /// resolve differently here and at the peers; those cases need every address of the machine.
    pub(super) fn listening_addresses(&self) -> Vec<SocketAddr> {
        let own = self.address(self.id);
        let suits = |address: &SocketAddr| {
            let mut others = self.roster.nodes.iter().filter_map(|node| node.0.fixed());
            others.all(|other| other.is_ipv6() == address.is_ipv6())
        };
        match own.fixed().filter(suits) {
            Some(address) => vec![address],
            None => vec![(Ipv6Addr::UNSPECIFIED, own.port()).into(), (Ipv4Addr::UNSPECIFIED, own.port()).into()],
        }
    }
}

fn key_file_name(id: Process) -> String {
    format!("node-{}.key", id.number())
}

fn locate(path: &Path, text: &str, Mistake { span, problem }: Mistake) -> ConfigError {
    let before = text.get(..span.start).unwrap_or_default();
    let column = 1 + before.chars().rev().take_while(|&c| c != '\n').count();
    ConfigError::Mistake { path: path.into(), line: 1 + before.matches('\n').count(), column, problem }
}

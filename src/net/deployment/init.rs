//! Writing the files of a new cluster.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{ConfigError, HostPort, Member, key_file_name};
use crate::Params;
use crate::net::disk::{self, NewFile, WriteError};

/// Writes `cluster.toml` and a new private key for each node into `dir`, and returns the path of
/// the first. It writes all of them or none, and overwrites nothing.
pub fn init(dir: &Path, params: Params, addresses: &[HostPort]) -> Result<PathBuf, ConfigError> {
    if addresses.len() != params.n() {
        let (given, n) = (addresses.len(), params.n());
        return Err(ConfigError::Addresses(format!("{given} addresses were given for n={n}")));
    }
    if let Some([twice, _]) = addresses.iter().array_combinations().find(|[a, b]| a.is_same(b)) {
        return Err(ConfigError::Addresses(format!("two nodes cannot share the address {twice}")));
    }
    let failure = |cause| ConfigError::Write(dir.into(), cause);
    let members = Member::generate(params, addresses.iter().cloned()).map_err(failure)?;
    let cluster = ("cluster.toml".to_owned(), members[0].roster.to_toml(), false);
    let keys = members.iter().map(|member| (key_file_name(member.id), member.key.to_pem(), true));
    let texts = [cluster].into_iter().chain(keys).collect_vec();
    let files = texts
        .iter()
        .map(|(name, text, is_private)| NewFile { name: name.clone(), bytes: text.as_bytes(), is_private: *is_private })
        .collect_vec();

    fs::create_dir_all(dir).map_err(failure)?;
    disk::create_all(dir, &files).map_err(|WriteError { path, cause }| match cause.kind() {
        io::ErrorKind::AlreadyExists => ConfigError::Exists(path),
        _ => ConfigError::Write(path, cause),
    })?;
    Ok(dir.join(&files[0].name))
}

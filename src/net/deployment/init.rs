//! Writing the files of a new cluster.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{ConfigError, HostPort, Member, key_file_name};
use crate::Params;
use crate::net::permissions;

struct NewFile {
    path: PathBuf,
    text: String,
    is_private: bool,
}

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
    let cluster = NewFile { path: dir.join("cluster.toml"), text: members[0].roster.to_toml(), is_private: false };
    let key = |member: &Member| NewFile {
        path: dir.join(key_file_name(member.id)),
        text: member.key.to_pem(),
        is_private: true,
    };
    let files = [cluster].into_iter().chain(members.iter().map(key)).collect_vec();

    fs::create_dir_all(dir).map_err(failure)?;
    let mut created = Vec::new();
    for file in &files {
        if let Err(cause) = file.write(&mut created) {
            created.iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(match cause.kind() {
                io::ErrorKind::AlreadyExists => ConfigError::Exists(file.path.clone()),
                _ => ConfigError::Write(file.path.clone(), cause),
            });
        }
    }
    Ok(files[0].path.clone())
}

impl NewFile {
    fn write(&self, created: &mut Vec<PathBuf>) -> io::Result<()> {
        let mut options = permissions::for_file(self.is_private);
        let mut file = options.write(true).create_new(true).open(&self.path)?;
        created.push(self.path.clone());
        file.write_all(self.text.as_bytes())
    }
}

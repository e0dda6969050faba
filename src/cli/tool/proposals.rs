//! The files of `--propose`, and the folder of `--out`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanBytes;
use itertools::Itertools;

use crate::cli::shared::note;
use crate::net::agreement::Subset;
use crate::net::disk::{self, NewFile};
use crate::protocol::MAX_PROPOSAL_BYTES;
use crate::{Params, Process, ProcessSet, text};

/// A proposal is its file's bytes, whatever they are. `-` is standard input.
pub fn read(path: &Path) -> Result<Arc<[u8]>> {
    let bytes = match is_stdin(path) {
        true => text::read_to_end(io::stdin(), "standard input".as_ref(), MAX_PROPOSAL_BYTES as u64),
        false => text::read_bytes(path, MAX_PROPOSAL_BYTES as u64),
    };
    Ok(bytes.context("cannot propose that")?.into())
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn proposers(subset: &Subset) -> ProcessSet {
    subset.proposals.keys().copied().collect()
}

/// Whose they are, and how long.
pub fn describe(subset: &Subset) -> String {
    let bytes = subset.proposals.values().map(|proposal| proposal.len() as u64).sum();
    format!("the proposals of {}, {} in all", proposers(subset), HumanBytes(bytes))
}

/// Gets each chosen proposal, under its proposer's id. Nothing in it is ever replaced.
pub struct OutputFolder {
    dir: PathBuf,
    params: Params,
}

impl OutputFolder {
    /// Makes sure, before the run, that it can be written and that no `known` proposal would meet another.
    pub fn open<'a>(dir: &Path, params: Params, known: impl IntoIterator<Item = (Process, &'a [u8])>) -> Result<Self> {
        let folder = Self { dir: dir.into(), params };
        for (proposer, proposal) in known {
            folder.admit(proposer, proposal)?;
        }
        ensure!(dir.is_dir() || !dir.exists(), "{} is not a folder", dir.display());
        fs::create_dir_all(dir)
            .and_then(|()| disk::probe(dir))
            .with_context(|| format!("cannot write in {}", dir.display()))?;
        Ok(folder)
    }

    /// The files that are there already, of those of `proposers`.
    pub fn present(&self, proposers: ProcessSet) -> impl Iterator<Item = PathBuf> {
        proposers.iter().map(|proposer| self.path(proposer)).filter(|path| path.symlink_metadata().is_ok())
    }

    /// Returns once all files are on disk. After an error it has written none.
    pub fn write(&self, subset: &Subset) -> Result<()> {
        subset.proposals.iter().try_for_each(|(&proposer, proposal)| self.admit(proposer, proposal))?;
        let files = subset.proposals.iter().map(|(&id, bytes)| NewFile { name: name(id), bytes, is_private: false });
        disk::create_all(&self.dir, &files.collect_vec())?;
        for stale in self.present(self.params.everyone() - proposers(subset)) {
            note(format_args!("{} is from elsewhere: that proposal was not chosen in this run.", stale.display()));
        }
        Ok(())
    }

    fn path(&self, proposer: Process) -> PathBuf {
        self.dir.join(name(proposer))
    }

    /// It is an error if the proposer's file is there, and is anything but this proposal.
    fn admit(&self, proposer: Process, proposal: &[u8]) -> Result<()> {
        if let Some(path) = self.present(proposer.into()).find(|path| !disk::holds(path, proposal)) {
            bail!("{} exists and is not {proposer}'s proposal, so it is not overwritten", path.display());
        }
        Ok(())
    }
}

fn name(proposer: Process) -> String {
    proposer.number().to_string()
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::Round;
    use crate::net::disk::power_cuts::{Image, Watch};

    #[test]
    fn no_crash_leaves_a_torn_or_temporary_file_and_a_set_that_was_written_outlasts_a_power_cut() {
        let (root, params) = (tempfile::tempdir().unwrap(), Params::new(4, 1).unwrap());
        let watch = Watch::new(root.path());
        let proposals = ProcessSet::first(3).iter().map(|id| (id, vec![id.number(); 5000].into())).collect();
        let folder = OutputFolder::open(&root.path().join("new/out"), params, []).unwrap();
        folder.write(&Subset { proposals, round: Round::FIRST }).unwrap();
        let whole: Image = (1..=3).map(|id| (format!("new/out/{id}").into(), vec![id; 5000])).collect();
        assert!(watch.after_power_cut() == whole);
        assert!(watch.remains() == [Image::new(), whole].into());
    }
}

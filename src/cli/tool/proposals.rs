//! The files of `--propose`, and the folder of `--out`.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanBytes;
use tempfile::NamedTempFile;

use crate::cli::shared::note;
use crate::net::agreement::Subset;
use crate::protocol::MAX_PROPOSAL_BYTES;
use crate::{Params, Process, ProcessSet, text};

/// A proposal is its file's bytes, whatever they are.
pub fn read(path: &Path) -> Result<Arc<[u8]>> {
    Ok(text::read_bytes(path, MAX_PROPOSAL_BYTES as u64).context("cannot propose that")?.into())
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
            folder.holds(proposer, proposal)?;
        }
        ensure!(dir.is_dir() || !dir.exists(), "{} is not a folder", dir.display());
        fs::create_dir_all(dir)
            .and_then(|()| folder.draft())
            .with_context(|| format!("cannot write in {}", dir.display()))?;
        Ok(folder)
    }

    /// The files that are there already, of those of `proposers`.
    pub fn present(&self, proposers: ProcessSet) -> impl Iterator<Item = PathBuf> {
        proposers.iter().map(|proposer| self.path(proposer)).filter(|path| path.symlink_metadata().is_ok())
    }

    /// Writes each file whole, and none if one would meet other content.
    pub fn write(&self, subset: &Subset) -> Result<()> {
        subset.proposals.iter().try_for_each(|(&proposer, proposal)| self.holds(proposer, proposal).map(drop))?;
        for (&proposer, proposal) in &subset.proposals {
            let path = self.path(proposer);
            let written = self.draft().and_then(|mut draft| {
                draft.write_all(proposal).and_then(|()| draft.as_file().sync_all())?;
                draft.persist_noclobber(&path).map_err(|failed| failed.error)
            });
            match written {
                Err(error) if error.kind() == ErrorKind::AlreadyExists && self.holds(proposer, proposal)? => {}
                other => drop(other.with_context(|| format!("cannot write {}", path.display()))?),
            }
        }
        for stale in self.present(self.params.everyone() - proposers(subset)) {
            note(format_args!("{} is from elsewhere: that proposal was not chosen in this run.", stale.display()));
        }
        Ok(())
    }

    fn path(&self, proposer: Process) -> PathBuf {
        self.dir.join(proposer.number().to_string())
    }

    /// Whether the proposer's file is there. It is an error if it is anything but this proposal.
    fn holds(&self, proposer: Process, proposal: &[u8]) -> Result<bool> {
        let Some(path) = self.present(proposer.into()).next() else { return Ok(false) };
        if !path.is_file() || !text::read_bytes(&path, proposal.len() as u64).is_ok_and(|bytes| bytes == proposal) {
            bail!("{} exists and is not {proposer}'s proposal, so it is not overwritten", path.display());
        }
        Ok(true)
    }

    fn draft(&self) -> std::io::Result<NamedTempFile> {
        tempfile::Builder::new().make_in(&self.dir, |path| fs::File::create_new(path))
    }
}

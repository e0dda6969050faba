//! Files that outlast a power cut. Every sync goes through here, so that tests can cut the power at each.

mod draft;
#[cfg(all(test, target_os = "linux"))]
pub(crate) mod power_cuts;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use self::draft::Draft;
use crate::text;

pub(crate) struct NewFile<'a> {
    pub(crate) name: String,
    pub(crate) bytes: &'a [u8],
    pub(crate) is_private: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub(crate) struct WriteError {
    pub(crate) path: PathBuf,
    pub(crate) cause: io::Error,
}

/// Returns once all that was written to `file` is on disk. For a directory, that is its names.
pub(super) fn sync(file: &File) -> io::Result<()> {
    #[cfg(all(test, target_os = "linux"))]
    power_cuts::note_sync(file);
    if file.metadata()?.is_dir() { file.sync_all() } else { file.sync_data() }
}

/// Whether a file could be made in `dir`.
pub(crate) fn probe(dir: &Path) -> io::Result<()> {
    Draft::new(dir, false).map(drop)
}

/// Whether `path` is a file with exactly these bytes.
pub(crate) fn holds(path: &Path, bytes: &[u8]) -> bool {
    path.is_file() && text::read_bytes(path, bytes.len() as u64).is_ok_and(|found| found == bytes)
}

/// Puts all `files` in `dir` and on disk, or none. It replaces nothing, and accepts a file that is there with the
/// same bytes. No name appears before all bytes are on disk, so a crash leaves only whole files.
pub(crate) fn create_all(dir: &Path, files: &[NewFile<'_>]) -> Result<(), WriteError> {
    let draft = |file: &NewFile<'_>| {
        let path = dir.join(&file.name);
        let draft = if holds(&path, file.bytes) {
            File::open(&path).and_then(|found| if cfg!(unix) { sync(&found) } else { Ok(()) }).map(|()| None)
        } else {
            Draft::new(dir, file.is_private).and_then(|draft| draft.filled(file.bytes)).map(Some)
        };
        draft.map_err(|cause| WriteError { path, cause })
    };
    let (drafts, mut created): (Vec<_>, _) = (files.iter().map(draft).try_collect()?, Vec::new());
    let named =
        files.iter().zip(drafts).filter_map(|(file, draft)| Some((file, draft?))).try_for_each(|(file, draft)| {
            let path = dir.join(&file.name);
            match draft.persist(&path) {
                Ok(()) => created.push(path),
                // Another node has the same folder.
                Err(_) if holds(&path, file.bytes) => {}
                Err(cause) => return Err(WriteError { path, cause }),
            }
            Ok(())
        });
    named
        .and_then(|()| sync_names(dir).map_err(|cause| WriteError { path: dir.into(), cause }))
        .inspect_err(|_| created.iter().for_each(|path| drop(fs::remove_file(path))))
}

/// Returns once the names in `dir` are on disk, and those that lead to it.
pub(super) fn sync_names(dir: &Path) -> io::Result<()> {
    if cfg!(unix) {
        let dir = fs::canonicalize(Path::new(".").join(dir))?;
        sync(&File::open(&dir)?)?;
        // The directories above may be new too. One that cannot be opened is not.
        dir.ancestors().skip(1).filter_map(|above| File::open(above).ok()).for_each(|above| drop(sync(&above)));
    }
    Ok(())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// The tests of power cuts see only that a sync was asked for. This device refuses one.
    #[test]
    fn a_sync_reaches_the_system() {
        assert_eq!(sync(&File::open("/dev/null").unwrap()).unwrap_err().kind(), io::ErrorKind::InvalidInput);
    }

    #[test]
    fn a_file_in_the_way_leaves_the_folder_as_it_was() {
        let dir = tempfile::tempdir().unwrap();
        let files = ["same", "new", "other"].map(|name| NewFile { name: name.into(), bytes: b"x", is_private: false });
        fs::write(dir.path().join("same"), "x").unwrap();
        fs::write(dir.path().join("other"), "y").unwrap();
        assert_eq!(create_all(dir.path(), &files).unwrap_err().path, dir.path().join("other"));
        let left = power_cuts::Watch::new(dir.path()).after_kill();
        assert_eq!(left, [("same".into(), b"x".into()), ("other".into(), b"y".into())].into());
    }
}

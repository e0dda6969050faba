//! A file that gets its name only once it is whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use tempfile::TempPath;

use crate::net::permissions;

pub(super) struct Draft {
    file: File,
    /// Only where the system has no files without a name. A process that is killed leaves it behind.
    temporary: Option<TempPath>,
}

impl Draft {
    pub(super) fn new(dir: &Path, is_private: bool) -> io::Result<Self> {
        unnamed::open(dir, is_private)
            .map_or_else(|| Self::named(dir, is_private), |file| Ok(Self { file, temporary: None }))
    }

    fn named(dir: &Path, is_private: bool) -> io::Result<Self> {
        let create = |path: &Path| permissions::for_file(is_private).write(true).create_new(true).open(path);
        let (file, path) = tempfile::Builder::new().make_in(dir, create)?.into_parts();
        Ok(Self { file, temporary: Some(path) })
    }

    pub(super) fn filled(mut self, bytes: &[u8]) -> io::Result<Self> {
        self.file.write_all(bytes)?;
        super::sync(&self.file).map(|()| self)
    }

    /// Fails if the name is taken.
    pub(super) fn persist(self, path: &Path) -> io::Result<()> {
        match self.temporary {
            Some(temporary) => temporary.persist_noclobber(path).map_err(|failed| failed.error),
            None => unnamed::link(&self.file, path),
        }
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::PathBuf;

    use rustix::fs::{AtFlags, CWD, OFlags, linkat};

    use super::*;

    pub(super) fn open(dir: &Path, is_private: bool) -> Option<File> {
        let file = permissions::for_file(is_private).write(true).custom_flags(OFlags::TMPFILE.bits() as i32).open(dir);
        file.ok().filter(|file| handle(file).exists())
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    pub(in crate::net::disk) fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(all(test, target_os = "linux"))]
pub(super) use self::unnamed::handle;

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::*;

    pub(super) fn open(_: &Path, _: bool) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_kind_of_draft_replaces_nothing_and_leaves_nothing() {
        for draft in [Draft::new, Draft::named] {
            let dir = tempfile::tempdir().unwrap();
            let write = |bytes| draft(dir.path(), false)?.filled(bytes)?.persist(&dir.path().join("file"));
            write(b"first").unwrap();
            assert_eq!(write(b"other").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(std::fs::read(dir.path().join("file")).unwrap(), b"first");
            assert_eq!(dir.path().read_dir().unwrap().count(), 1);
        }
    }
}

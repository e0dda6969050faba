//! What a folder would hold after a power cut, in which all that was not synced is lost.
//!
//! That changes only with a sync, so a cut on either side of each sync stands for a cut at every write.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempDir;

use super::draft::handle;

/// The files under a folder.
pub(crate) type Image = BTreeMap<PathBuf, Vec<u8>>;

type Inode = u64;

/// By the folder that is watched.
static DISKS: Mutex<BTreeMap<PathBuf, Disk>> = Mutex::new(BTreeMap::new());

#[derive(Default)]
struct Disk {
    /// As last synced. The file is kept open, so that no other gets its inode.
    bytes: HashMap<Inode, (File, Vec<u8>)>,
    names: HashMap<Inode, Vec<Entry>>,
    remains: BTreeSet<Image>,
}

#[derive(Clone)]
struct Entry {
    name: OsString,
    inode: Inode,
    is_dir: bool,
}

/// How much of what was not synced is lost.
#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Nothing,
    /// A file system may store a name before the file's bytes.
    Bytes,
    BytesAndNames,
}

fn entries(dir: &Path) -> Vec<Entry> {
    let entry = |found: fs::DirEntry| {
        let metadata = found.metadata().unwrap();
        Entry { name: found.file_name(), inode: metadata.ino(), is_dir: metadata.is_dir() }
    };
    dir.read_dir().unwrap().map(Result::unwrap).map(entry).collect()
}

impl Disk {
    fn image(&self, dir: &Path, loss: Loss) -> Image {
        let synced = || self.names.get(&dir.metadata().unwrap().ino()).cloned().unwrap_or_default();
        let mut image = Image::new();
        for Entry { name, inode, is_dir } in if loss == Loss::BytesAndNames { synced() } else { entries(dir) } {
            let (path, name) = (dir.join(&name), PathBuf::from(name));
            if is_dir {
                image.extend(self.image(&path, loss).into_iter().map(|(within, bytes)| (name.join(within), bytes)));
            } else if loss == Loss::Nothing {
                image.insert(name, fs::read(path).unwrap());
            } else {
                image.insert(name, self.bytes.get(&inode).map(|(_, bytes)| bytes.clone()).unwrap_or_default());
            }
        }
        image
    }

    fn crash(&mut self, root: &Path) {
        let images = [Loss::Nothing, Loss::Bytes, Loss::BytesAndNames].map(|loss| self.image(root, loss));
        self.remains.extend(images);
    }
}

fn disks() -> MutexGuard<'static, BTreeMap<PathBuf, Disk>> {
    DISKS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn note_sync(file: &File) {
    let (handle, metadata, mut disks) = (handle(file), file.metadata().unwrap(), disks());
    let path = fs::read_link(&handle).unwrap();
    let Some((root, disk)) = disks.iter_mut().find(|(root, _)| path.starts_with(root)) else { return };
    disk.crash(root);
    if metadata.is_dir() {
        disk.names.insert(metadata.ino(), entries(&path));
    } else {
        disk.bytes.insert(metadata.ino(), (file.try_clone().unwrap(), fs::read(handle).unwrap()));
    }
    disk.crash(root);
}

/// Follows the syncs under a folder, of which nothing is on disk at first.
pub(crate) struct Watch(PathBuf);

impl Watch {
    pub(crate) fn new(root: &Path) -> Self {
        let root = root.canonicalize().unwrap();
        disks().insert(root.clone(), Disk::default());
        Self(root)
    }

    pub(crate) fn after_power_cut(&self) -> Image {
        disks()[&self.0].image(&self.0, Loss::BytesAndNames)
    }

    pub(crate) fn after_kill(&self) -> Image {
        disks()[&self.0].image(&self.0, Loss::Nothing)
    }

    /// All that a kill or a power cut could have left since the last call.
    pub(crate) fn remains(&self) -> BTreeSet<Image> {
        let mut disks = disks();
        let disk = disks.get_mut(&self.0).unwrap();
        disk.crash(&self.0);
        std::mem::take(&mut disk.remains)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        disks().remove(&self.0);
    }
}

/// A new folder with these files.
pub(crate) fn restore(image: &Image) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (path, bytes) in image.iter().map(|(path, bytes)| (dir.path().join(path), bytes)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    dir
}

//! An append-only file of checksummed frames.
//!
//! Each frame is followed by the file's seal, which is written only once the frame is on disk. So a
//! bad frame with no seal after it is a write that never finished, on which nothing depends, and is
//! cut off. One with a seal after it is damage. Log crates cut off both, and a node that forgot what
//! it had acted on could contradict itself.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use ring::digest::{SHA256, digest};

use super::StateError;
use crate::net::disk::{self, NewFile};
use crate::net::permissions;

pub(super) const VERSION: u32 = 1;

pub(super) const NAME: &str = "log";

const MAGIC: &[u8] = b"abalab state";

/// Random, so that no peer can get it into a frame.
type Seal = [u8; 8];

type Checksum = [u8; 8];

pub(in crate::net) struct Log {
    file: File,
    seal: Seal,
    /// The system releases it however the process ends.
    _lock: File,
}

/// The frames after the first.
pub(in crate::net) struct Past {
    bytes: Vec<u8>,
    frames: Vec<Range<usize>>,
}

impl Past {
    pub(in crate::net) fn groups(&self) -> Vec<&[u8]> {
        self.frames.iter().map(|frame| &self.bytes[frame.clone()]).collect()
    }
}

impl Log {
    /// Opens the log in `dir`, or makes one with the `fresh` header. It changes an existing one only
    /// after `accept` has passed its header.
    pub(super) fn open<T>(
        dir: &Path,
        fresh: &[u8],
        accept: impl FnOnce(&[u8]) -> Result<T, StateError>,
    ) -> Result<(T, Self, Past), StateError> {
        let (lock, path) = (lock(dir)?, dir.join(NAME));
        match path.symlink_metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => create(dir, fresh).map_err(StateError::Write)?,
            _ if !path.is_file() => return Err(StateError::Unrecognised),
            _ => {}
        }
        let mut file = File::options().read(true).write(true).open(&path).map_err(StateError::Open)?;
        let (bytes, start) = read(&mut file)?;
        let first = frame_at(&bytes, start).ok_or(StateError::Damaged(start))?;
        let (&seal, header) = bytes[first.clone()].split_first_chunk().ok_or(StateError::Unrecognised)?;
        let accepted = accept(header)?;

        let (mut frames, mut end, mut is_sealed) = (Vec::new(), first.end, true);
        while is_sealed && let Some(frame) = frame_at(&bytes, end) {
            is_sealed = bytes[frame.end..].starts_with(&seal);
            end = frame.end + if is_sealed { seal.len() } else { 0 };
            frames.push(frame);
        }
        if bytes[end..].windows(seal.len()).any(|window| window == seal) {
            return Err(StateError::Damaged(end));
        }
        let mut log = Self { file, seal, _lock: lock };
        log.resume(end as u64, is_sealed).map_err(StateError::Write)?;
        Ok((accepted, log, Past { bytes, frames }))
    }

    /// Cuts off a torn frame. What stays may have reached only the system's cache so far.
    fn resume(&mut self, end: u64, is_sealed: bool) -> io::Result<()> {
        permissions::make_private(&self.file)?;
        self.file.set_len(end)?;
        self.file.seek(SeekFrom::End(0))?;
        disk::sync(&self.file)?;
        if is_sealed { Ok(()) } else { self.file.write_all(&self.seal) }
    }

    /// Returns once `body` is on disk. After an error the log must not be written again.
    pub(in crate::net) fn append(&mut self, body: &[u8]) -> io::Result<()> {
        self.file.write_all(&frame(body)?)?;
        disk::sync(&self.file)?;
        self.file.write_all(&self.seal)
    }
}

fn lock(dir: &Path) -> Result<File, StateError> {
    permissions::create_private_dir(dir).map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => StateError::Open(io::ErrorKind::NotADirectory.into()),
        _ => StateError::Open(error),
    })?;
    let lock = permissions::for_file(true).write(true).create(true).open(dir.join("lock")).map_err(StateError::Open)?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => Err(StateError::InUse),
        Err(TryLockError::Error(error)) => Err(StateError::Open(error)),
    }
}

/// The log appears with its whole header or not at all.
fn create(dir: &Path, header: &[u8]) -> io::Result<()> {
    let first = frame(&[&rand::random::<Seal>()[..], header].concat())?;
    let bytes = &[MAGIC, &VERSION.to_le_bytes(), &first].concat();
    disk::create_all(dir, &[NewFile { name: NAME.into(), bytes, is_private: true }]).map_err(|error| error.cause)
}

/// The whole file, and where its first frame starts.
fn read(file: &mut File) -> Result<(Vec<u8>, usize), StateError> {
    let (mut bytes, start) = (Vec::new(), MAGIC.len() + size_of_val(&VERSION));
    Read::take(&mut *file, start as u64).read_to_end(&mut bytes).map_err(StateError::Open)?;
    match bytes.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk).copied().map(u32::from_le_bytes) {
        Some(VERSION) => file.read_to_end(&mut bytes).map_err(StateError::Open)?,
        Some(other) => return Err(StateError::Version(other)),
        None if MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) => {
            return Err(StateError::Damaged(bytes.len()));
        }
        None => return Err(StateError::Unrecognised),
    };
    Ok((bytes, start))
}

fn checksum(body: &[u8]) -> Checksum {
    digest(&SHA256, body).as_ref().first_chunk().copied().unwrap_or_default()
}

fn frame(body: &[u8]) -> io::Result<Vec<u8>> {
    let length = u32::try_from(body.len()).map_err(io::Error::other)?;
    Ok([&length.to_le_bytes()[..], &checksum(body), body].concat())
}

/// The body of the frame at `start`, if that is whole.
fn frame_at(bytes: &[u8], start: usize) -> Option<Range<usize>> {
    let (length, rest) = bytes[start..].split_first_chunk()?;
    let (expected, rest) = rest.split_first_chunk()?;
    let (body, start) = (rest.get(..u32::from_le_bytes(*length) as usize)?, bytes.len() - rest.len());
    (checksum(body) == *expected).then(|| start..start + body.len())
}

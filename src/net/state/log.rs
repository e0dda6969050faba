//! An append-only file of checksummed frames.
//!
//! Each frame is followed by the file's seal, which is written only once the frame is on disk. So a
//! bad frame with no seal after it is a write that never finished, on which nothing depends, and is
//! cut off. One with a seal after it is damage. Log crates cut off both, and a node that forgot what
//! it had acted on could contradict itself.

use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use ring::digest::{Context, SHA256, digest};

use super::StateError;
use crate::net::disk::{self, NewFile};
use crate::net::permissions;

/// Version 1 has the same form. It may hold messages that a node now drops unstored.
pub(super) const VERSION: u32 = 2;

pub(super) const NAME: &str = "log";

const MAGIC: &[u8] = b"abalab state";

/// A longer frame is checked before it is read into memory, since its length may be damaged.
const TRUSTED_LENGTH: u64 = 8 << 20;

/// Random, so that no peer can get it into a frame.
type Seal = [u8; 8];

pub(super) type Checksum = [u8; 8];

pub(in crate::net) struct Log {
    file: File,
    seal: Seal,
    /// The system releases it however the process ends.
    _lock: File,
}

/// A log that is being read, one frame at a time. Nothing in it has been changed.
pub(in crate::net) struct Past {
    path: PathBuf,
    reader: BufReader<File>,
    version: u32,
    seal: Seal,
    /// Of the last whole frame, with its seal if it has one.
    end: u64,
    is_sealed: bool,
    /// Whether it was made just now, and so is on disk as it is.
    is_new: bool,
    lock: File,
}

impl Past {
    /// Opens the log in `dir`, or makes one with the `fresh` header. Also gives its header.
    pub(super) fn open(dir: &Path, fresh: &[u8]) -> Result<(Vec<u8>, Self), StateError> {
        let (lock, path) = (lock(dir)?, dir.join(NAME));
        let is_new = path.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
        if is_new {
            create(dir, fresh).map_err(StateError::Write)?;
        } else if !path.is_file() {
            return Err(StateError::Unrecognised);
        }
        let mut reader = BufReader::new(File::options().read(true).write(true).open(&path).map_err(StateError::Open)?);
        let (version, start) = read_version(&mut reader)?;
        let first = read_frame(&mut reader).map_err(StateError::Open)?.ok_or(StateError::Damaged(start))?;
        let (&seal, header) = first.split_first_chunk().ok_or(StateError::Unrecognised)?;
        let end = reader.stream_position().map_err(StateError::Open)?;
        Ok((header.into(), Self { path, reader, version, seal, end, is_sealed: true, is_new, lock }))
    }

    /// Whether it was begun by a release that stored more of what faulty peers send.
    pub(in crate::net) fn is_unfiltered(&self) -> bool {
        self.version == 1
    }

    /// Hands `take` each frame after the first.
    pub(in crate::net) fn read(
        &mut self,
        mut take: impl FnMut(&[u8]) -> Result<(), StateError>,
    ) -> Result<(), StateError> {
        while let Some(group) = self.next_group().map_err(StateError::Open)? {
            take(&group)?;
        }
        match self.has_later_seal().map_err(StateError::Open)? {
            true => Err(StateError::Damaged(self.end as usize)),
            false => Ok(()),
        }
    }

    fn next_group(&mut self) -> io::Result<Option<Vec<u8>>> {
        let Some(group) = (if self.is_sealed { read_frame(&mut self.reader)? } else { None }) else { return Ok(None) };
        self.end = self.reader.stream_position()?;
        self.is_sealed = read_up_to(&mut self.reader, self.seal.len() as u64)? == self.seal;
        self.end += if self.is_sealed { self.seal.len() as u64 } else { 0 };
        Ok(Some(group))
    }

    fn has_later_seal(&mut self) -> io::Result<bool> {
        self.reader.seek(SeekFrom::Start(self.end))?;
        let mut bytes = Vec::new();
        while (&mut self.reader).take(1 << 16).read_to_end(&mut bytes)? > 0 {
            if bytes.windows(self.seal.len()).any(|window| window == self.seal) {
                return Ok(true);
            }
            bytes.drain(..bytes.len().saturating_sub(self.seal.len()));
        }
        Ok(false)
    }

    /// Cuts off what [`Self::read`] has left. What stays may have reached only the system's cache so far.
    pub(in crate::net) fn resume(self) -> io::Result<Log> {
        let Self { path, reader, seal, end, is_sealed, is_new, lock, .. } = self;
        let mut file = reader.into_inner();
        if let torn @ 1.. = file.metadata()?.len().saturating_sub(end) {
            tracing::warn!(
                "cuts off the last {torn} bytes of {}, from byte {end}. If a crash left them unfinished, nothing \
                 depends on them; if they were damaged, this node may now contradict what it has sent",
                path.display()
            );
        }
        if !is_new {
            permissions::make_private(&file)?;
            file.set_len(end)?;
            disk::sync(&file)?;
            disk::sync_names(path.parent().unwrap_or(&path))?;
        }
        file.seek(SeekFrom::End(0))?;
        if !is_sealed {
            file.write_all(&seal)?;
        }
        Ok(Log { file, seal, _lock: lock })
    }
}

impl Log {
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

/// Also gives where the first frame starts.
fn read_version(reader: &mut impl Read) -> Result<(u32, usize), StateError> {
    let bytes = read_up_to(reader, (MAGIC.len() + size_of_val(&VERSION)) as u64).map_err(StateError::Open)?;
    match bytes.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk).copied().map(u32::from_le_bytes) {
        Some(version @ 1..=VERSION) => Ok((version, bytes.len())),
        Some(other) => Err(StateError::Version(other)),
        None if MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) => Err(StateError::Damaged(bytes.len())),
        None => Err(StateError::Unrecognised),
    }
}

fn read_up_to(reader: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(TRUSTED_LENGTH) as usize);
    reader.take(length).read_to_end(&mut bytes).map(|_| bytes)
}

pub(super) fn checksum(body: &[u8]) -> Checksum {
    digest(&SHA256, body).as_ref().first_chunk().copied().unwrap_or_default()
}

fn frame(body: &[u8]) -> io::Result<Vec<u8>> {
    let length = u32::try_from(body.len()).map_err(io::Error::other)?;
    Ok([&length.to_le_bytes()[..], &checksum(body), body].concat())
}

/// The body of the next frame, if that is whole.
fn read_frame(reader: &mut BufReader<File>) -> io::Result<Option<Vec<u8>>> {
    let head = read_up_to(reader, (size_of::<u32>() + size_of::<Checksum>()) as u64)?;
    let Some((length, expected)) = head.split_first_chunk() else { return Ok(None) };
    let length = u32::from_le_bytes(*length).into();
    if length > TRUSTED_LENGTH {
        let (start, mut body, mut digest) = (reader.stream_position()?, reader.take(length), Context::new(&SHA256));
        while let piece @ [_, ..] = body.fill_buf()? {
            digest.update(piece);
            let count = piece.len();
            body.consume(count);
        }
        if !digest.finish().as_ref().starts_with(expected) {
            return Ok(None);
        }
        reader.seek(SeekFrom::Start(start))?;
    }
    Ok(Some(read_up_to(reader, length)?).filter(|body| body.len() as u64 == length && checksum(body) == expected))
}

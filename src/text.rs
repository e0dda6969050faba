//! Reading text files as editors and shells really save them.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

const MAX_PARSED_BYTES: u64 = 256 << 20;
const MAX_QUOTED_BYTES: usize = 600;

/// Why a file could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The system refused.
    #[error("cannot read {path}: {cause}", path = .0.display(), cause = .1)]
    Io(PathBuf, io::Error),
    /// It has more than this many bytes.
    #[error("{path} is larger than the limit of {limit} bytes", path = .0.display(), limit = .1)]
    TooLarge(PathBuf, u64),
    /// Its bytes are not text.
    #[error("{path} is not UTF-8 or UTF-16 text", path = .0.display())]
    NotText(PathBuf),
}

/// Reads at most `max_bytes` of UTF-8 or UTF-16, with or without a byte order mark. Lines end in
/// `\n` in the result.
pub fn read(path: &Path, max_bytes: u64) -> Result<String, ReadError> {
    decode(&read_bytes(path, max_bytes)?).ok_or_else(|| ReadError::NotText(path.into()))
}

/// As [`read`], for a format in which only comments go beyond ASCII. It may be in any code page, whose other
/// characters become U+FFFD.
#[cfg(feature = "net")]
pub(crate) fn read_ascii(path: &Path, max_bytes: u64) -> Result<String, ReadError> {
    let bytes = read_bytes(path, max_bytes)?;
    let legacy = || decode(String::from_utf8_lossy(&bytes).as_bytes()).filter(|_| !bytes.contains(&0));
    decode(&bytes).or_else(legacy).ok_or_else(|| ReadError::NotText(path.into()))
}

/// Reads a file of at most `max_bytes` as it is.
pub(crate) fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, ReadError> {
    read_to_end(File::open(path).map_err(|cause| ReadError::Io(path.into(), cause))?, path, max_bytes)
}

/// As [`read_bytes`], from a source that errors call `path`.
pub(crate) fn read_to_end(source: impl Read, path: &Path, max_bytes: u64) -> Result<Vec<u8>, ReadError> {
    let mut bytes = Vec::new();
    source
        .take(max_bytes.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|cause| ReadError::Io(path.into(), cause))?;
    if bytes.len() as u64 > max_bytes {
        return Err(ReadError::TooLarge(path.into(), max_bytes));
    }
    Ok(bytes)
}

/// Parses JSON that may hold values of any shape. Those take up to eighty times their text in memory,
/// so text with too many of them is refused first.
pub(crate) fn json<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    let cost = |byte| match byte {
        b'{' => 640,
        b'[' => 128,
        b',' => 64,
        _ => 1,
    };
    if text.bytes().map(cost).sum::<u64>() > MAX_PARSED_BYTES {
        let limit = MAX_PARSED_BYTES >> 20;
        return Err(serde::de::Error::custom(format!("its values would take more than {limit} MiB of memory")));
    }
    serde_json::from_str(text)
}

/// The "kind" that a JSON file names, found without keeping the rest of it.
#[cfg(feature = "stack")]
pub(crate) fn kind(text: &str) -> Option<String> {
    #[derive(serde::Deserialize)]
    struct Header {
        kind: String,
    }
    serde_json::from_str(text).ok().map(|Header { kind }| kind)
}

/// The start and the end of a text that may quote any amount of input.
pub(crate) fn excerpt(text: impl Display) -> String {
    let (text, half) = (text.to_string(), MAX_QUOTED_BYTES / 2);
    if text.len() <= MAX_QUOTED_BYTES {
        return text;
    }
    format!("{} … {}", &text[..text.floor_char_boundary(half)], &text[text.ceil_char_boundary(text.len() - half)..])
}

fn decode(bytes: &[u8]) -> Option<String> {
    // Our formats start with an ASCII character, which gives unmarked UTF-16 away.
    let unmarked = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((unmarked, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    Some(text.replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_reads_alike() {
        for saved in ["a ⊥\nb\n", "a ⊥\r\nb\r\n", "\u{feff}a ⊥\r\nb\r"] {
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Some("a ⊥\nb\n"));
            }
        }
        assert_eq!(decode(b"a\xff"), None);
    }

    #[test]
    fn the_limit_is_exact() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "1234").unwrap();
        assert_eq!(read(file.path(), 4).unwrap(), "1234");
        assert!(matches!(read(file.path(), 3), Err(ReadError::TooLarge(..))));
    }
}

//! The log under every cut and every changed byte.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::{Log, Past, StateError};

pub(super) const GROUPS: [&[u8]; 3] = [b"first", b"second", b"third"];

/// A frame's length and checksum, and a seal.
const HEAD: usize = 12;
const SEAL: usize = 8;

pub(super) fn open(dir: &Path) -> Result<(Log, Vec<Vec<u8>>), StateError> {
    let (mut past, mut groups) = (Past::open(dir, b"header")?.1, Vec::new());
    past.read(|group| {
        groups.push(group.to_vec());
        Ok(())
    })?;
    Ok((past.resume().unwrap(), groups))
}

/// A log with all groups, and its size with none.
fn written() -> (TempDir, Vec<u8>, usize) {
    let dir = TempDir::new().unwrap();
    let read = || fs::read(dir.path().join("log")).unwrap();
    let (mut log, empty) = (open(dir.path()).unwrap().0, read().len());
    GROUPS.iter().for_each(|group| log.append(group).unwrap());
    let bytes = read();
    (dir, bytes, empty)
}

#[test]
fn a_write_that_stopped_anywhere_leaves_the_whole_groups_and_a_log_that_goes_on() {
    let (dir, bytes, empty) = written();
    // A power cut may leave zeros or old data where the write was to go.
    for (cut, tail) in itertools::iproduct!(empty..=bytes.len(), [&[][..], &[0; 40], &[0xa5; 40]]) {
        let torn = [&bytes[..cut], tail].concat();
        let intact = torn.iter().zip(&bytes).take_while(|(a, b)| a == b).count();
        fs::write(dir.path().join("log"), torn).unwrap();
        let mut end = empty;
        let whole = GROUPS.iter().take_while(|group| {
            end += HEAD + group.len() + SEAL;
            end - SEAL <= intact
        });
        let mut expected: Vec<_> = whole.map(|group| group.to_vec()).collect();
        let (mut log, groups) = open(dir.path()).unwrap();
        assert_eq!(groups, expected, "cut at {cut}");
        log.append(b"more").unwrap();
        drop(log);
        expected.push(b"more".to_vec());
        assert_eq!(open(dir.path()).unwrap().1, expected, "cut at {cut}");
    }
}

#[test]
fn any_changed_byte_is_refused_and_left_alone_even_in_the_last_group() {
    let (dir, bytes, _) = written();
    for place in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[place] ^= 0x10;
        fs::write(dir.path().join("log"), &damaged).unwrap();
        match open(dir.path()) {
            // The last seal holds no data.
            Ok((_, groups)) => assert!(place >= bytes.len() - SEAL && groups == GROUPS, "byte {place}"),
            Err(StateError::Damaged(_) | StateError::Unrecognised | StateError::Version(_)) => {
                assert_eq!(fs::read(dir.path().join("log")).unwrap(), damaged);
            }
            Err(other) => panic!("byte {place}: {other}"),
        }
    }
}

#[test]
fn a_log_without_its_whole_header_is_damaged() {
    let (dir, bytes, empty) = written();
    for cut in 0..empty {
        fs::write(dir.path().join("log"), &bytes[..cut]).unwrap();
        assert!(matches!(open(dir.path()), Err(StateError::Damaged(_))), "cut at {cut}");
    }
}

#[test]
fn a_long_group_comes_back_and_a_seal_is_found_however_far_behind_the_damage() {
    let (dir, bytes, _) = written();
    let (path, long) = (dir.path().join("log"), vec![7; 9 << 20]);
    open(dir.path()).unwrap().0.append(&long).unwrap();
    assert!(open(dir.path()).unwrap().1.last() == Some(&long));
    let mut damaged = fs::read(&path).unwrap();
    damaged[bytes.len() + HEAD] ^= 1;
    fs::write(&path, damaged).unwrap();
    assert!(matches!(open(dir.path()), Err(StateError::Damaged(at)) if at == bytes.len()));
    // The search reads 64 KiB at a time.
    fs::write(&path, [&bytes[..], &[0; (1 << 16) - 3], &bytes[bytes.len() - SEAL..]].concat()).unwrap();
    assert!(matches!(open(dir.path()), Err(StateError::Damaged(at)) if at == bytes.len()));
}

//! The log, with a power cut at every write.
#![cfg(target_os = "linux")]

use std::fs;

use super::tests::{GROUPS, open};
use crate::net::disk::power_cuts::{Image, Watch, restore};

fn groups(image: &Image) -> Vec<Vec<u8>> {
    open(&restore(image).path().join("new/state")).unwrap().1
}

#[test]
fn no_power_cut_loses_a_group_that_was_appended_or_keeps_the_log_from_opening() {
    let root = tempfile::tempdir().unwrap();
    let watch = Watch::new(root.path());
    let mut log = open(&root.path().join("new/state")).unwrap().0;
    assert!(watch.remains().iter().all(|image| groups(image).is_empty()));
    for (count, group) in GROUPS.iter().enumerate() {
        log.append(group).unwrap();
        assert_eq!(groups(&watch.after_power_cut()), GROUPS[..=count]);
        for found in watch.remains().iter().map(groups) {
            assert!(found == GROUPS[..count] || found == GROUPS[..=count], "{found:?}");
        }
    }
}

/// A node acts on all that it finds after a kill, and that may have reached only the system's cache.
#[test]
fn a_log_that_has_been_opened_outlasts_a_power_cut() {
    let (earlier, root) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    open(earlier.path()).unwrap().0.append(GROUPS[0]).unwrap();
    let (watch, dir) = (Watch::new(root.path()), root.path().join("new/state"));
    fs::create_dir_all(&dir).unwrap();
    fs::copy(earlier.path().join("log"), dir.join("log")).unwrap();
    open(&dir).unwrap();
    assert_eq!(groups(&watch.after_power_cut()), GROUPS[..1]);
}

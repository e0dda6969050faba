//! A whole member, with a power cut at every write. It is alone in its cluster, so that each run is short.
#![cfg(target_os = "linux")]

use std::path::Path;

use super::{Decision, MemberReport, propose};
use crate::net::disk::power_cuts::{Image, Watch, restore};
use crate::net::{Member, Options};
use crate::protocol::Order;
use crate::{Bit, Params};

fn run<T>(member: &Member, root: &Path, report: impl FnOnce(MemberReport<Decision>) -> T) -> T {
    let (state, listen) = (Some(root.join("new/state")), "127.0.0.1:0".parse().ok());
    propose(member, Bit::One, &Options { state, listen, order: Order::Paper, ..Options::default() }, report).unwrap()
}

#[test]
fn a_member_goes_on_after_any_power_cut_and_never_forgets_what_it_has_reported() {
    let member = Member::generate(Params::new(1, 0).unwrap(), ["127.0.0.1:1".parse().unwrap()]).unwrap().remove(0);
    let root = tempfile::tempdir().unwrap();
    let watch = Watch::new(root.path());
    let (first, reported) = run(&member, root.path(), |report| (report, watch.after_power_cut()));
    assert!(first.decision.is_some() && !first.is_stored);
    let again = |image: &Image| run(&member, restore(image).path(), |report| (report.decision, report.is_stored));

    for lost in ["new/state/log", "new/state/result"] {
        let mut image = reported.clone();
        image.remove(Path::new(lost)).expect(lost);
        assert_eq!(again(&image), (first.decision, true), "without {lost}");
    }
    let remains = watch.remains();
    assert!(remains.len() > 4 && remains.iter().all(|image| again(image).0 == first.decision));
}

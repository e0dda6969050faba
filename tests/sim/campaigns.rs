//! Threads, shards and limits.

use std::sync::atomic::Ordering;
use std::time::Instant;

use abalab::check::Stop;
use abalab::sim::{Adversary, Campaign, MergeError, ScenarioError, Scheduler, Summary};

use crate::{broken, scenario};

/// Some of these runs fail, so the choice of the reported failure is tested too.
fn summary(threads: usize, shard: Option<&str>) -> Summary {
    let mut scenario = broken("votes-low", Adversary::Mixed);
    scenario.scheduler = Scheduler::Mixed;
    let mut campaign = Campaign::new(7, 50);
    (campaign.threads, campaign.shard) = (threads, shard.map(|shard| shard.parse().unwrap()));
    campaign.run(&scenario, |_| {}).unwrap()
}

#[test]
fn neither_threads_nor_shards_change_the_result() {
    let whole = summary(1, None);
    assert!(whole.is_complete() && (2..50).contains(&whole.violations), "{whole}");
    assert_eq!(summary(5, None), whole);
    assert_eq!(Summary::merge(["3/3", "1/3", "2/3"].map(|shard| summary(2, Some(shard))).into()), Ok(whole));
}

#[test]
fn only_distinct_shards_of_one_campaign_merge() {
    let first = summary(1, Some("1/10"));
    let with = |change: fn(&mut Summary)| {
        let mut second = summary(1, Some("2/10"));
        change(&mut second);
        Summary::merge(vec![first.clone(), second])
    };
    assert!(with(|_| {}).is_ok_and(|merged| merged.runs == 10 && !merged.is_complete()));
    assert_eq!(with(|second| second.seed += 1), Err(MergeError::Different));
    assert_eq!(with(|second| second.scenario.round_limit += 1), Err(MergeError::Different));
    assert_eq!(with(|second| second.shard = None), Err(MergeError::NotAShard));
    assert!(matches!(with(|second| second.shard = "1/10".parse().ok()), Err(MergeError::Twice(_))));
    assert!(matches!(with(|second| second.runs = u64::MAX), Err(MergeError::Inconsistent(_))));
}

#[test]
fn an_interrupt_stops_a_campaign_of_short_runs() {
    let mut campaign = Campaign::new(0, 1000);
    campaign.threads = 1;
    let interrupt = |summary: &Summary| campaign.interrupt.store(summary.runs >= 3, Ordering::Relaxed);
    let summary = campaign.run(&scenario(4, Adversary::Silent), interrupt).unwrap();
    assert_eq!((summary.runs, summary.stopped), (3, Some(Stop::Interrupted)));
}

#[test]
fn a_deadline_stops_a_long_run() {
    let mut campaign = Campaign::new(0, 1);
    campaign.deadline = Some(Instant::now() + std::time::Duration::from_millis(50));
    let summary = campaign.run(&scenario(64, Adversary::SplitSecret), |_| {}).unwrap();
    assert_eq!((summary.runs, summary.stopped), (0, Some(Stop::Timeout)));
}

#[test]
fn the_seeds_must_fit() {
    let run = |seed, runs| Campaign::new(seed, runs).run(&scenario(4, Adversary::None), |_| {}).map(|it| it.runs);
    assert_eq!(
        [run(u64::MAX, 1), run(u64::MAX, 2), run(0, 0)],
        [Ok(1), Err(ScenarioError::Runs), Err(ScenarioError::Runs)]
    );
}

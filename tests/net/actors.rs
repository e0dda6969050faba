//! Users' own actors on the runtime.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use abalab::address::Address;
use abalab::net::{self, Error, Member, Options, Outcome};
use abalab::{Params, Process, ProcessSet};
use itertools::Itertools;
use stateright::actor::{Actor, Id, Out};

use crate::deployment::{Deployment, PATIENCE};

/// Far more than fit in a window.
const COUNT: u32 = 100;

type Deed = fn(&mut Out<Sorter>);

/// Sends `COUNT` numbers, highest first, and takes each sender's only from the lowest up.
#[derive(Clone, Debug)]
pub struct Sorter {
    to: Vec<Address>,
    also: Deed,
}

impl Actor for Sorter {
    type Msg = (u32, Vec<u8>);
    type State = [u32; 4];
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> [u32; 4] {
        for (&to, number) in self.to.iter().cartesian_product((0..COUNT).rev()) {
            out.send(to.into(), (number, Vec::new()));
        }
        [0; 4]
    }

    fn on_msg(&self, _: Id, next: &mut Cow<[u32; 4]>, from: Id, msg: Self::Msg, out: &mut Out<Self>) {
        if msg.0 != next[usize::from(from)] {
            return out.send(Address::Later.into(), msg);
        }
        next.to_mut()[usize::from(from)] += 1;
        out.send(Address::Host.into(), msg);
        (self.also)(out);
    }
}

pub fn options(timeout: Duration) -> Options {
    let mut options = Options::default();
    (options.timeout, options.linger) = (timeout, timeout);
    options
}

fn run(sorter: Sorter, present: usize, timeout: Duration) -> Result<Vec<Outcome<Sorter>>, Error> {
    let actor = |process: Process| (process.index() < present).then(|| sorter.clone());
    let is_done = move |_: &_, outputs: &[_]| outputs.len() == present * COUNT as usize;
    net::run_loopback(Params::new(4, 1).unwrap(), actor, is_done, &options(timeout))
}

pub fn broadcaster(also: Deed) -> Sorter {
    Sorter { to: vec![Address::Everyone], also }
}

#[test]
fn messages_to_processes_and_to_everyone_arrive_and_deferred_ones_return() {
    let each = Params::new(4, 1).unwrap().everyone().iter().map(Address::Process).collect();
    for to in [each, vec![Address::Everyone]] {
        let outcomes = run(Sorter { to, also: |_| {} }, 3, PATIENCE).unwrap();
        assert_eq!(outcomes.len(), 3);
        assert!(outcomes.iter().all(|outcome| outcome.done && outcome.state == [COUNT, COUNT, COUNT, 0]));
    }
}

#[test]
fn a_broadcast_needs_a_quorum() {
    let outcomes = run(broadcaster(|_| {}), 2, Duration::from_millis(300)).unwrap();
    assert!(outcomes.iter().all(|outcome| !outcome.done && outcome.outputs.is_empty()));
}

#[test]
fn what_the_runtime_does_not_offer_is_an_error() {
    let cases: [(Deed, &str); 5] = [
        (|out| out.send(Id::from(4), (0, vec![])), "none of the 4 processes"),
        (|out| out.send(Address::Later.into(), (0, vec![])), "may defer only"),
        (|out| out.send(Id::from(0), (0, vec![0; 70_000])), "the limit is 61440"),
        (|out| (0..600).for_each(|_| out.send(Id::from(0), (0, vec![0; 60_000]))), "more than 32 MiB"),
        (|_| panic!("on purpose"), "panicked"),
    ];
    for (also, problem) in cases {
        let error = run(broadcaster(also), 4, PATIENCE).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}

/// Runs each process on a thread of its own, behind the relay.
fn run_members<T: Send>(nodes: &Deployment, run: impl Fn(&Member, Options) -> T + Sync) -> Vec<T> {
    let file = nodes.dir.path().join("cluster.toml");
    let run = |process: Process| {
        // The port is free for a moment only.
        let mut options = options(PATIENCE);
        let probe = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        options.listen = probe.local_addr().ok();
        nodes.relay.conditions().seats[process.index()] = options.listen;
        let member = Member::load(&file, process, None).unwrap();
        drop(probe);
        run(&member, options)
    };
    std::thread::scope(|scope| {
        let everyone = ProcessSet::first(nodes.relay.addresses.len());
        let members = everyone.iter().map(|me| scope.spawn(move || run(me))).collect_vec();
        members.into_iter().map(|member| member.join().unwrap()).collect()
    })
}

#[test]
fn members_run_from_a_cluster_file() {
    let run = |member: &Member, options| {
        net::run_member(member, broadcaster(|_| {}), |next, _| *next == [COUNT; 4], &options)
    };
    assert!(run_members(&Deployment::new(4), run).into_iter().all(|outcome| outcome.unwrap().done));
}

/// P2 stops hearing acknowledgements just as it sends far more than its congestion window.
#[test]
fn a_member_that_leaves_a_congested_link_is_not_waited_for() {
    let (nodes, start) = (Deployment::new(2), Instant::now());
    run_members(&nodes, |member, mut options| {
        if member.id() == Process::FIRST {
            let greeter = Sorter { to: vec![Address::Process(Process::from_index(1).unwrap())], also: |_| {} };
            // Nobody hears that it is done, so P2 lingers for long enough to fill the link.
            let conditions = Arc::clone(&nodes.relay.conditions);
            let is_done = move |_: &_, _: &[_]| conditions.lock().unwrap().deaf.is_some();
            return net::run_member(member, greeter, is_done, &options).unwrap();
        }
        let flooder = Sorter { to: vec![], also: |out| out.send(Id::from(0), (COUNT, vec![0; 10_000])) };
        let conditions = Arc::clone(&nodes.relay.conditions);
        let is_done = move |next: &[u32; 4], _: &[_]| {
            conditions.lock().unwrap().deaf = (next[0] > 0).then_some(2);
            next[0] == COUNT
        };
        options.linger = Duration::ZERO;
        net::run_member(member, flooder, is_done, &options).unwrap()
    });
    assert!(start.elapsed() < PATIENCE, "P1 has waited out its linger");
}

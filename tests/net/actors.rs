//! Users' own actors on the runtime.

use std::borrow::Cow;
use std::time::Duration;

use abalab::address::Address;
use abalab::net::{self, Error, Member, Options, Outcome};
use abalab::{Params, Process};
use itertools::Itertools;
use stateright::actor::{Actor, Id, Out};

use crate::deployment::{Deployment, PATIENCE};

/// Far more than fit in a window.
const COUNT: u32 = 100;

type Deed = fn(&mut Out<Sorter>);

/// Sends `COUNT` numbers, highest first, and takes each sender's only from the lowest up.
#[derive(Clone, Debug)]
struct Sorter {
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

fn options(timeout: Duration) -> Options {
    let mut options = Options::default();
    (options.timeout, options.linger) = (timeout, timeout);
    options
}

fn run(sorter: Sorter, present: usize, timeout: Duration) -> Result<Vec<Outcome<Sorter>>, Error> {
    let actor = |process: Process| (process.index() < present).then(|| sorter.clone());
    let is_done = move |_: &_, outputs: &[_]| outputs.len() == present * COUNT as usize;
    net::run_loopback(Params::new(4, 1).unwrap(), actor, is_done, &options(timeout))
}

fn broadcaster(also: Deed) -> Sorter {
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
    let cases: [(Deed, &str); 8] = [
        (|out| out.set_timer((), Duration::ZERO..Duration::MAX), "uses a timer"),
        (|out| out.choose_random("coin", vec![()]), "random choice"),
        (|out| out.save(()), "storage"),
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

#[test]
fn members_run_from_a_cluster_file() {
    let nodes = Deployment::new(4);
    let file = nodes.dir.path().join("cluster.toml");
    let run = |process: Process| {
        // The port is free for a moment only.
        let mut options = options(PATIENCE);
        let probe = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        options.listen = probe.local_addr().ok();
        nodes.relay.conditions().seats[process.index()] = options.listen;
        let member = Member::load(&file, process, None).unwrap();
        drop(probe);
        net::run_member(&member, broadcaster(|_| {}), |next, _| *next == [COUNT; 4], &options).unwrap()
    };
    std::thread::scope(|scope| {
        let members = Params::new(4, 1).unwrap().everyone().iter().map(|me| scope.spawn(move || run(me))).collect_vec();
        assert!(members.into_iter().all(|member| member.join().unwrap().done));
    });
}

//! The gallery's actors in stateright's own `ActorModel`.
//!
//! It gets the easier job: one case, and only the safety property, over the current states.

use std::time::{Duration, Instant};

use abalab::Params;
use itertools::Itertools;
use stateright::actor::{Actor, ActorModel, ActorModelState, Envelope, Id, Network};
use stateright::{Checker, Expectation, Model, UniformChooser};
use sysinfo::{Pid, ProcessesToUpdate, System};

use crate::{bracha, paxos, raft, tendermint};

const MAX_BYTES: u64 = 4 << 30;
/// Raft's runs have no end.
const SIMULATED_STEPS: usize = 300;

/// The time taken, and whether it found the bug or else finished.
pub type Result = (f64, bool);

/// The correct actors, over a network that keeps every message and holds the last process's `lies` from the start.
fn system<A: Actor<Msg: Ord, Timer: Ord> + Clone>(
    node: A,
    correct: usize,
    lies: impl Iterator<Item = A::Msg>,
) -> ActorModel<A> {
    let to_all = |msg: A::Msg| {
        (0..correct).map(move |to| Envelope { src: Id::from(correct), dst: Id::from(to), msg: msg.clone() })
    };
    ActorModel::new((), ())
        .actors(vec![node; correct])
        .init_network(Network::new_unordered_duplicating(lies.flat_map(to_all)))
}

fn shown<A: Actor, V>(state: &ActorModelState<A>, view: fn(&A::State) -> Option<V>) -> Vec<Option<V>> {
    state.actor_states.iter().map(|state| view(state)).collect()
}

/// Its threads cannot be stopped, so the caller should exit.
fn watch<M: Model>(checker: &impl Checker<M>, started: Instant, limit: Duration) -> Result {
    let (mut system, pid) =
        (System::new().expect("a platform that tells its memory"), Pid::from_u32(std::process::id()));
    while !checker.is_done()
        && started.elapsed() < limit
        && system.process(pid).is_none_or(|it| it.memory() < MAX_BYTES)
    {
        std::thread::sleep(Duration::from_millis(5));
        system.refresh_processes(ProcessesToUpdate::Some(&[pid]), false);
    }
    (started.elapsed().as_secs_f64(), checker.is_done())
}

fn search<A>(model: ActorModel<A>, simulates: bool, limit: Duration) -> Result
where
    A: Actor<Msg: Ord + Send + Sync, State: Send + Sync, Timer = (), Random = (), Storage: Send + Sync>
        + Send
        + Sync
        + 'static,
{
    let (checker, started) =
        (model.checker().threads(std::thread::available_parallelism().map_or(1, usize::from)), Instant::now());
    if simulates {
        watch(&checker.target_max_depth(SIMULATED_STEPS).spawn_simulation(0, UniformChooser), started, limit)
    } else {
        watch(&checker.spawn_bfs(), started, limit)
    }
}

pub fn run(protocol: &str, has_bug: bool, simulates: bool, limit: Duration) -> Result {
    let always = Expectation::Always;
    match protocol {
        "bracha" => {
            let params = Params::most_resilient(5).expect("5 > 3");
            let node = bracha::Node { params, sender: params.everyone().iter().last().expect("P5"), has_bug };
            let model = system(node, 4, bracha::lies());
            search(
                model.property(always, "", |_, state| bracha::agree(&shown(state, |it| it.delivered))),
                simulates,
                limit,
            )
        }
        "tendermint" => {
            let model = system(tendermint::Node { rounds: 2, first_proposer: 0, has_bug }, 3, tendermint::lies(2));
            search(
                model.property(always, "", |_, state| tendermint::agree(&shown(state, |it| it.decided))),
                simulates,
                limit,
            )
        }
        "paxos" => {
            let model =
                system(paxos::Node { has_bug }, 3, [].into_iter()).max_crashes(1).within_boundary(|_, state| {
                    let starts: usize = state.actor_states.iter().map(|it| it.disk.starts).sum();
                    starts + state.crashed.iter().filter(|&&crashed| crashed).count() <= 4
                });
            let agree = |_: &_, state: &_| shown(state, paxos::State::chosen).into_iter().flatten().all_equal();
            search(model.property(always, "", agree), simulates, limit)
        }
        _ => {
            let model = system(raft::Node { last_term: crate::last_term(has_bug), has_bug }, 3, [].into_iter());
            let unique = |_: &_, state: &_| shown(state, raft::State::leads).into_iter().flatten().all_unique();
            search(model.property(always, "", unique), simulates, limit)
        }
    }
}

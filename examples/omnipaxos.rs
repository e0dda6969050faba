//! A published crate, unchanged: `cargo run --release --example omnipaxos -- explore --variant twins`.
//!
//! OmniPaxos tolerates crashes, and does not claim to tolerate lies. This shows why: a leader that runs
//! twice under one identity has two followers decide different entries. Its state is not `Clone`, `Eq`
//! or `Hash`, so it comes in as a `Replica`.

use std::process::ExitCode;

use abalab::check::{Case, Faults, History, Model, Property, Replayed, Replica, Scope};
use abalab::{Params, Process};
use omnipaxos::messages::Message;
use omnipaxos::storage::{Entry, NoSnapshot};
use omnipaxos::util::LogEntry;
use omnipaxos::{ClusterConfig, OmniPaxos, ServerConfig};
use omnipaxos_storage::memory_storage::MemoryStorage;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Command(char);

impl Entry for Command {
    type Snapshot = NoSnapshot;
}

struct Server(OmniPaxos<Command, MemoryStorage<Command>>);

/// P3 makes itself the leader, and proposes `command`.
fn server(process: Process, command: char) -> Replayed<Server> {
    Replayed::new(move || {
        let cluster = ClusterConfig { configuration_id: 1, nodes: vec![1, 2, 3], flexible_quorum: None };
        let config = ServerConfig { pid: process.number().into(), ..ServerConfig::default() };
        let mut server = cluster.build_for_server(config, MemoryStorage::default()).expect("a valid cluster");
        if process.number() == 3 {
            server.try_become_leader();
            server.append(Command(command)).expect("the log is open");
        }
        Server(server)
    })
}

impl Replica for Server {
    type Msg = Message<Command>;
    /// The decided log.
    type View = String;

    fn receive(&mut self, _: Process, msg: Self::Msg) {
        self.0.handle_incoming(msg);
    }

    fn take_outgoing(&mut self) -> Vec<(Process, Self::Msg)> {
        let mut messages = Vec::new();
        self.0.take_outgoing_messages(&mut messages);
        messages
            .into_iter()
            .filter_map(|msg| Some((Process::from_index(msg.get_receiver() as usize - 1)?, msg)))
            .collect()
    }

    fn view(&self) -> String {
        let log = self.0.read_decided_suffix(0).into_iter().flatten();
        log.filter_map(|entry| if let LogEntry::Decided(Command(command)) = entry { Some(command) } else { None })
            .collect()
    }
}

fn model(has_twins: bool) -> Model {
    let agree = |logs: &[String]| logs[0].starts_with(&logs[1]) || logs[1].starts_with(&logs[0]);
    let observe = |log: &mut String, state: &History<String>| log.clone_from(state.view());
    let case = Case::new(Params::beyond_resilience(3, 1).expect("1 < 3"), |process| server(process, 'a'), observe)
        .with_faults(Faults::Omit)
        .property(
            Property::always("agreement", "one log is a prefix of the other", agree)
                .witness(|logs| !logs.contains(&String::new())),
        );
    let [real, ideal, adversary, bounds] =
        ["the omnipaxos crate", "the disk", "any schedule", "one leader, one entry, no ticks"].map(String::from);
    let model = Model::new("omnipaxos", "a replicated log", Scope { real, ideal, adversary, bounds });
    if has_twins {
        model.case(case.with_twins(|process| server(process, 'b'))).variant("twins")
    } else {
        model.case(case).sampled(2_000)
    }
}

fn main() -> ExitCode {
    abalab::cli::run([model(false), model(true)])
}

#[test]
fn twins_fork_the_log_and_no_sampled_omission_does() {
    let forked = model(true).check(&Default::default()).unwrap();
    assert_eq!(forked.trace.unwrap().property, "agreement");
    let sampled = model(false).check(&Default::default()).unwrap();
    assert!(sampled.trace.is_none() && sampled.properties[0].witnessed, "{sampled}");
}

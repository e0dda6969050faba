//! Real `abalab node` processes behind a [`Relay`].

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, Output};
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde_json::Value;
use tempfile::TempDir;

use crate::relay::Relay;

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub fn abalab(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_abalab"));
    command.args(args.split_whitespace()).env_remove("RUST_LOG");
    command
}

/// `abalab` under `ulimit -f`, which counts blocks of 512 bytes.
pub fn limited(blocks: usize) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("ulimit -f {blocks}; exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_abalab")]);
    command
}

/// The error message of a command that must refuse its input.
pub fn refusal(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let message = String::from_utf8(stderr).unwrap();
    assert_eq!((status.code(), &stdout[..]), (Some(2), &[][..]), "{command:?}: {message}");
    message
}

pub fn signal(pid: u32, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -s {name} {pid}")]).status().unwrap().success());
}

pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Deployment {
    pub relay: Relay,
    pub dir: TempDir,
    /// The flags that say what a node agrees on. By default that is a bit in the paper's order, which
    /// takes long enough for a test to step in.
    pub task: fn(usize) -> String,
    nodes: BTreeMap<usize, Child>,
}

impl Deployment {
    pub fn new(n: usize) -> Self {
        let (relay, dir) = (Relay::new(n), TempDir::new().unwrap());
        let mut init = abalab(&format!("init -n {n} --dir . --hosts {}", relay.addresses.iter().join(",")));
        assert!(init.current_dir(&dir).output().unwrap().status.success());
        Self { relay, dir, task: |id| format!("--input {} --order paper", id % 2), nodes: BTreeMap::new() }
    }

    fn file(&self, id: usize, kind: &str) -> PathBuf {
        self.dir.path().join(format!("{id}.{kind}"))
    }

    /// Starts nodes with split inputs.
    pub fn start(&mut self, ids: impl IntoIterator<Item = usize>) {
        ids.into_iter().for_each(|id| self.start_with(id, "--linger 120 --timeout 120"));
    }

    pub fn start_with(&mut self, id: usize, flags: &str) {
        self.start_through(abalab(""), id, flags);
    }

    /// `command` gets the arguments of `abalab`.
    pub fn spawn(&mut self, mut command: Command, id: usize, flags: &str) {
        let args =
            format!("node --config cluster.toml --id {id} {} --listen 127.0.0.1:0 --json {flags}", (self.task)(id));
        let [out, log] = ["out", "log"].map(|kind| File::create(self.file(id, kind)).unwrap());
        command.args(args.split_whitespace());
        command.env("RUST_LOG", "abalab=debug").current_dir(&self.dir).stdout(out).stderr(log);
        assert!(self.nodes.insert(id, command.spawn().unwrap()).is_none());
    }

    /// As [`Self::spawn`], and joins the node to the relay.
    pub fn start_through(&mut self, command: Command, id: usize, flags: &str) {
        self.spawn(command, id, flags);
        let address = eventually("a node to listen", || {
            self.log(id).split_once("listens on ")?.1.split_once('\n')?.0.parse().ok()
        });
        self.relay.conditions().seats[id - 1] = Some(address);
    }

    /// Starts nodes, and stalls the network after `datagrams`, before any has decided.
    pub fn start_and_stall(&mut self, ids: impl IntoIterator<Item = usize>, datagrams: usize) {
        self.relay.conditions().ration = Some(0);
        self.start(ids);
        self.relay.conditions().ration = Some(datagrams);
        eventually("the network to stall", || self.relay.conditions().is_stalled().then_some(()));
        assert!(self.nodes.keys().all(|&id| self.report(id).is_none()), "the stall came too late");
    }

    pub fn heal(&self) {
        let mut conditions = self.relay.conditions();
        (conditions.ration, conditions.island) = (None, None);
    }

    pub fn address(&self, id: usize) -> SocketAddr {
        self.relay.conditions().seats[id - 1].unwrap()
    }

    pub fn pid(&self, id: usize) -> u32 {
        self.nodes[&id].id()
    }

    /// The most resident memory that a node has had. Only Linux tells.
    pub fn peak_memory(&self, id: usize) -> Option<usize> {
        let status = cfg!(target_os = "linux").then(|| fs::read_to_string(format!("/proc/{}/status", self.pid(id))))?;
        let kibibytes =
            status.unwrap().split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse::<usize>();
        Some(kibibytes.unwrap() << 10)
    }

    pub fn signal(&self, id: usize, name: &str) {
        signal(self.pid(id), name);
    }

    pub fn kill(&mut self, id: usize) {
        self.relay.conditions().seats[id - 1] = None;
        let mut child = self.nodes.remove(&id).unwrap();
        let _ = child.kill();
        child.wait().unwrap();
    }

    pub fn log(&self, id: usize) -> String {
        fs::read_to_string(self.file(id, "log")).unwrap()
    }

    pub fn await_log(&self, id: usize, text: &str) {
        eventually(&format!("P{id} to log {text:?}"), || self.log(id).contains(text).then_some(()));
    }

    pub fn report(&self, id: usize) -> Option<Value> {
        serde_json::from_slice(&fs::read(self.file(id, "out")).unwrap()).ok()
    }

    pub fn exit_code(&mut self, id: usize) -> Option<i32> {
        eventually("a node to exit", || self.nodes.get_mut(&id).unwrap().try_wait().unwrap()).code()
    }

    /// Waits until these nodes have decided, which must be on one bit.
    pub fn assert_agreement(&self, ids: impl IntoIterator<Item = usize>) {
        let decision = |id| eventually(&format!("P{id} to decide"), || self.report(id))["decision"].as_u64();
        let decisions = ids.into_iter().map(decision).collect_vec();
        assert!(decisions[0].is_some() && decisions.iter().all_equal(), "{decisions:?}");
    }
}

impl Drop for Deployment {
    fn drop(&mut self) {
        for id in self.nodes.keys().copied().collect_vec() {
            self.kill(id);
            if std::thread::panicking() {
                eprintln!("P{id}:\n{}", self.log(id).lines().take(30).join("\n"));
            }
        }
    }
}

//! Single-decree Paxos with a restart: `cargo run --release --example paxos -- check [--variant amnesia]`.
//!
//! The bug answers a prepare without saving the promise, so a restart breaks it.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::process::ExitCode;

use abalab::Params;
use abalab::check::{Case, Model, Property, Scope};
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out, majority};

const N: usize = 3;

type Ballot = usize;

/// A ballot with its value. A proposer's own value is the number of its ballot.
type Proposal = (Ballot, usize);

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum Msg {
    Prepare(Ballot),
    Promise(Ballot, Option<Proposal>),
    Accept(Proposal),
    Accepted(Proposal),
}

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct Disk {
    pub(crate) starts: usize,
    promised: Ballot,
    accepted: Option<Proposal>,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct State {
    pub(crate) disk: Disk,
    ballot: Ballot,
    promises: BTreeMap<Id, Option<Proposal>>,
    proposal: Option<Proposal>,
    acceptors: BTreeSet<Id>,
}

impl State {
    /// The value of its proposal, once a majority has accepted that.
    pub(crate) fn chosen(&self) -> Option<usize> {
        self.proposal.filter(|_| self.acceptors.len() >= majority(N)).map(|(_, value)| value)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub(crate) has_bug: bool,
}

fn broadcast(msg: Msg, out: &mut Out<Node>) {
    (0..N).for_each(|peer| out.send(peer.into(), msg));
}

impl Actor for Node {
    type Msg = Msg;
    type State = State;
    type Timer = ();
    type Random = ();
    type Storage = Disk;

    /// P1 and P2 propose each time that they start, with a ballot that nobody has used.
    fn on_start(&self, id: Id, stored: &Option<Disk>, out: &mut Out<Self>) -> State {
        let mut state = State { disk: stored.unwrap_or_default(), ..State::default() };
        if usize::from(id) < 2 {
            state.ballot = state.disk.starts * N + usize::from(id) + 1;
            broadcast(Msg::Prepare(state.ballot), out);
        }
        state.disk.starts += 1;
        out.save(state.disk);
        state
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, from: Id, msg: Msg, out: &mut Out<Self>) {
        match msg {
            Msg::Prepare(ballot) if ballot > state.disk.promised => {
                state.to_mut().disk.promised = ballot;
                if !self.has_bug {
                    out.save(state.disk);
                }
                out.send(from, Msg::Promise(ballot, state.disk.accepted));
            }
            Msg::Promise(ballot, accepted) if ballot == state.ballot && state.proposal.is_none() => {
                state.to_mut().promises.insert(from, accepted);
                if state.promises.len() >= majority(N) {
                    let proposal =
                        (ballot, state.promises.values().flatten().max().map_or(ballot, |(_, value)| *value));
                    state.to_mut().proposal = Some(proposal);
                    broadcast(Msg::Accept(proposal), out);
                }
            }
            Msg::Accept(proposal) if proposal.0 >= state.disk.promised => {
                state.to_mut().disk = Disk { promised: proposal.0, accepted: Some(proposal), ..state.disk };
                out.save(state.disk);
                out.send(from, Msg::Accepted(proposal));
            }
            Msg::Accepted(proposal) if state.proposal == Some(proposal) => state.to_mut().acceptors.extend([from]),
            _ => {}
        }
    }
}

pub(crate) fn model(has_bug: bool) -> Model {
    // A view outlives a restart, so it holds every value that the process has ever seen chosen.
    let chosen = |views: &[BTreeSet<usize>]| views.iter().flatten().collect::<BTreeSet<_>>().len();
    let observe = |view: &mut BTreeSet<usize>, state: &State| view.extend(state.chosen());
    let case = Case::new(Params::new(N, 0).expect("3 > 0"), move |_| Node { has_bug }, observe)
        .with_restarts(1)
        .with_duplicates()
        .forgetting(|state| state.promises.retain(|_, _| state.proposal.is_none()))
        .property(
            Property::always("agreement", "one value is chosen", move |views| chosen(views) <= 1)
                .witness(move |views| chosen(views) == 1),
        );
    let [real, ideal, adversary, bounds] =
        ["one decree", "the disk", "any schedule", "two proposers"].map(String::from);
    let model = Model::new("paxos", "single-decree Paxos", Scope { real, ideal, adversary, bounds }).case(case);
    if has_bug { model.variant("amnesia") } else { model }
}

fn main() -> ExitCode {
    abalab::cli::run([model(false), model(true)])
}

#[test]
fn a_promise_must_outlive_a_restart() {
    let told = model(true).check(&Default::default()).unwrap().counterexample.unwrap().to_string();
    assert!(told.contains("crashes and restarts") && told.contains("breaks agreement"), "{told}");
    model(false).assert_verified();
}

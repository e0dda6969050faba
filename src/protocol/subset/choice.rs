//! The rules of the common subset. Instance j of ABA decides whether Pj's proposal is in.
//!
//! An instance decides 1 only if a correct process gave it 1, so that proposal was delivered, and will
//! be everywhere. Until n−t instances have decided 1, no correct process gives a 0, so those of the
//! correct processes get 1 from all, and decide 1. After that, every instance gets an input from all.
//!
//! Step 4 does not wait for the delivery of a chosen proposal. Correct processes send "ready" for one value
//! only, so the one that this process is ready for is the one that was delivered. That takes t+1 readies,
//! and t+1 correct processes had sent theirs before any gave a 1. So nobody needs more of a process that
//! has halted, and any t+1 that have output bring a late one to the same output.

use std::fmt;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::protocol::ballots::Ballots;
use crate::protocol::layer::{Layer, Outbox, Reading};
use crate::protocol::{Guard, Setup, Threshold};
use crate::{Bit, Process, ProcessSet};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum ChoiceMsg<V> {
    /// A-Cast.
    Proposal(V),
    /// The input for the instance of this process.
    Input(Process, Bit),
    /// The decision of that instance.
    Decided(Process, Bit),
    /// The chosen proposals, by proposer and in order.
    Output(Vec<(Process, V)>),
    /// From A-Cast: this process has sent "ready" for that process's proposal.
    Ready(Process, V),
}

impl<V: fmt::Display> fmt::Display for ChoiceMsg<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Proposal(value) => write!(f, "proposal {value}"),
            Self::Input(instance, bit) => write!(f, "input {bit} to the ABA on {instance}"),
            Self::Decided(instance, bit) => write!(f, "the ABA on {instance} decides {bit}"),
            Self::Ready(proposer, value) => write!(f, "ready for {proposer}'s proposal {value}"),
            Self::Output(chosen) => {
                write!(f, "output {{{}}}", chosen.iter().map(|(from, value)| format!("{from}:{value}")).join(", "))
            }
        }
    }
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct ChoiceState<V> {
    /// By index, until the output.
    pub(crate) proposals: Vec<Option<V>>,
    /// The instances that have an input.
    pub(crate) begun: ProcessSet,
    pub(crate) decisions: Ballots,
    pub(crate) finished: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Choice<V> {
    pub(crate) setup: Setup,
    pub(crate) proposal: V,
}

impl<V: Clone> Choice<V> {
    /// Step 2: a delivered proposal gives its instance 1, unless that has an input.
    fn admit(&self, state: &mut ChoiceState<V>, proposer: Process, value: &V, out: &mut Outbox<ChoiceMsg<V>>) {
        let free = state.proposals.iter().position(Option::is_none).filter(|_| !self.setup.guards(Guard::OwnPlaces));
        state.proposals[free.unwrap_or(proposer.index())].get_or_insert_with(|| value.clone());
        if state.begun.insert(proposer) {
            out.emit(ChoiceMsg::Input(proposer, Bit::One));
        }
    }

    /// Step 3: once n−t instances have decided 1, those without an input get 0.
    fn close(&self, state: &mut ChoiceState<V>, out: &mut Outbox<ChoiceMsg<V>>) {
        let everyone = self.setup.params.everyone();
        let ones = match self.setup.guards(Guard::ZerosAfterDecisions) {
            true => state.decisions.count(Bit::One),
            false => state.proposals.iter().flatten().count(),
        };
        if ones >= self.setup.needs(Threshold::Ones) && state.begun != everyone {
            let open = if self.setup.guards(Guard::OneInput) { everyone - state.begun } else { everyone };
            open.iter().for_each(|instance| out.emit(ChoiceMsg::Input(instance, Bit::Zero)));
            state.begun = everyone;
        }
    }

    /// Step 4: once all have decided, and it is ready for each chosen proposal, output those.
    fn finish(&self, state: &mut ChoiceState<V>, out: &mut Outbox<ChoiceMsg<V>>) {
        let (params, chosen) = (self.setup.params, state.decisions.backers(Bit::One));
        let is_decided = match self.setup.guards(Guard::AllDecisions) {
            true => state.decisions.voters() == params.everyone(),
            false => chosen.len() >= params.quorum(),
        };
        let here = || chosen.iter().filter_map(|from| Some((from, state.proposals[from.index()].clone()?)));
        if is_decided && (here().count() == chosen.len() || !self.setup.guards(Guard::ChosenProposals)) {
            out.emit(ChoiceMsg::Output(here().collect()));
            (state.proposals, state.finished) = (Vec::new(), true);
        }
    }
}

impl<V: Clone> Layer for Choice<V> {
    type Msg = ChoiceMsg<V>;
    type State = ChoiceState<V>;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Step 1: A-Cast the proposal.
    fn start(&self, _: Process, out: &mut Outbox<Self::Msg>) -> Self::State {
        out.acast(ChoiceMsg::Proposal(self.proposal.clone()));
        let proposals = vec![None; self.setup.params.n()];
        ChoiceState { proposals, begun: ProcessSet::EMPTY, decisions: Ballots::default(), finished: false }
    }

    fn receive(
        &self,
        _: Process,
        state: &mut Self::State,
        from: Address,
        msg: &Self::Msg,
        out: &mut Outbox<Self::Msg>,
    ) -> Reading {
        match (from, msg) {
            _ if state.finished => return Reading::Done,
            (Address::Process(proposer), ChoiceMsg::Proposal(value)) => self.admit(state, proposer, value, out),
            (Address::Host, &ChoiceMsg::Decided(instance, bit)) => state.decisions.record(instance, bit),
            (Address::Host, ChoiceMsg::Ready(proposer, value)) => {
                if !state.decisions.voters().contains(*proposer) {
                    return Reading::Later;
                } else if state.decisions.backers(Bit::One).contains(*proposer) {
                    state.proposals[proposer.index()].get_or_insert_with(|| value.clone());
                }
            }
            _ => return Reading::Malformed,
        }
        self.close(state, out);
        self.finish(state, out);
        Reading::Done
    }
}

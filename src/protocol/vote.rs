//! Vote (Appendix III).
//!
//! Every correct process finishes. Unanimous inputs give (σ,2). If one outputs (σ,2), all output
//! (σ,2) or (σ,1). No two output different values of σ.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::ballots::Ballots;
use super::layer::{Layer, Outbox, Reading};
use super::{Guard, Setup, Threshold, Variant};
use crate::address::Address;
use crate::{Bit, Process, ProcessSet};

/// The output of Vote.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum Majority {
    /// (⊥,0).
    None,
    /// (σ,1).
    Distinct(Bit),
    /// (σ,2).
    Overwhelming(Bit),
}

impl Majority {
    pub(crate) fn value(self) -> Option<Bit> {
        match self {
            Self::None => None,
            Self::Distinct(bit) | Self::Overwhelming(bit) => Some(bit),
        }
    }
}

impl fmt::Display for Majority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => write!(f, "(⊥,0)"),
            Self::Distinct(bit) => write!(f, "({bit},1)"),
            Self::Overwhelming(bit) => write!(f, "({bit},2)"),
        }
    }
}

/// A vote or revote travels as the set that justifies it: A-Cast fixes the bits, so the majority.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum VoteMsg {
    Input(Bit),
    Vote(ProcessSet),
    Revote(ProcessSet),
    Output(Majority),
}

impl fmt::Display for VoteMsg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(bit) => write!(f, "input {bit}"),
            Self::Vote(inputs) => write!(f, "vote on the inputs of {inputs}"),
            Self::Revote(votes) => write!(f, "revote on the votes of {votes}"),
            Self::Output(majority) => write!(f, "output {majority}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) enum Phase {
    #[default]
    Started,
    Voted,
    /// With σ if all of B_i voted σ.
    Revoted(Option<Bit>),
    /// `leaning` is the majority of C_i: the only σ that any correct process can still output.
    Finished {
        output: Majority,
        leaning: Bit,
    },
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct VoteState {
    pub(crate) phase: Phase,
    /// 𝒜_i.
    pub(crate) inputs: Ballots,
    /// ℬ_i.
    pub(crate) votes: Ballots,
    /// C_i.
    pub(crate) revotes: Ballots,
}

#[derive(Clone, Debug)]
pub(crate) struct Vote {
    pub(crate) setup: Setup,
    pub(crate) input: Bit,
}

impl Vote {
    /// The majority of the ballots that `set` names, once they have all arrived.
    fn justified(&self, set: ProcessSet, ballots: Ballots, size: Threshold, guard: Guard) -> Result<Bit, Reading> {
        if set.len() != self.setup.needs(size) && !self.setup.as_printed(Variant::UnsizedVotes) {
            return Err(Reading::Malformed);
        }
        if !set.is_subset(ballots.voters()) && self.setup.guards(guard) {
            return Err(Reading::Later);
        }
        Ok(ballots.among(set).majority())
    }

    fn record(&self, state: &mut VoteState, from: Process, msg: &VoteMsg) -> Result<(), Reading> {
        match *msg {
            // Step 2.
            VoteMsg::Input(bit) => state.inputs.record(from, bit),
            // Step 4.
            VoteMsg::Vote(set) => {
                let bit = self.justified(set, state.inputs, Threshold::Inputs, Guard::VoteJustified)?;
                state.votes.record(from, bit);
            }
            // Step 6.
            VoteMsg::Revote(set) => {
                let bit = self.justified(set, state.votes, Threshold::Votes, Guard::RevoteJustified)?;
                state.revotes.record(from, bit);
            }
            VoteMsg::Output(_) => return Err(Reading::Malformed),
        }
        Ok(())
    }

    fn advance(&self, state: &mut VoteState, out: &mut Outbox<VoteMsg>) {
        let enough = |ballots: Ballots, threshold| self.setup.first(ballots.voters(), threshold);
        // Step 3: vote on n−t inputs.
        if let (Phase::Started, Some(set)) = (state.phase, enough(state.inputs, Threshold::Inputs)) {
            state.phase = Phase::Voted;
            out.acast(VoteMsg::Vote(set));
        }
        // Step 5: revote on n−t votes.
        if let (Phase::Voted, Some(set)) = (state.phase, enough(state.votes, Threshold::Votes)) {
            state.phase = Phase::Revoted(state.votes.among(set).unanimous());
            out.acast(VoteMsg::Revote(set));
        }
        // Step 7: grade on n−t revotes.
        if let (Phase::Revoted(votes), Some(_)) = (state.phase, enough(state.revotes, Threshold::Revotes)) {
            let output = match (votes, state.revotes.unanimous()) {
                (Some(bit), _) => Majority::Overwhelming(bit),
                (None, Some(bit)) => Majority::Distinct(bit),
                (None, None) => Majority::None,
            };
            let phase = Phase::Finished { output, leaning: state.revotes.majority() };
            *state = VoteState { phase, ..Default::default() };
            out.emit(VoteMsg::Output(match output {
                Majority::Distinct(bit) if !self.setup.guards(Guard::TrueGrade) => Majority::Overwhelming(bit),
                _ => output,
            }));
        }
    }
}

impl Layer for Vote {
    type Msg = VoteMsg;
    type State = VoteState;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Step 1.
    fn start(&self, _: Process, out: &mut Outbox<VoteMsg>) -> VoteState {
        out.acast(VoteMsg::Input(self.input));
        VoteState::default()
    }

    fn receive(
        &self,
        _: Process,
        state: &mut VoteState,
        from: Address,
        msg: &VoteMsg,
        out: &mut Outbox<VoteMsg>,
    ) -> Reading {
        let Address::Process(from) = from else { return Reading::Malformed };
        if matches!(state.phase, Phase::Finished { .. }) {
            return Reading::Done;
        }
        if let Err(reading) = self.record(state, from, msg) {
            return reading;
        }
        self.advance(state, out);
        Reading::Done
    }
}

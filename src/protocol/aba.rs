//! The rounds of ABA (Appendix III): Vote, then the coin, then a new estimate.
//!
//! Correct processes decide the same bit, which is the input of one of them. If one decides, all
//! decide and halt. A round whose coin is common and agrees with Vote leads to a decision.

pub(crate) use super::aba_message::AbaMsg;
use super::decision::{Decision, DecisionState};
use super::layer::{Layer, Outbox, Reading};
use super::vote::Majority;
use super::{Guard, Setup, Variant};
use crate::address::Address;
use crate::{Bit, Process, Round};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Stage {
    /// With the estimate v_r.
    Voting(Bit),
    /// With Vote's output, and what case I will announce.
    Tossing(Majority, Option<Bit>),
    /// Joins no further round.
    Retired,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct AbaState {
    pub(crate) round: Round,
    pub(crate) stage: Stage,
    pub(crate) announced: bool,
    pub(crate) decision: DecisionState,
}

#[derive(Clone, Debug)]
pub(crate) struct Aba {
    pub(crate) setup: Setup,
    pub(crate) input: Bit,
}

impl Aba {
    /// Step 2a.
    fn vote(&self, round: Round, estimate: Bit, out: &mut Outbox<AbaMsg>) {
        out.emit(AbaMsg::StartVote(round, estimate));
        if !self.setup.guards(Guard::CoinAfterVote) {
            out.emit(AbaMsg::StartCoin(round));
        }
    }

    /// Step 2b: the coin starts after Vote.
    fn toss(&self, state: &mut AbaState, estimate: Bit, majority: Majority, out: &mut Outbox<AbaMsg>) {
        let announcement = match majority {
            Majority::Overwhelming(_) if self.setup.as_printed(Variant::CompleteWithInput) => Some(estimate),
            Majority::Overwhelming(bit) => Some(bit),
            _ => None,
        };
        state.stage = Stage::Tossing(majority, announcement);
        out.emit(AbaMsg::StartCoin(state.round));
    }

    /// Step 2c, then step 2a of the next round.
    fn finish_round(
        &self,
        state: &mut AbaState,
        majority: Majority,
        announcement: Option<Bit>,
        coin: Bit,
        out: &mut Outbox<AbaMsg>,
    ) {
        let estimate = match majority {
            // Case I.
            Majority::Overwhelming(bit) => bit,
            // Case II.
            Majority::Distinct(bit) if self.setup.guards(Guard::KeepMajority) => bit,
            // Case III.
            _ => coin,
        };
        // Case I announces once, and joins only one more round.
        let mut retires = state.announced;
        if let Some(bit) = announcement.filter(|_| !state.announced) {
            state.announced = true;
            retires = !self.setup.guards(Guard::ExtraRound);
            out.acast(AbaMsg::CompleteWith(bit));
        }
        if retires {
            state.stage = Stage::Retired;
        } else {
            state.round = state.round.next();
            state.stage = Stage::Voting(estimate);
            self.vote(state.round, estimate, out);
        }
    }
}

impl Layer for Aba {
    type Msg = AbaMsg;
    type State = AbaState;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Step 1, and step 2a of round 1.
    fn start(&self, _: Process, out: &mut Outbox<AbaMsg>) -> AbaState {
        self.vote(Round::FIRST, self.input, out);
        let decision = DecisionState::default();
        AbaState { round: Round::FIRST, stage: Stage::Voting(self.input), announced: false, decision }
    }

    fn receive(
        &self,
        me: Process,
        state: &mut AbaState,
        from: Address,
        msg: &AbaMsg,
        out: &mut Outbox<AbaMsg>,
    ) -> Reading {
        if state.decision.halted {
            return Reading::Done;
        }
        if from != Address::Host {
            // Step 2d is always on.
            return Decision(self.setup).receive(me, &mut state.decision, from, msg, out);
        }
        match (msg, state.stage) {
            (_, Stage::Retired) => {}
            (&AbaMsg::Voted(round, majority), Stage::Voting(estimate)) if round == state.round => {
                self.toss(state, estimate, majority, out);
            }
            (&AbaMsg::Tossed(round, coin), Stage::Tossing(majority, announcement)) if round == state.round => {
                self.finish_round(state, majority, announcement, coin, out);
            }
            (&AbaMsg::Voted(round, _), _) if round > state.round => return Reading::Later,
            (&AbaMsg::Tossed(round, _), _) if round >= state.round => return Reading::Later,
            _ => {}
        }
        Reading::Done
    }
}

//! The rounds of ABA (Appendix III): Vote, then the coin, then a new estimate.
//!
//! Correct processes decide the same bit, which is the input of one of them. If one decides, all
//! decide and halt. A round whose coin is common and agrees with Vote leads to a decision.
//!
//! # The early order
//!
//! Case I does not read the coin, so under [`Order::Early`] a process announces as soon as Vote ends,
//! and joins the coin only once t+1 processes have. Nobody is left waiting, whichever order each follows:
//! at least 2t+1 are correct, so either t+1 of them begin the coin unasked, which brings in the rest, or
//! t+1 have announced, which lets all decide. The faulty processes alone cannot make anyone toss.

pub(crate) use super::aba_message::AbaMsg;
use super::decision::{Decision, DecisionState};
use super::layer::{Layer, Outbox, Reading};
use super::vote::Majority;
use super::{Guard, Order, Setup, Threshold, Variant};
use crate::address::Address;
use crate::{Bit, Process, ProcessSet, Round};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Stage {
    /// Has no input yet. Step 2d is on all the same.
    Idle,
    /// With the estimate v_r.
    Voting(Bit),
    /// Has announced early. With Vote's output, and the processes that have begun the coin.
    Standby(Majority, ProcessSet),
    /// With Vote's output, and what case I will announce.
    Tossing(Majority, Option<Bit>),
    /// Joins no further round.
    Retired,
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct AbaState {
    pub(crate) round: Round,
    pub(crate) stage: Stage,
    /// Whether case I applied in a round that has ended.
    pub(crate) announced: bool,
    pub(crate) decision: DecisionState,
}

#[derive(Clone, Debug)]
pub(crate) struct Aba {
    pub(crate) setup: Setup,
    pub(crate) order: Order,
    /// Without one, it waits for the host's "start Vote 1".
    pub(crate) input: Option<Bit>,
}

impl Aba {
    /// Step 2a.
    fn vote(&self, state: &mut AbaState, estimate: Bit, out: &mut Outbox<AbaMsg>) {
        state.stage = Stage::Voting(estimate);
        out.emit(AbaMsg::StartVote(state.round, estimate));
        if !self.setup.guards(Guard::CoinAfterVote) {
            out.emit(AbaMsg::StartCoin(state.round));
        }
    }

    /// Vote has ended. In the early order, this is where case I of step 2c announces.
    fn voted(&self, me: Process, state: &mut AbaState, estimate: Bit, majority: Majority, out: &mut Outbox<AbaMsg>) {
        let is_early = self.order.is_early(me);
        let announcement = match majority {
            Majority::Overwhelming(_) if self.setup.as_printed(Variant::CompleteWithInput) => Some(estimate),
            Majority::Overwhelming(bit) => Some(bit),
            Majority::Distinct(bit) if is_early && !self.setup.guards(Guard::EarlyOnGradeTwo) => Some(bit),
            _ => None,
        };
        let Some(bit) = announcement.filter(|_| is_early) else {
            return Self::toss(state, majority, announcement, out);
        };
        if !state.announced {
            out.acast(AbaMsg::CompleteWith(bit));
        }
        self.stand_by(state, majority, ProcessSet::EMPTY, out);
    }

    /// The early order puts off step 2b until `dealers` include a correct process.
    fn stand_by(&self, state: &mut AbaState, majority: Majority, dealers: ProcessSet, out: &mut Outbox<AbaMsg>) {
        if dealers.len() >= self.setup.needs(Threshold::Dealings) {
            Self::toss(state, majority, majority.value(), out);
        } else {
            state.stage = Stage::Standby(majority, dealers);
        }
    }

    /// Step 2b: the coin starts after Vote.
    fn toss(state: &mut AbaState, majority: Majority, announcement: Option<Bit>, out: &mut Outbox<AbaMsg>) {
        state.stage = Stage::Tossing(majority, announcement);
        out.emit(AbaMsg::StartCoin(state.round));
    }

    /// A peer has begun the coin of `round`, as its rows show.
    fn hear_dealer(&self, state: &mut AbaState, dealer: Process, round: Round, out: &mut Outbox<AbaMsg>) -> Reading {
        match state.stage {
            _ if round < state.round => {}
            Stage::Retired => {}
            _ if round > state.round => return Reading::Later,
            Stage::Idle | Stage::Voting(_) => return Reading::Later,
            Stage::Standby(majority, dealers) => self.stand_by(state, majority, dealers.with(dealer), out),
            Stage::Tossing(..) => {}
        }
        Reading::Done
    }

    /// Step 2c, then step 2a of the next round.
    fn finish_round(
        &self,
        me: Process,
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
            if !self.order.is_early(me) {
                out.acast(AbaMsg::CompleteWith(bit));
            }
        }
        if retires {
            state.stage = Stage::Retired;
        } else {
            state.round = state.round.next();
            self.vote(state, estimate, out);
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
        let decision = DecisionState::default();
        let mut state = AbaState { round: Round::FIRST, stage: Stage::Idle, announced: false, decision };
        if let Some(input) = self.input {
            self.vote(&mut state, input, out);
        }
        state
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
        match (from, msg) {
            (Address::Host, _) => {}
            (Address::Process(_), AbaMsg::StartCoin(_)) if !self.order.is_early(me) => return Reading::Done,
            (Address::Process(dealer), &AbaMsg::StartCoin(round)) => {
                return self.hear_dealer(state, dealer, round, out);
            }
            // Step 2d is always on.
            _ => return Decision(self.setup).receive(me, &mut state.decision, from, msg, out),
        }
        match (msg, state.stage) {
            (&AbaMsg::StartVote(Round::FIRST, input), Stage::Idle) => self.vote(state, input, out),
            (_, Stage::Idle) => return Reading::Later,
            (_, Stage::Retired) => {}
            (&AbaMsg::Voted(round, majority), Stage::Voting(estimate)) if round == state.round => {
                self.voted(me, state, estimate, majority, out);
            }
            (&AbaMsg::Tossed(round, coin), Stage::Tossing(majority, announcement)) if round == state.round => {
                self.finish_round(me, state, majority, announcement, coin, out);
            }
            (&AbaMsg::Voted(round, _), _) if round > state.round => return Reading::Later,
            (&AbaMsg::Tossed(round, _), _) if round >= state.round => return Reading::Later,
            _ => {}
        }
        Reading::Done
    }
}

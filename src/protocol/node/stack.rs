//! Runs the layers of a node, and keeps the statements that must wait.

use std::collections::VecDeque;
use std::sync::Arc;

use super::message::Wire;
use super::{Layers, Node, NodeState, Sends, Tap, wiring};
use crate::address::Address;
use crate::algebra::SymmetricPolynomial;
use crate::protocol::Guard;
use crate::protocol::aba::AbaMsg;
use crate::protocol::batch::Batcher;
use crate::protocol::certification::{Certification, CertificationMsg, Clearances};
use crate::protocol::coin::{Coin, CoinMsg, CoinState};
use crate::protocol::ivss::sharing::{Sharing, SharingMsg, SharingState};
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::protocol::statement::Statement;
use crate::protocol::vote::{Vote, VoteMsg, VoteState};
use crate::{Bit, Process, Round};

/// The layers that belong to one round.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) struct RoundState {
    /// With its input, once the round has begun.
    pub(crate) vote: Option<(Bit, VoteState)>,
    /// Once Vote has finished.
    pub(crate) coin: Option<CoinState>,
    /// By dealer, once the coin has started.
    pub(crate) sharings: Vec<SharingState>,
    clearances: Clearances,
}

/// What a statement that came too early waits for, within its round.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) enum Topic {
    /// Any progress of Vote.
    Vote,
    /// ABA has read its output.
    Voted,
    CoinStart,
    /// Any progress of the coin.
    Coin,
    Rows(Process),
    Members(Process),
    Shared(Process),
}

impl Node {
    /// A dealer shares one secret for each process.
    pub(super) fn sharing(&self, dealer: Process) -> Sharing {
        Sharing { setup: self.setup, dealer, secrets: self.setup.params.n() }
    }

    pub(crate) fn turn<'a>(
        &'a self,
        me: Process,
        state: &'a mut NodeState,
        tap: &'a mut dyn Tap,
        sends: &'a mut Sends,
    ) -> Turn<'a> {
        let (queue, newly_checked) = (VecDeque::new(), Vec::new());
        Turn { node: self, me, state, tap, sends, queue, history_changed: false, newly_checked, has_inferred: false }
    }
}

/// The handling of one message, with all that follows from it.
pub(crate) struct Turn<'a> {
    pub(super) node: &'a Node,
    pub(super) me: Process,
    pub(super) state: &'a mut NodeState,
    pub(super) tap: &'a mut dyn Tap,
    pub(super) sends: &'a mut Sends,
    pub(super) queue: VecDeque<(Address, Statement)>,
    /// The standing rules below are costly, so they run once the queue is empty.
    pub(super) history_changed: bool,
    pub(super) newly_checked: Vec<Round>,
    has_inferred: bool,
}

impl Turn<'_> {
    pub(super) fn run_layers(&mut self) {
        loop {
            if let Some((from, statement)) = self.queue.pop_front() {
                self.dispatch(from, statement);
            } else if let Some(round) = self.newly_checked.pop() {
                self.node.setup.params.everyone().iter().for_each(|dealer| self.advance_sharing(round, dealer));
            } else if std::mem::take(&mut self.history_changed) {
                let mut sent = Outbox::default();
                Certification(self.node.setup).check(&mut self.state.layers.certification, &mut sent);
                self.route(sent, Statement::Certification);
            } else if std::mem::take(&mut self.has_inferred) {
                // Past its limit, the search for M depends on the faulty pairs.
                self.advance_sharing(self.state.round(), self.me);
            } else {
                return;
            }
        }
    }

    fn round(&mut self, round: Round) -> &mut RoundState {
        let setup = self.node.setup;
        Arc::make_mut(self.state.layers.rounds.entry(round).or_insert_with(|| {
            let clearances =
                if round == Round::FIRST { Clearances::without_history(setup.params) } else { Clearances::new(setup) };
            Arc::new(RoundState { vote: None, coin: None, sharings: Vec::new(), clearances })
        }))
    }

    fn dispatch(&mut self, from: Address, statement: Statement) {
        let round = match statement {
            Statement::Aba(AbaMsg::StartCoin(round)) => round,
            _ => statement.round(),
        };
        let (reading, awaited) = match &statement {
            Statement::Vote(_, msg) => self.vote(round, from, msg),
            Statement::Sharing(_, dealer, msg) => self.share(round, *dealer, from, msg),
            Statement::Coin(_, msg) => self.toss(round, from, msg),
            Statement::Certification(msg) => self.certify(round, from, msg),
            Statement::Aba(msg) => {
                let mut sent = Outbox::default();
                let reading = self.node.aba().receive(self.me, &mut self.state.aba, from, msg, &mut sent);
                self.route(sent, Statement::Aba);
                if let &AbaMsg::Voted(round, _) = msg {
                    self.wake(round, Topic::Voted);
                }
                // Only word of a peer's coin can wait: Vote and the coin answer what ABA has asked.
                (reading, Topic::Voted)
            }
        };
        match (reading, from) {
            (Reading::Later, _) => self.state.layers.waiting.get_or_default((round, awaited)).push((from, statement)),
            (Reading::Malformed, Address::Process(from)) => self.state.layers.faults |= from.into(),
            _ => {}
        }
    }

    fn wake(&mut self, round: Round, topic: Topic) {
        if self.state.layers.waiting.get(&(round, topic)).is_some() {
            self.queue.extend(self.state.layers.waiting.remove(&(round, topic)).into_iter().flatten());
        }
    }

    fn vote(&mut self, round: Round, from: Address, msg: &VoteMsg) -> (Reading, Topic) {
        let (setup, me) = (self.node.setup, self.me);
        let Some((input, state)) = &mut self.round(round).vote else { return (Reading::Later, Topic::Vote) };
        let mut sent = Outbox::default();
        let reading = Vote { setup, input: *input }.receive(me, state, from, msg, &mut sent);
        self.route(sent, |msg| Statement::Vote(round, msg));
        if reading == Reading::Done {
            self.wake(round, Topic::Vote);
        }
        (reading, Topic::Vote)
    }

    fn toss(&mut self, round: Round, from: Address, msg: &CoinMsg) -> (Reading, Topic) {
        let (setup, me) = (self.node.setup, self.me);
        if round < self.state.round() && !setup.guards(Guard::PastCoins) {
            return (Reading::Done, Topic::Coin);
        }
        let Some(state) = &mut self.round(round).coin else { return (Reading::Later, Topic::CoinStart) };
        let (mut sent, valued) = (Outbox::default(), state.core.valued);
        let reading = Coin(setup).receive(me, state, from, msg, &mut sent);
        // A secret unblocks nothing until it completes a value.
        let unblocks = !matches!(msg, CoinMsg::Opened { .. }) || state.core.valued != valued;
        self.route(sent, |msg| Statement::Coin(round, msg));
        if reading == Reading::Done && unblocks {
            self.wake(round, Topic::Coin);
        }
        (reading, Topic::Coin)
    }

    fn share(&mut self, round: Round, dealer: Process, from: Address, msg: &SharingMsg) -> (Reading, Topic) {
        let (layer, me) = (self.node.sharing(dealer), self.me);
        let (Address::Process(from), Some(state)) = (from, self.round(round).sharings.get_mut(dealer.index())) else {
            return (Reading::Later, Topic::CoinStart);
        };
        let mut sent = Outbox::default();
        let reading = layer.receive(me, state, from, msg, &mut sent);
        self.route(sent, |msg| Statement::Sharing(round, dealer, msg));
        match msg {
            SharingMsg::Points(_) => return (reading, Topic::Rows(dealer)),
            SharingMsg::Rows(_) => self.wake(round, Topic::Rows(dealer)),
            SharingMsg::Members(_) => self.wake(round, Topic::Members(dealer)),
            _ => {}
        }
        if reading == Reading::Done {
            self.advance_sharing(round, dealer);
        }
        (reading, Topic::Members(dealer))
    }

    fn advance_sharing(&mut self, round: Round, dealer: Process) {
        let (layer, me) = (self.node.sharing(dealer), self.me);
        let Layers { rounds, certification, .. } = &mut *self.state.layers;
        let Some(RoundState { sharings, clearances, .. }) = rounds.get_mut(&round).map(Arc::make_mut) else { return };
        let Some(state) = sharings.get_mut(dealer.index()) else { return };
        let mut sent = Outbox::default();
        layer.advance(me, state, &clearances.seen_by(me, &certification.faulty_pairs), &mut sent);
        self.route(sent, |msg| Statement::Sharing(round, dealer, msg));
    }

    fn certify(&mut self, round: Round, from: Address, msg: &CertificationMsg) -> (Reading, Topic) {
        // Only rows and lists lead to an inference.
        let may_infer = matches!(msg, CertificationMsg::Rows { .. } | CertificationMsg::List { .. });
        let (mut sent, inferred) =
            (Outbox::default(), may_infer.then(|| self.state.layers.certification.faulty_pairs.edges()));
        let reading = Certification(self.node.setup).read(&mut self.state.layers.certification, from, msg, &mut sent);
        self.has_inferred |=
            inferred.is_some_and(|before| before != self.state.layers.certification.faulty_pairs.edges());
        self.route(sent, Statement::Certification);
        let answers_a_list = !matches!(
            msg,
            CertificationMsg::Ready { .. } | CertificationMsg::Open { .. } | CertificationMsg::Checked { .. }
        );
        self.history_changed |= matches!(msg, CertificationMsg::Enter(_))
            || (answers_a_list && round < self.state.layers.certification.round);
        match (from, msg) {
            (Address::Process(checker), CertificationMsg::Checked { clearance, .. }) => {
                self.round(round).clearances.record(checker, clearance);
                if !self.newly_checked.contains(&round) {
                    self.newly_checked.push(round);
                }
            }
            (_, &CertificationMsg::Shared { dealer, .. }) => self.wake(round, Topic::Shared(dealer)),
            (
                _,
                &(CertificationMsg::Rows { dealer, .. }
                | CertificationMsg::Ready { dealer, .. }
                | CertificationMsg::Open { dealer, .. }),
            ) => {
                return (reading, Topic::Shared(dealer));
            }
            _ => {}
        }
        (reading, Topic::Vote)
    }

    /// Sends a layer's messages on their way.
    pub(super) fn route<M>(&mut self, sent: Outbox<M>, wrap: impl Fn(M) -> Statement) {
        for (target, msg) in sent {
            match (target, wrap(msg)) {
                (Target::ACast, statement) => {
                    if let Some(statement) = self.tap.says(self.me, statement) {
                        Batcher(self.node.setup).post(&mut self.state.layers.batches, statement);
                    }
                }
                (Target::Host, event) => self.forward(event),
                (_, Statement::Sharing(round, dealer, msg)) => self.send(target, Wire::Private { round, dealer, msg }),
                (_, Statement::Aba(AbaMsg::Decided(bit))) => self.send(target, Wire::Decided(bit)),
                _ => {}
            }
        }
    }

    /// Turns one layer's output or request into its neighbour's event.
    fn forward(&mut self, event: Statement) {
        self.tap.emits(self.me, &event);
        match event {
            Statement::Aba(AbaMsg::StartVote(round, input)) => self.start_vote(round, input),
            Statement::Aba(AbaMsg::StartCoin(round)) => self.start_coin(round),
            _ => {}
        }
        let rows = |round, dealer: Process| self.round(round).sharings[dealer.index()].rows.clone().unwrap_or_default();
        for event in wiring::events(event, rows) {
            self.queue.push_back((Address::Host, event));
        }
    }

    fn start_vote(&mut self, round: Round, input: Bit) {
        let mut sent = Outbox::default();
        let state = Vote { setup: self.node.setup, input }.start(self.me, &mut sent);
        self.round(round).vote = Some((input, state));
        self.route(sent, |msg| Statement::Vote(round, msg));
        self.wake(round, Topic::Vote);
        if !self.node.setup.guards(Guard::DealAfterVote) {
            self.start_coin(round);
        }
    }

    /// ICC steps 1 and 2: deal, and join every sharing.
    fn start_coin(&mut self, round: Round) {
        let (node, me, params) = (self.node, self.me, self.node.setup.params);
        if self.round(round).coin.is_some() {
            return;
        }
        let (polynomials, state) = (node.draw(round), self.round(round));
        state.coin = Some(Coin(node.setup).start(me, &mut Outbox::default()));
        state.sharings = params.everyone().iter().map(|dealer| node.sharing(dealer).start()).collect();
        if self.tap.deals(me, round, &polynomials) {
            self.deal(round, &polynomials);
        }
        self.wake(round, Topic::CoinStart);
    }

    pub(super) fn deal(&mut self, round: Round, polynomials: &[SymmetricPolynomial]) {
        let (layer, me) = (self.node.sharing(self.me), self.me);
        let Some(state) = self.round(round).sharings.get_mut(me.index()) else { return };
        let mut sent = Outbox::default();
        layer.deal(state, polynomials, &mut sent);
        self.route(sent, |msg| Statement::Sharing(round, me, msg));
        self.advance_sharing(round, me);
    }
}

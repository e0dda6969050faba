//! The attacks that control the schedule: `delay` and `split-secret`.
//!
//! The director walks all processes through each round in lock-step. It holds back the "ready"
//! messages of each A-Cast, per recipient, until the batch's [`Phase`] comes. When nothing else
//! can move it begins the next phase, so every message arrives in the end.
//!
//! It reads only messages that are addressed to a faulty process. An A-Cast goes to everyone, so
//! those also tell it which batch a message between two correct processes belongs to.
//!
//! In each round it has half the correct processes keep 1 and the others take the coin
//! ([`ballots`]), and it does what it can to make that coin 0 ([`coin`]).

mod ballots;
mod coin;
mod phase;
mod roles;

use std::collections::BTreeMap;

use self::ballots::Ballots;
use self::coin::{CoinAttack, Move};
use self::phase::{Moment, Phase};
use self::roles::Roles;
use super::instance::Instance;
use super::network::{Envelope, Network};
use super::{Adversary, Scenario};
use crate::algebra::SymmetricPolynomial;
use crate::protocol::NodeState;
use crate::protocol::acast::ACastMsg;
use crate::protocol::node::message::Wire;
use crate::protocol::node::{Sends, Tap};
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg;
use crate::{Process, ProcessSet, Round};

/// The tap on the faulty nodes, which otherwise follow the protocol.
struct Strings(CoinAttack);

impl Tap for Strings {
    fn says(&mut self, me: Process, statement: Statement) -> Option<Statement> {
        let is_input = matches!(statement, Statement::Vote(_, VoteMsg::Input(_)));
        (!is_input && !self.0.suppresses(me, &statement)).then_some(statement)
    }

    fn hears(&mut self, me: Process, from: Process, statement: &Statement) -> bool {
        !self.0.ignores(me, from, statement)
    }

    fn deals(&mut self, me: Process, _: Round, polynomials: &[SymmetricPolynomial]) -> bool {
        !self.0.puts_off(me, polynomials)
    }
}

pub(super) struct Director {
    roles: Roles,
    puppets: BTreeMap<Process, Instance>,
    strings: Strings,
    ballots: Ballots,
    now: Moment,
    /// For each recipient, the origins that it hears first in a phase that has a choice.
    favoured: Vec<ProcessSet>,
    /// By origin and number: when a batch is due.
    due: Vec<Vec<Moment>>,
    /// How many of its own batches each process may deliver. It flushes the next batch then, so
    /// waiting for a lull keeps batches few, and within the recipients' windows.
    own: Vec<usize>,
    held: Vec<Envelope>,
}

impl Director {
    /// `None` if the adversary leaves the schedule alone.
    pub(super) fn new(scenario: &Scenario, adversary: Adversary, faulty: ProcessSet) -> Option<Self> {
        let spy = faulty.iter().next().filter(|_| matches!(adversary, Adversary::Delay | Adversary::SplitSecret))?;
        let (params, n) = (scenario.params, scenario.params.n());
        let roles = Roles { params, correct: params.everyone() - faulty, faulty, spy };
        Some(Self {
            roles,
            puppets: BTreeMap::new(),
            strings: Strings(CoinAttack::new(roles, scenario.rules, adversary == Adversary::SplitSecret)),
            ballots: Ballots::new(roles),
            now: Moment::START,
            favoured: vec![ProcessSet::EMPTY; n],
            due: vec![Vec::new(); n],
            own: vec![0; n],
            held: Vec::new(),
        })
    }

    pub(super) fn enlist(&mut self, start: impl FnOnce(&mut dyn Tap) -> Instance) {
        let puppet = start(&mut self.strings);
        self.puppets.insert(puppet.me, puppet);
    }

    pub(super) fn state(&self, process: Process) -> Option<&NodeState> {
        self.puppets.get(&process).map(|puppet| &puppet.state)
    }

    pub(super) fn receive(&mut self, envelope: Envelope, sends: &mut Sends) {
        if let Some(puppet) = self.puppets.get_mut(&envelope.to) {
            puppet.receive(envelope.from, envelope.msg, &mut self.strings, sends);
        }
    }

    /// A faulty recipient may read a message the moment that it is sent.
    pub(super) fn overhear(&mut self, from: Process, recipients: ProcessSet, wire: &Wire) {
        let Wire::Cast { step: ACastMsg::Msg(batch), .. } = wire else { return };
        if (recipients & self.roles.faulty).is_empty() {
            return;
        }
        let statements = batch.decode();
        self.due[from.index()].push(statements.iter().map(Moment::of).max().unwrap_or(Moment::START));
        for statement in statements {
            self.ballots.overhear(from, &statement);
            self.strings.0.overhear(from, statement);
        }
    }

    pub(super) fn admit(&mut self, envelope: Envelope, network: &mut Network) {
        if self.holds(&envelope) { self.held.push(envelope) } else { network.push(envelope) }
    }

    fn holds(&self, &Envelope { to, ref msg, .. }: &Envelope) -> bool {
        let Wire::Cast { origin, number, step: ACastMsg::Ready(_) } = msg.0 else { return false };
        let Some(&due) = self.due[origin.index()].get(number as usize) else { return false };
        if origin == to && number as usize >= self.own[to.index()] {
            return true;
        }
        // Even its own row could spoil the interpolation set meant for a process.
        let is_own = origin == to && due.phase != Phase::Rows;
        !is_own && due > self.now && !(due == self.now.next() && self.favoured[to.index()].contains(origin))
    }

    /// Moves on, now that nothing is in flight. It says what the faulty processes send, or `None`
    /// if there is nothing left to do.
    pub(super) fn advance(&mut self, network: &mut Network) -> Option<Vec<(Process, Sends)>> {
        let mut sent = Vec::new();
        if self.own.iter().copied().eq(self.due.iter().map(Vec::len)) {
            self.now = self.now.next();
            if self.held.is_empty() && !self.ballots.has_begun(self.now.round) {
                return None;
            }
            sent = self.begin_phase().into_iter().filter_map(|(me, action)| self.perform(me, action)).collect();
        } else {
            self.own = self.due.iter().map(Vec::len).collect();
        }
        std::mem::take(&mut self.held).into_iter().for_each(|envelope| self.admit(envelope, network));
        Some(sent)
    }

    fn begin_phase(&mut self) -> Vec<(Process, Move)> {
        let (Moment { round, phase }, coin) = (self.now, &mut self.strings.0);
        self.favoured.fill(ProcessSet::EMPTY);
        match phase {
            Phase::Begin => {
                let input = |(me, bit)| (me, Move::Say(Statement::Vote(round, VoteMsg::Input(bit))));
                return self.ballots.faulty_inputs(round).into_iter().map(input).collect();
            }
            Phase::FirstInputs => self.favoured = self.ballots.to_split_votes(round),
            Phase::FirstVotes => self.favoured = self.ballots.to_split_revotes(),
            Phase::FirstRevotes => self.favoured = self.ballots.to_split_outputs(),
            Phase::Equal => return coin.ask(round),
            Phase::LateDealing => return coin.deal(round),
            Phase::FirstRows => {
                let (moves, first) = coin.publish(round);
                self.favoured.fill(first);
                return moves;
            }
            _ => {}
        }
        Vec::new()
    }

    fn perform(&mut self, me: Process, action: Move) -> Option<(Process, Sends)> {
        let (Instance { node, state, .. }, mut sends) = (self.puppets.get_mut(&me)?, Sends::new());
        let turn = node.turn(me, state, &mut self.strings, &mut sends);
        match action {
            Move::Say(statement) => turn.say(statement),
            Move::Deal(polynomials) => turn.deal_late(self.now.round, &polynomials),
        }
        Some((me, sends))
    }
}

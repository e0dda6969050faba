//! The layers' invariants, checked on the correct processes as a run goes.

mod scope;
mod secrets;
mod subset;
mod votes;

use std::collections::BTreeMap;

use indexmap::IndexSet;

use self::scope::{Checked, Scope, require};
use self::secrets::Secrets;
pub(super) use self::subset::SubsetMonitor;
use self::votes::Votes;
use super::Scenario;
use super::outcome::{Invariant, Outcome, Violation};
use crate::algebra::SymmetricPolynomial;
use crate::protocol::aba::AbaMsg;
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::Tap;
use crate::protocol::node::message::Batch;
use crate::protocol::statement::Statement;
use crate::protocol::vote::{Majority, VoteMsg};
use crate::protocol::{Node, NodeState, Order, Rules, Variant};
use crate::{Bit, Params, Process, ProcessSet, Round};

pub(super) struct Monitor {
    params: Params,
    rules: Rules,
    order: Order,
    round_limit: u32,
    pub(super) correct: ProcessSet,
    /// The first one.
    pub(super) violation: Option<Violation>,
    pub(super) out_of_rounds: bool,
    /// By bit, those that proposed it and those that decided it.
    proposed: [ProcessSet; 2],
    decided: [ProcessSet; 2],
    /// The rounds that each process finished before it decided.
    finished: Vec<u32>,
    /// By origin and number: the first value, and who first sent or delivered it.
    batches: Vec<BTreeMap<u32, (Batch, Process)>>,
    votes: Votes,
    secrets: Secrets,
    /// The most pairs that one process has inferred.
    pairs: u32,
    /// The main events, if someone wants to read them.
    pub(super) story: Option<IndexSet<String>>,
}

impl Monitor {
    pub(super) fn new(scenario: &Scenario, correct: ProcessSet) -> Self {
        let params = scenario.params;
        Self {
            params,
            rules: scenario.rules,
            order: scenario.order,
            round_limit: scenario.round_limit,
            correct,
            violation: None,
            out_of_rounds: false,
            proposed: [ProcessSet::EMPTY; 2],
            decided: [ProcessSet::EMPTY; 2],
            finished: vec![0; params.n()],
            batches: vec![BTreeMap::new(); params.n()],
            votes: Votes::default(),
            secrets: Secrets::default(),
            pairs: 0,
            story: None,
        }
    }

    fn scope(&self) -> Scope {
        Scope { params: self.params, correct: self.correct }
    }

    fn check(&mut self, test: impl FnOnce(&mut Self) -> Checked) {
        if let Err(violation) = test(self) {
            self.violation.get_or_insert(violation);
        }
    }

    fn tell(&mut self, line: impl FnOnce() -> String) {
        if let Some(story) = &mut self.story {
            story.insert(line());
        }
    }

    fn deciders(&self) -> ProcessSet {
        self.decided[0] | self.decided[1]
    }

    pub(super) fn all_decided(&self) -> bool {
        self.correct.is_subset(self.deciders())
    }

    pub(super) fn after_turn(&mut self, me: Process, state: &NodeState) {
        self.check(|this| {
            let blamed = state.faults() & this.correct;
            require!(blamed.is_empty(), NoBlame, "{me} blames {blamed}");
            if let Some(bit) = state.decision().filter(|&bit| this.decided[bit as usize].insert(me)) {
                this.tell(|| format!("{me} decides {bit}"));
                let others = this.decided[!bit as usize] & this.correct;
                require!(others.is_empty(), Agreement, "{me} decides {bit}, but {others} decided {}", !bit);
                let proposers = this.proposed[bit as usize] & this.correct;
                require!(!proposers.is_empty(), Validity, "{me} decides {bit}, which no correct process proposed");
            }
            Ok(())
        });
    }

    pub(super) fn check_wake_ups(&mut self, me: Process, node: &Node, state: &NodeState) {
        self.check(|_| {
            require!(!node.overlooks(me, state), WakeUp, "{me} has not woken a statement or a rule that could go on");
            Ok(())
        });
    }

    pub(super) fn at_end(&mut self, me: Process, node: &Node, state: &NodeState, stuck: bool) {
        self.check_wake_ups(me, node, state);
        self.pairs = self.pairs.max(state.layers.certification.faulty_pairs(self.params.everyone()).count() as u32);
        self.check(|this| {
            let pairs: Vec<_> = state.layers.certification.faulty_pairs(this.correct).collect();
            require!(pairs.is_empty(), NoBlame, "{me} infers the correct pairs {pairs:?}");
            require!(
                state.halted() || !stuck,
                Termination,
                "{me} {} in round {}, with nothing in flight",
                if state.decision().is_some() { "cannot halt" } else { "is undecided" },
                state.round()
            );
            Ok(())
        });
    }

    pub(super) fn outcome(mut self, time: u32, messages: u64) -> Outcome {
        self.check(|this| this.secrets.at_end(this.scope()));
        let rounds = self.correct.iter().map(|process| self.finished[process.index()]).max().unwrap_or(0);
        Outcome {
            decision: Bit::BOTH.into_iter().find(|&bit| self.correct.is_subset(self.decided[bit as usize])),
            rounds: rounds.min(self.round_limit),
            bad_rounds: self.secrets.bad_rounds(),
            pairs: self.pairs,
            time,
            messages,
            faulty: self.params.everyone() - self.correct,
            violation: self.violation,
        }
    }

    /// A round is over for a process once it has the coin, or has announced without it.
    fn finish_round(&mut self, me: Process, round: Round) {
        if !self.deciders().contains(me) {
            self.finished[me.index()] = round.0;
            self.out_of_rounds |= round.0 > self.round_limit;
        }
        // Only a broken text lets those who have decided go on for ever.
        self.out_of_rounds |= round.0 > 2 * self.round_limit + 2;
    }

    fn read_event(&mut self, me: Process, event: &Statement) -> Checked {
        let scope = self.scope();
        match *event {
            Statement::Aba(AbaMsg::StartVote(round, input)) => {
                if round == Round::FIRST {
                    self.proposed[input as usize].insert(me);
                }
                self.votes.begin(me, round, input)
            }
            Statement::Vote(round, VoteMsg::Output(output)) => {
                if self.order.is_early(me) && matches!(output, Majority::Overwhelming(_)) {
                    self.finish_round(me, round);
                }
                self.votes.output(scope, me, round, output)?
            }
            Statement::Sharing(round, dealer, SharingMsg::Shared(members)) => {
                self.secrets.shared(scope, me, round, dealer, members)?
            }
            Statement::Certification(CertificationMsg::Opened { round, dealer, target, value }) => {
                self.secrets.opened(scope, me, (round, dealer, target), value)?
            }
            Statement::Coin(round, CoinMsg::Output { counted, .. }) => {
                self.finish_round(me, round);
                self.votes.coin(scope, me, round, counted)?
            }
            _ => {}
        }
        Ok(())
    }
}

impl Tap for Monitor {
    fn emits(&mut self, me: Process, event: &Statement) {
        if matches!(event, Statement::Vote(..) | Statement::Coin(_, CoinMsg::Output { .. })) {
            self.tell(|| format!("{me}: {event}"));
        }
        self.check(|this| this.read_event(me, event));
    }

    fn says(&mut self, me: Process, statement: Statement) -> Option<Statement> {
        // That variant's own rule is to publish early. What it costs shows in the rounds.
        if self.rules != Rules::Variant(Variant::RevealOnRequest) {
            self.check(|this| this.secrets.says(me, &statement));
        }
        Some(statement)
    }

    fn hears(&mut self, me: Process, from: Process, statement: &Statement) -> bool {
        if !self.correct.contains(from) {
            self.tell(|| format!("faulty {from} says: {statement}"));
        }
        self.secrets.hears(self.scope(), me, from, statement);
        true
    }

    fn deals(&mut self, me: Process, round: Round, polynomials: &[SymmetricPolynomial]) -> bool {
        self.check(|this| this.votes.deals(me, round));
        self.secrets.deals(me, round, polynomials);
        true
    }

    fn casts(&mut self, me: Process, number: u32, batch: &Batch) {
        self.batches[me.index()].insert(number, (batch.clone(), me));
    }

    fn delivers(&mut self, me: Process, origin: Process, number: u32, batch: &Batch) {
        self.check(|this| {
            let batches = &mut this.batches[origin.index()];
            if let Some((first, witness)) = batches.get(&number).filter(|(_, witness)| this.correct.contains(*witness))
            {
                require!(
                    first == batch,
                    ACast,
                    "{me} delivers {origin}'s batch {number}, but {witness} sent or delivered another"
                );
            } else {
                require!(
                    !this.correct.contains(origin),
                    ACast,
                    "{me} delivers batch {number}, which {origin} never sent"
                );
                batches.insert(number, (batch.clone(), me));
            }
            Ok(())
        });
    }
}

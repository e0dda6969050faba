//! From peers' messages to statements, and back: A-Casts of batches, and private messages.

use super::Lane;
use super::message::{Batch, Wire};
use super::stack::Turn;
use crate::address::Address;
use crate::protocol::aba::AbaMsg;
use crate::protocol::acast::{ACast, ACastMsg};
use crate::protocol::batch::{Batcher, MAX_BATCH_BYTES};
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::layer::{Layer, Outbox, Reading, Target};
use crate::protocol::statement::Statement;
use crate::{Bit, Process, Round};

impl Turn<'_> {
    /// Handles a message that lies within its lane's window.
    pub(crate) fn receive(mut self, from: Process, wire: Wire) {
        match wire {
            Wire::Cast { origin, number, step } => self.relay(from, origin, number, &step),
            Wire::Private { .. } if !wire.is_well_formed(self.node.setup, from) => {
                self.state.layers.faults |= from.into()
            }
            Wire::Private { round, dealer, msg } => self.receive_private(from, round, dealer, msg),
            Wire::Decided(bit) => self.queue.push_back((Address::Process(from), Statement::Aba(AbaMsg::Decided(bit)))),
        }
        if !self.queue.is_empty() {
            self.finish();
        }
    }

    /// ABA step 1, for a node that started without an input.
    pub(crate) fn propose(mut self, input: Bit) {
        self.queue.push_back((Address::Host, Statement::Aba(AbaMsg::StartVote(Round::FIRST, input))));
        self.finish();
    }

    /// Runs the layers until nothing is left to do, then A-Casts what they said.
    pub(super) fn finish(mut self) {
        loop {
            let round = self.state.round();
            self.run_layers();
            if self.state.round() == round {
                break;
            }
            self.node.setup.params.everyone().iter().for_each(|origin| self.apply_batches(origin));
        }
        // Asking first leaves the layers shared with the node's clones.
        if !self.state.layers.batches.pending.is_empty()
            && let Some((number, statements)) = Batcher(self.node.setup).flush(self.me, &mut self.state.layers.batches)
        {
            let mut sent = Outbox::default();
            let batch = Batch::encode(&statements);
            self.tap.casts(self.me, number, &batch);
            let input = Some(batch);
            ACast { setup: self.node.setup, sender: self.me, input }.start(self.me, &mut sent);
            self.send_cast(self.me, number, sent);
        }
    }

    fn relay(&mut self, from: Process, origin: Process, number: u32, step: &ACastMsg<Batch>) {
        let progress = &self.state.layers.batches.origins[origin.index()];
        if step.value().0.len() > MAX_BATCH_BYTES {
            self.state.layers.faults.insert(from);
        } else if number >= progress.next && !progress.convicted {
            let cast = self.state.casts.get_or_default((origin, number));
            let mut sent = Outbox::default();
            let layer = ACast { setup: self.node.setup, sender: origin, input: None };
            if layer.receive(self.me, cast, Address::Process(from), step, &mut sent) == Reading::Malformed {
                self.state.layers.faults.insert(from);
            }
            self.send_cast(origin, number, sent);
        }
    }

    fn send_cast(&mut self, origin: Process, number: u32, sent: Outbox<ACastMsg<Batch>>) {
        for (target, step) in sent {
            if let ACastMsg::Delivered(batch) = step {
                self.tap.delivers(self.me, origin, number, &batch);
                self.state.layers.delivered.insert((origin, number), batch);
                self.apply_batches(origin);
            } else {
                self.send(target, Wire::Cast { origin, number, step });
            }
        }
    }

    /// Applies an origin's delivered batches in order, up to one that speaks of a far round.
    ///
    /// Holding that one back costs no liveness: the first correct process to finish this node's
    /// round did so under the same limit.
    pub(super) fn apply_batches(&mut self, origin: Process) {
        let horizon = self.state.horizon(Lane::Rounds);
        loop {
            let key = (origin, self.state.layers.batches.origins[origin.index()].next);
            let is_near = |batch: &Vec<Statement>| batch.iter().all(|statement| statement.round().0 < horizon);
            let Some(statements) = self.state.layers.delivered.get(&key).map(Batch::decode).filter(is_near) else {
                return;
            };
            self.state.casts.remove(&key);
            self.state.layers.delivered.remove(&key);
            let apply = |statement| {
                if self.tap.hears(self.me, origin, &statement) {
                    self.queue.push_back((Address::Process(origin), statement));
                }
            };
            let _ = Batcher(self.node.setup).read(&mut self.state.layers.batches, origin, key.1, statements, apply);
            if self.state.layers.batches.origins[origin.index()].convicted {
                self.state.layers.faults.insert(origin);
            }
        }
    }

    /// Only the first of each kind counts, which bounds what may have to wait.
    fn receive_private(&mut self, from: Process, round: Round, dealer: Process, msg: SharingMsg) {
        let (rows, points) = self.state.layers.heard.entry((round, dealer)).or_default();
        let is_dealing = matches!(msg, SharingMsg::Rows(_));
        let is_first = if is_dealing { !std::mem::replace(rows, true) } else { points.insert(from) };
        let statement = Statement::Sharing(round, dealer, msg);
        if is_first && self.tap.hears(self.me, from, &statement) {
            self.queue.push_back((Address::Process(from), statement));
            if is_dealing {
                self.queue.push_back((Address::Process(from), Statement::Aba(AbaMsg::StartCoin(round))));
            }
        }
    }

    pub(super) fn send(&mut self, target: Target, wire: Wire) {
        let recipients = match target {
            Target::One(process) => process.into(),
            _ => self.node.setup.params.everyone(),
        };
        self.sends.push((recipients, wire));
    }
}

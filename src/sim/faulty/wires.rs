//! Changes to single messages, so that peers hear different things.

use rand::Rng;
use rand::seq::IndexedMutRandom;

use super::meddler::Meddler;
use crate::ProcessSet;
use crate::algebra::{Element, Field, Polynomial};
use crate::protocol::acast::ACastMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::node::Sends;
use crate::protocol::node::message::{Batch, Wire};
use crate::sim::Adversary;

impl Meddler {
    pub(super) fn send(&mut self, recipients: ProcessSet, mut wire: Wire, sends: &mut Sends) {
        match (self.adversary, &mut wire) {
            (Adversary::Equivocate, Wire::Cast { .. } | Wire::Decided(_)) if self.strikes() => {
                return self.equivocate(recipients, wire, sends);
            }
            // About t victims, so that some of its sharings complete and some cannot.
            (Adversary::BadDealer, Wire::Private { msg: SharingMsg::Rows(rows), .. })
                if self.rng.random_ratio(self.params.t().max(1) as u32, self.params.n() as u32) =>
            {
                *rows = self.skew(rows).into()
            }
            (Adversary::Mutate, Wire::Private { msg: SharingMsg::Points(points), .. }) if self.strikes() => {
                self.mutate_elements(std::sync::Arc::make_mut(points))
            }
            (Adversary::Mutate, Wire::Private { msg: SharingMsg::Rows(rows), .. }) if self.strikes() => {
                *rows = self.skew(rows).into()
            }
            (Adversary::Mutate, Wire::Decided(bit)) if self.strikes() => *bit = !*bit,
            _ => {}
        }
        sends.push((recipients, wire));
    }

    /// Adds c·(y − me) to one row. It still fits the dealer's own row, and nobody else's.
    fn skew(&mut self, rows: &[Polynomial]) -> Vec<Polynomial> {
        let (field, c, mut rows) = (Field::Gf251, self.nonzero(), rows.to_vec());
        if let Some([constant, linear, ..]) = rows.choose_mut(&mut self.rng).map(|row| &mut row.0[..]) {
            *constant = field.sub(*constant, field.mul(c, Element(self.me.number())));
            *linear = field.add(*linear, c);
        }
        rows
    }

    fn equivocate(&mut self, recipients: ProcessSet, wire: Wire, sends: &mut Sends) {
        // With more than t victims its own A-Cast usually dies, and it can say nothing further.
        let most = if self.strikes() { self.params.n() / 2 } else { self.params.t() };
        let victims = self.victims(most) & recipients;
        match wire {
            Wire::Decided(bit) => sends.push((victims, Wire::Decided(!bit))),
            Wire::Cast { origin, number, ref step } => {
                let mut statements = step.value().decode();
                if let Some(statement) = statements.choose_mut(&mut self.rng) {
                    self.mutate(statement);
                }
                // It backs the other version at every step, also where it is not the origin.
                let other = Batch::encode(&statements);
                let first = matches!(step, ACastMsg::Msg(_)) || self.strikes();
                let steps = [ACastMsg::Msg, ACastMsg::Echo, ACastMsg::Ready].into_iter().skip(usize::from(!first));
                sends.extend(steps.map(|step| (victims, Wire::Cast { origin, number, step: step(other.clone()) })));
            }
            Wire::Private { .. } => {}
        }
        sends.push((recipients - victims, wire));
    }
}

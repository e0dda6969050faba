//! Making the coin 0, which takes one process with the value 0.
//!
//! The lock-step puts everyone in every H, so any zero will do. Beyond that the spy tries to make
//! its own value 0: before it deals, if it can read the other secrets by then (`delay`), or by a
//! wrong reconstruction once it has seen that no value is 0 (`split-secret`).

use std::collections::BTreeMap;

use super::roles::Roles;
use crate::algebra::{Element, Field, Polynomial, SymmetricPolynomial};
use crate::protocol::certification::CertificationMsg;
use crate::protocol::coin::CoinMsg;
use crate::protocol::ivss::sharing::SharingMsg;
use crate::protocol::statement::Statement;
use crate::protocol::{Rules, Variant};
use crate::{Process, ProcessSet, Round};

const FIELD: Field = Field::Gf251;

pub(super) enum Move {
    Say(Statement),
    Deal(Vec<SymmetricPolynomial>),
}

/// The set-up for one wrong reconstruction of the spy's own secret.
#[derive(Clone, Copy)]
struct Plot {
    members: ProcessSet,
    liars: ProcessSet,
    /// The t members whose true rows also fit the false polynomial.
    dupes: ProcessSet,
}

pub(super) struct CoinAttack {
    roles: Roles,
    rules: Rules,
    splits_secrets: bool,
    lies_told: usize,
    plot: Option<Plot>,
    /// The rest is about the current round. The spy's polynomials, by target.
    polynomials: Vec<SymmetricPolynomial>,
    attached: BTreeMap<Process, ProcessSet>,
    /// By dealer and target: the published rows, at 0.
    shares: BTreeMap<(Process, Process), Vec<(Process, Element)>>,
}

impl CoinAttack {
    pub(super) fn new(roles: Roles, rules: Rules, splits_secrets: bool) -> Self {
        let (polynomials, attached, shares) = Default::default();
        let mut attack = Self { roles, rules, splits_secrets, lies_told: 0, plot: None, polynomials, attached, shares };
        attack.plot = attack.next_plot();
        attack
    }

    /// A lie takes δ = n−3t liars, and exposes each together with the t members that are not duped.
    /// Fresh liars serve while those before can be left out of M. Then the t exposed correct
    /// processes are left out instead, which allows one lie more. With δ > t it tries all the same.
    fn next_plot(&self) -> Option<Plot> {
        let Roles { params, correct, faulty, .. } = self.roles;
        let (t, delta) = (params.t(), params.n() - 3 * params.t());
        let (liars, outsiders) = if !self.splits_secrets {
            return None;
        } else if self.rules == Rules::Variant(Variant::OutsiderRows) {
            // Liars outside M are never exposed.
            (faulty.lowest(delta), faulty)
        } else if self.lies_told < (t / delta).max(1) {
            let spent = faulty.lowest(self.lies_told * delta);
            ((faulty - spent).lowest(delta), spent | highest(correct, t - spent.len()))
        } else if self.lies_told == t / delta {
            (faulty.lowest(delta), correct.lowest(t))
        } else {
            return None;
        };
        let members = params.everyone() - outsiders;
        let helpers = (members & faulty) - liars;
        Some(Plot { members, liars, dupes: helpers | highest(members & correct, t - helpers.len()) })
    }

    /// Whether a faulty node must keep a statement to itself.
    pub(super) fn suppresses(&self, me: Process, statement: &Statement) -> bool {
        let (spy, is_liar) = (self.roles.spy, self.plot.is_some_and(|plot| plot.liars.contains(me)));
        match statement {
            // It attaches later, and these would hold up its late dealing.
            Statement::Coin(..) => me == spy,
            Statement::Certification(CertificationMsg::Rows { dealer, rows, .. }) => {
                *dealer == spy && rows[0].0 == spy && is_liar
            }
            // In one batch with a lie, it would make the lie due too late.
            Statement::Certification(CertificationMsg::Ready { .. }) => is_liar,
            _ => false,
        }
    }

    /// The spy finds the M of the plot, because it hears no confirmation from outside it.
    pub(super) fn ignores(&self, me: Process, from: Process, statement: &Statement) -> bool {
        let confirms_spy = matches!(statement, Statement::Sharing(_, dealer, SharingMsg::Equal(_)) if *dealer == me);
        me == self.roles.spy && confirms_spy && self.plot.is_some_and(|plot| !plot.members.contains(from))
    }

    pub(super) fn puts_off(&mut self, me: Process, polynomials: &[SymmetricPolynomial]) -> bool {
        if me == self.roles.spy {
            self.polynomials = polynomials.to_vec();
            self.plot = self.next_plot();
            self.attached.clear();
            self.shares.clear();
        }
        me == self.roles.spy
    }

    pub(super) fn overhear(&mut self, from: Process, statement: Statement) {
        match statement {
            Statement::Coin(_, CoinMsg::Attach(dealers)) => drop(self.attached.insert(from, dealers)),
            Statement::Certification(CertificationMsg::Rows { dealer, rows, .. }) => {
                for (target, row) in rows {
                    self.shares.entry((dealer, target)).or_default().push((from, row.at_zero()));
                }
            }
            _ => {}
        }
    }

    /// The sum mod u of these dealers' secrets for `target`, if the view reveals them all.
    fn value(&self, dealers: ProcessSet, target: Process) -> Option<u8> {
        let (range, enough) = (self.roles.params.coin_range(), self.roles.params.one_correct());
        dealers.iter().try_fold(0, |sum, dealer| {
            let secret = FIELD.interpolate_at_zero(self.shares.get(&(dealer, target))?.get(..enough)?);
            Some((sum + secret.0 % range) % range)
        })
    }

    /// The t correct dealers that the spy attaches beside itself.
    fn partners(&self) -> ProcessSet {
        self.roles.correct.lowest(self.roles.params.t())
    }

    /// The secret with which the spy's value is 0, if the view reveals it.
    fn zeroing_secret(&self) -> Option<Element> {
        let range = self.roles.params.coin_range();
        self.value(self.partners(), self.roles.spy).map(|sum| Element((range - sum) % range))
    }

    /// Lists the partners' secrets for the spy, in case someone obeys. That bars the spy from
    /// later sets M, where a liar needs to be.
    pub(super) fn ask(&self, round: Round) -> Vec<(Process, Move)> {
        let spy = self.roles.spy;
        let instances = self.partners().iter().map(|dealer| (dealer, spy.into())).collect();
        let list = Statement::Certification(CertificationMsg::List { round, instances });
        let worthwhile = self.plot.is_none() || self.rules == Rules::Variant(Variant::RevealOnRequest);
        worthwhile.then_some((spy, Move::Say(list))).into_iter().collect()
    }

    pub(super) fn deal(&mut self, round: Round) -> Vec<(Process, Move)> {
        let (Roles { params, spy, .. }, secret) = (self.roles, self.zeroing_secret());
        if let Some((secret, own)) = secret.zip(self.polynomials.get_mut(spy.index())) {
            *own = SymmetricPolynomial::new(params, secret, || Element(1));
        }
        let may_be_empty = self.rules == Rules::Variant(Variant::UnsizedAttach);
        let dealers = if may_be_empty { ProcessSet::EMPTY } else { self.partners().with(spy) };
        let attach = Statement::Coin(round, CoinMsg::Attach(dealers));
        vec![(spy, Move::Deal(self.polynomials.clone())), (spy, Move::Say(attach))]
    }

    /// The liars' rows, true or false, and whose rows everyone is to hear first.
    pub(super) fn publish(&mut self, round: Round) -> (Vec<(Process, Move)>, ProcessSet) {
        let spy = self.roles.spy;
        let Some((plot, f)) = self.plot.zip(self.polynomials.get(spy.index())) else { return Default::default() };
        let rows = |members: ProcessSet| members.iter().map(|member| (member, f.row(FIELD, member)));
        let own_shares = rows(plot.liars).map(|(liar, row)| (liar, row.at_zero()));
        self.shares.entry((spy, spy)).or_default().extend(own_shares);
        // A lie is spent only when the coin would otherwise be 1.
        let has_zero = self.attached.iter().any(|(&target, &dealers)| self.value(dealers, target) == Some(0));
        let truth = self.value(spy.into(), spy);
        let shift = self.zeroing_secret().zip(truth).filter(|_| !has_zero);
        let shift = shift.map_or(Element(0), |(wanted, truth)| FIELD.sub(wanted, Element(truth)));
        self.lies_told += usize::from(shift != Element(0));
        let publish = |(liar, row)| {
            let rows = vec![(spy, false_row(row, liar, plot.dupes, shift))];
            (liar, Move::Say(Statement::Certification(CertificationMsg::Rows { round, dealer: spy, rows })))
        };
        (rows(plot.liars).map(publish).collect(), plot.liars | plot.dupes)
    }
}

fn highest(set: ProcessSet, count: usize) -> ProcessSet {
    set - set.lowest(set.len().saturating_sub(count))
}

/// The liar's row of f(x,y) + λ·Z(x)·Z(y), where Z is 0 at the dupes and λ moves the secret by `shift`.
fn false_row(mut row: Polynomial, liar: Process, dupes: ProcessSet, shift: Element) -> Polynomial {
    let mut z = vec![Element(1)];
    for dupe in dupes.iter() {
        z.insert(0, Element(0));
        for power in 0..z.len() - 1 {
            z[power] = FIELD.sub(z[power], FIELD.mul(z[power + 1], Element(dupe.number())));
        }
    }
    let lambda = FIELD.elements().find(|&lambda| FIELD.mul(lambda, FIELD.mul(z[0], z[0])) == shift).unwrap_or_default();
    let scale = FIELD.mul(lambda, FIELD.evaluate(&z, liar));
    row.0.iter_mut().zip(z).for_each(|(coefficient, z)| *coefficient = FIELD.add(*coefficient, FIELD.mul(scale, z)));
    row
}

//! Certification: what one reconstruction in round 1 does to the candidate sets of round 2.

mod claims;
#[cfg(test)]
mod tests;
mod voucher;
mod words;

use itertools::Itertools;

use self::claims::View;
use self::voucher::{Voucher, VoucherState};
pub(super) use self::words::{explain, secret};
use super::ivss::{polynomial, right_or_wrong};
use crate::algebra::Polynomial;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::protocol::certification::CertificationMsg::{self, Enter, List, Open, Ready, Rows, Shared};
use crate::protocol::layer::LayerActor;
use crate::protocol::{Rules, Setup};
use crate::{Params, Process, ProcessSet, Round};

/// The instance is P1's secret for itself. Certification treats all instances alike.
const DEALER: Process = Process::FIRST;
const TARGET: Process = Process::FIRST;

pub(super) fn model(params: Params, rules: Rules) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let setup = Setup::for_checking(params, rules);
    let scope = Scope {
        real: "certification, reconstruction in GF(5), and conditions 4b and 5b of sharing".into(),
        ideal: "A-Cast; sharing, and the coin's request to open, which reach all or none; \
                each process may enter round 2 at any time, or never"
            .into(),
        adversary: "any schedule; a place in M or not; a row that conflicts with any number of members, or none at \
                    all; \"ready\"; any list; \"checked\" for everything"
            .into(),
        bounds: "two rounds; one instance, in round 1; cases up to renaming the correct processes; \
                 a process reads \"ready\" once it has a value"
            .into(),
    };
    let correct = ProcessSet::first(params.quorum());
    let faulty = (params.everyone() - correct).iter().next().expect("t = 1");
    let tainted = correct.lowest(params.quorum() - 1).with(faulty);
    let rows = Polynomial::all(setup.field, params).map(|row| History { setup, faulty, members: tainted, row });
    // Only a row that some member agrees with can make an output wrong, so that case goes first.
    let rows = rows.unique_by(|case| case.opponents().len()).sorted_by_key(|case| case.opponents().len() != 1);
    let outsider = History { setup, faulty, members: correct, row: polynomial(params).row(setup.field, faulty) };
    Ok(Model::new("certification", "faulty-pair inference, over two rounds", scope).cases(rows).case(outsider))
}

struct History {
    setup: Setup,
    faulty: Process,
    members: ProcessSet,
    /// What the faulty process may publish.
    row: Polynomial,
}

impl History {
    fn dealt(&self, process: Process) -> Polynomial {
        polynomial(self.setup.params).row(self.setup.field, process)
    }

    /// The correct members whose rows conflict with the faulty one.
    fn opponents(&self) -> ProcessSet {
        let field = self.setup.field;
        let conflicts = |&i: &Process| self.dealt(i).at(field, self.faulty) != self.row.at(field, i);
        self.members.without(self.faulty).iter().filter(conflicts).collect()
    }

    /// The candidate sets that contain a conflicting pair.
    fn exposed_sets(&self) -> impl Iterator<Item = ProcessSet> {
        let (params, opponents) = (self.setup.params, self.opponents());
        let sets = params.everyone().subsets_of(params.quorum());
        sets.filter(move |&set| set.contains(self.faulty) && !(set & opponents).is_empty())
    }
}

impl Spec for History {
    type Actor = LayerActor<Voucher>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(Voucher::new(self.setup, self.exposed_sets().chain([self.correct()]).collect()))
    }

    fn offers(&self) -> Vec<Offer<CertificationMsg>> {
        let (round, dealer, members) = (Round::FIRST, DEALER, self.members);
        let shared = |to| {
            let rows = members.contains(to).then(|| self.dealt(to)).into_iter().collect();
            Offer::ideal(Shared { round, dealer, members, rows }).to(to).fixing("sharing", 0).total()
        };
        let mut offers = self.correct().iter().map(shared).collect_vec();
        offers.push(Offer::ideal(Open { round, dealer, target: TARGET }).fixing("opening", 0).total());
        offers.push(Offer::ideal(Enter(round.next())));

        let acast = |slot, values: Vec<_>| Offer::faulty_acast(self.faulty, slot, values);
        offers.extend(acast("row", vec![Rows { round, dealer, rows: vec![(TARGET, self.row.clone())] }]));
        offers.extend(acast("ready", vec![Ready { round, dealer, targets: TARGET.into() }]));
        let lists = [vec![], vec![(dealer, TARGET.into())]].map(|instances| List { round, instances });
        offers.extend(acast("list", lists.into()));
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.update(self, step);
    }

    fn properties(&self) -> Vec<Property<View>> {
        claims::all(self)
    }

    fn case(&self) -> String {
        match self.opponents() {
            _ if !self.members.contains(self.faulty) => format!("M = {}", self.members),
            ProcessSet::EMPTY => format!("M = {}, {} has the right row", self.members, self.faulty),
            opponents => format!("M = {}, {}'s row conflicts with {opponents}", self.members, self.faulty),
        }
    }

    fn output(&self, view: &View) -> Option<String> {
        view.right.map(right_or_wrong)
    }

    fn remark(&self, process: Process, view: &View) -> Option<String> {
        view.remark(self, process)
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &CertificationMsg) -> Option<(String, String)> {
        explain(self.setup, &step.state.certification, sent)
    }

    fn describe(&self, state: &VoucherState) -> String {
        words::describe(self.setup.params, state)
    }
}

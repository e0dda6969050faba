//! Certification: what one reconstruction in round 1 does to the candidate sets of later rounds.

mod claims;
#[cfg(test)]
mod tests;
mod voucher;
mod words;

use itertools::Itertools;

use self::claims::View;
pub(super) use self::voucher::secret;
use self::voucher::{DEALER, TARGET, Voucher, VoucherState};
pub(super) use self::words::explain;
use super::ivss::{can_err, polynomial, right_or_wrong};
use crate::algebra::Polynomial;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::models::placement::{Depth, Placement, Placements};
use crate::protocol::Setup;
use crate::protocol::certification::Certification;
use crate::protocol::certification::CertificationMsg::{self, Enter, List, Open, Ready, Rows, Shared};
use crate::protocol::layer::LayerActor;
use crate::{Params, Process, ProcessSet, Round};

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && (4..=5).contains(&params.n()), params, "t = 1 and n = 4 or 5")?;
    let unclaimed = if can_err(params) { "" } else { "; no output is wrong at n > 4t, so no exposed pair is judged" };
    let scope = placements.scope(Scope {
        real: format!("certification, reconstruction in GF({}), and conditions 4b and 5b of sharing", setup.field.order()),
        ideal: "A-Cast; sharing, and the coin's request to open, which reach all or none; \
                each process may enter its next round at any time, or never"
            .into(),
        adversary: "any schedule; a place in M or not; a row that conflicts with any number of members, or none at \
                    all; \"ready\"; any list; \"checked\" for everything"
            .into(),
        bounds: "one instance, in round 1; the sets of round 2 and, for a row that can mislead, of round 3, \
                 where round 2's lists are empty and the others are read in round 3; one M and row for each number of conflicts; a process reads \"ready\" once it has a value"
            .to_owned() + &placements.grading("only that row and round 2, in which the lists are read") + unclaimed,
    });
    let cases = placements.graded().flat_map(|placement| History::all(setup, placement));
    Ok(Model::new("certification", "faulty-pair inference, over three rounds", scope).cases(cases))
}

#[derive(Clone)]
struct History {
    setup: Setup,
    placement: Placement,
    /// The round whose candidate sets are judged.
    last: Round,
    members: ProcessSet,
    /// What the faulty process may publish.
    row: Polynomial,
    /// The candidate sets that contain a conflicting pair.
    exposed_sets: Vec<ProcessSet>,
}

impl History {
    /// A case that judges round 2.
    fn new(setup: Setup, placement: Placement, members: ProcessSet, row: Polynomial) -> Self {
        let case = Self { setup, placement, last: Round(2), members, row, exposed_sets: Vec::new() };
        let (params, opponents) = (setup.params, case.opponents());
        let is_exposed = |&set: &ProcessSet| set.contains(placement.traitor()) && !(set & opponents).is_empty();
        Self { exposed_sets: params.everyone().subsets_of(params.quorum()).filter(is_exposed).collect(), ..case }
    }

    fn all(setup: Setup, placement: Placement) -> Vec<Self> {
        let (correct, faulty) = (placement.correct(), placement.traitor());
        let case = |members, row| Self::new(setup, placement, members, row);
        let tainted = correct.lowest(correct.len() - 1).with(faulty);
        let rows = Polynomial::all(setup.field, setup.params).map(|row| case(tainted, row));
        // Only a row that some member agrees with can make an output wrong, so that case goes first.
        let misleads = |case: &Self| case.opponents().len() + 2 == tainted.len();
        let rows = rows.unique_by(|case| case.opponents().len()).sorted_by_key(|case| !misleads(case));
        let mut cases = rows.collect_vec();
        if placement.depth == Depth::Light {
            cases.truncate(1);
            return cases;
        }
        cases.push(case(correct, polynomial(setup.params).row(setup.field, faulty)));
        cases.push(Self { last: Round(3), ..cases[0].clone() });
        cases
    }

    fn faulty(&self) -> Process {
        self.placement.traitor()
    }

    fn dealt(&self, process: Process) -> Polynomial {
        polynomial(self.setup.params).row(self.setup.field, process)
    }

    /// The correct members whose rows conflict with the faulty one.
    fn opponents(&self) -> ProcessSet {
        let field = self.setup.field;
        let conflicts = |&i: &Process| self.dealt(i).at(field, self.faulty()) != self.row.at(field, i);
        self.members.without(self.faulty()).iter().filter(conflicts).collect()
    }
}

impl Spec for History {
    type Actor = LayerActor<Voucher>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(Voucher {
            layer: Certification(self.setup),
            last: self.last,
            lists_wait: self.placement.depth == Depth::Light || self.last > Round(2),
        })
    }

    fn offers(&self) -> Vec<Offer<CertificationMsg>> {
        let (round, dealer, members) = (Round::FIRST, DEALER, self.members);
        let shared = |to| {
            let rows = members.contains(to).then(|| self.dealt(to)).into_iter().collect();
            Offer::ideal(Shared { round, dealer, members, rows }).to(to).fixing("sharing", 0).total()
        };
        let mut offers = self.correct().iter().map(shared).collect_vec();
        offers.push(Offer::ideal(Open { round, dealer, target: TARGET }).fixing("opening", 0).total());
        offers.extend((2..=self.last.0).map(|round| Offer::ideal(Enter(Round(round)))));

        let acast = |slot, values: Vec<_>| Offer::faulty_acast(self.faulty(), slot, values);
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
        let case = match self.opponents() {
            _ if !self.members.contains(self.faulty()) => format!("M = {}", self.members),
            ProcessSet::EMPTY => format!("M = {}, {} has the right row", self.members, self.faulty()),
            opponents => format!("M = {}, {}'s row conflicts with {opponents}", self.members, self.faulty()),
        };
        self.placement.name(if self.last == Round(2) { case } else { format!("{case}, until round {}", self.last) })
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

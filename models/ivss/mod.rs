//! IVSS: the sharing and reconstruction of one secret, with real arithmetic.

mod claims;
mod dealings;
mod reader;
#[cfg(test)]
mod tests;
mod words;

use itertools::Itertools;

use self::claims::{Progress, View};
pub(super) use self::dealings::{SECRET, polynomial};
use self::reader::Reader;
pub(super) use self::words::{describe_reconstruction, right_or_wrong};
use super::record::{Recorded, Watched};
use crate::algebra::Polynomial;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step, When};
use crate::models::placement::{Depth, Placement, Placements};
use crate::protocol::ivss::reconstruction::ReconstructionMsg::{Open, Ready, Row};
use crate::protocol::ivss::sharing::SharingMsg::{Equal, Members, Points, Rows};
use crate::protocol::ivss::{Ivss, IvssMsg, IvssState};
use crate::protocol::layer::LayerActor;
use crate::protocol::{Setup, Threshold};
use crate::{Params, Process, ProcessSet};

const IN_ORDER: &str = "each run has one candidate set, whose \"equal\" statements are read in a fixed order, \
                        and a process reads \"ready\" once it has a value";

/// Whether a reconstruction can give a wrong value: event 𝔼 needs n ≤ 4t (Lemma 4).
pub(super) fn can_err(params: Params) -> bool {
    params.n() <= 4 * params.t()
}

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() <= 5, params, "t = 1 and n ≤ 5")?;
    let scope = placements.scope(Scope {
        real: format!("IVSS sharing and reconstruction, in GF({})", setup.field.order()),
        ideal: "A-Cast; certification, which admits the correct processes and may admit any other set; \
                each process may begin reconstruction at any time, or never"
            .into(),
        adversary: "any schedule; any point, \"equal\", published row and \"ready\"; as dealer, any M, and rows \
                    that agree or disagree in any pattern, each sent or withheld"
            .into(),
        bounds: format!(
            "one secret; one dealing for each pattern (by linearity); the correct dealer is the first correct process; {}",
            match params.n() {
                4 => format!("each run admits one set with a faulty member at most{}", placements.grading(IN_ORDER)),
                _ => IN_ORDER.into(),
            }
        ),
    });
    let cases = placements.graded().flat_map(|placement| Instance::all(setup, placement));
    let summary = "verifiable secret sharing, with a correct and a faulty dealer";
    Ok(Model::new("ivss", summary, scope).cases(cases))
}

struct Instance {
    setup: Setup,
    placement: Placement,
    /// What a faulty dealer may send to each correct process; `None` if the dealer is correct.
    faulty_rows: Option<Vec<Polynomial>>,
    /// A faulty dealer's M, and the set that certification may admit besides the correct ones.
    set: ProcessSet,
}

impl Instance {
    fn all(setup: Setup, placement: Placement) -> impl Iterator<Item = Self> {
        let (correct, dealer) = (placement.correct(), placement.first_correct());
        let sets = setup.params.everyone().subsets_of(setup.needs(Threshold::Members));
        // Those without the faulty process come first.
        let sets = sets.sorted_by_key(|set| !set.is_subset(correct)).collect_vec();
        let faulty_dealer = dealings::patterns(setup, correct).into_iter().map(Some).cartesian_product(sets.clone());
        let correct_dealer = sets.into_iter().unique_by(move |set| (set.contains(dealer), set.is_subset(correct)));
        let cases = correct_dealer.map(|set| (None, set)).chain(faulty_dealer);
        cases.map(move |(faulty_rows, set)| Self { setup, placement, faulty_rows, set })
    }

    fn reads_in_order(&self) -> bool {
        self.setup.params.n() > 4 || self.placement.depth == Depth::Light
    }

    fn faulty(&self) -> Process {
        self.placement.traitor()
    }

    fn dealer(&self) -> Process {
        if self.faulty_rows.is_some() { self.faulty() } else { self.placement.first_correct() }
    }

    fn dealt(&self, process: Process) -> Polynomial {
        match &self.faulty_rows {
            Some(rows) => rows[self.placement.position(process)].clone(),
            None => polynomial(self.setup.params).row(self.setup.field, process),
        }
    }

    /// All else that the faulty process can send is malformed, or is several of these at once.
    fn adversary(&self) -> Vec<Offer<IvssMsg>> {
        let (Setup { params, field, .. }, faulty) = (self.setup, self.faulty());
        let acast = |slot: &str, msg| Offer::faulty_acast(faulty, slot, [msg]);
        let mut offers = Vec::new();
        if self.faulty_rows.is_some() {
            let row = |to| Offer::faulty(faulty, IvssMsg::Sharing(Rows([self.dealt(to)].into()))).to(to);
            offers.extend(self.correct().iter().map(row));
            offers.extend(acast("M", IvssMsg::Sharing(Members(self.set))));
        }
        offers.extend(field.elements().map(|point| Offer::faulty(faulty, IvssMsg::Sharing(Points([point].into())))));
        for peer in self.correct().iter() {
            offers.extend(acast(&format!("equal with {peer}"), IvssMsg::Sharing(Equal(peer.into()))));
        }
        let rows = Polynomial::all(field, params).map(|row| IvssMsg::Reconstruction(Row(row)));
        offers.extend(Offer::faulty_acast(faulty, "row", rows));
        offers.extend(acast("ready", IvssMsg::Reconstruction(Ready)));
        offers
    }

    fn ideal_layers(&self) -> Vec<Offer<IvssMsg>> {
        let admit = |set| Offer::ideal(IvssMsg::Admitted(set));
        let mut offers = vec![Offer::ideal(IvssMsg::Reconstruction(Open))];
        offers.extend(self.correct().subsets_of(self.set.len()).map(|set| admit(set).due(When::always())));
        if !self.set.is_subset(self.correct()) {
            offers.push(admit(self.set).fixing("admission", 0).total());
        }
        offers
    }
}

impl Spec for Instance {
    type Actor = LayerActor<Recorded<Reader, Progress>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, process: Process) -> Self::Actor {
        let polynomial = (process == self.dealer()).then(|| polynomial(self.setup.params));
        let layer = Ivss { setup: self.setup, dealer: self.dealer(), polynomial };
        // At n=4 the other cases cover this one's runs. Kept small, it gives a counterexample at once.
        let is_shortcut = self.faulty_rows.is_none() && self.set.is_subset(self.correct());
        Recorded::actor(Reader { layer, in_order: (self.reads_in_order() || is_shortcut).then_some(self.set) })
    }

    fn offers(&self) -> Vec<Offer<IvssMsg>> {
        self.adversary().into_iter().chain(self.ideal_layers()).collect()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.update(self, step);
    }

    fn properties(&self) -> Vec<Property<View>> {
        claims::all(self)
    }

    fn case(&self) -> String {
        self.placement.name(match &self.faulty_rows {
            Some(rows) => format!("faulty dealer, rows {}, M = {}", rows.iter().format(", "), self.set),
            None => format!("correct dealer, {} may be admitted", self.set),
        })
    }

    fn output(&self, view: &View) -> Option<String> {
        view.right.map(right_or_wrong)
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        Some(view.remark())
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &IvssMsg) -> Option<(String, String)> {
        words::explain(self.setup, step.state, sent)
    }

    fn describe(&self, state: &Watched<IvssState, Progress>) -> String {
        words::describe(self.setup.params, state)
    }
}

//! Whole nodes against the adversary's alphabet. There are too many states to search, so runs are sampled.

mod alphabet;
mod claims;
pub(super) mod host;
pub(super) mod ledger;
mod page;

use itertools::{Itertools, iproduct};

use self::alphabet::Alphabet;
use self::host::{Host, Msg, Seeded};
use self::ledger::Ledger;
use super::placement::{Placement, Placements};
use crate::address::Address;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::protocol::layer::LayerActor;
use crate::protocol::{NodeState, Order, Setup};
use crate::{Bit, Params, Process, ProcessSet, Round};

/// The rounds in which the faulty process speaks.
const ROUNDS: u32 = 3;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() <= 5, params, "t = 1 and n ≤ 5")?;
    let scope = placements.scope(Scope {
        real: format!(
            "whole nodes, in GF({}): every layer above A-Cast, and their wiring, in each order",
            setup.field.order()
        ),
        ideal: "the A-Cast of each batch".into(),
        adversary: "or none; any schedule; in each slot any set of the right size, or an empty one; true or bent \
                    rows and points; three lists; \"checked\" for everything; any announcement and \"decided\""
            .into(),
        bounds: format!("the faulty process speaks of rounds 1 to {ROUNDS}; each dealer's polynomials are fixed"),
    });
    let manners = [(Conduct::Prompt, None), (Conduct::Lagging, None), (Conduct::Prompt, Some(Bit::One))];
    let cases = iproduct!(placements.iter(), manners).chain([(Placement::last(params), (Conduct::Correct, None))]);
    let nodes = |order| move |(placement, (conduct, common))| Nodes { setup, placement, order, conduct, common };
    let first = placements.iter().take(1).map(|placement| (placement, (Conduct::Prompt, None)));
    let cases = (cases.map(nodes(Order::Paper)))
        .chain(first.clone().map(nodes(Order::Early)))
        .chain(first.map(nodes(Order::Mixed)));
    Ok(Model::new("node", "whole nodes, against every layer's properties", scope)
        .cases(cases)
        .sampled(super::SAMPLED_RUNS))
}

/// What the process does that the placement calls faulty.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Conduct {
    Correct,
    Prompt,
    Lagging,
}

struct Nodes {
    setup: Setup,
    placement: Placement,
    order: Order,
    conduct: Conduct,
    /// The input of all; `None` if they alternate.
    common: Option<Bit>,
}

impl Nodes {
    fn host(&self, process: Process) -> Host {
        let input = self.common.unwrap_or(Bit::from(self.placement.position(process) % 2 == 1));
        Host(Host::new(self.setup, input, Seeded(process.number().into())).0.with_order(self.order))
    }
}

impl Spec for Nodes {
    type Actor = LayerActor<Host>;
    type View = Ledger;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        if self.conduct == Conduct::Correct { self.params().everyone() } else { self.placement.correct() }
    }

    fn actor(&self, process: Process) -> Self::Actor {
        LayerActor(self.host(process))
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        if self.conduct == Conduct::Correct {
            return Vec::new();
        }
        let alphabet =
            Alphabet { setup: self.setup, faulty: self.placement.traitor(), lags: self.conduct == Conduct::Lagging };
        let mut offers = alphabet.ending();
        for round in (1..=ROUNDS).map(Round) {
            offers.extend(alphabet.round(round));
            for dealer in self.params().everyone().iter() {
                offers.extend(alphabet.dealing(round, dealer, &self.host(dealer).0.draw(round)));
            }
        }
        offers
    }

    fn observe(&self, ledger: &mut Ledger, step: &Step<'_, Self::Actor>) {
        if let Some((Address::Process(from), msg)) = step.received {
            ledger.receives(from, msg);
        }
        step.sent.iter().for_each(|(_, msg)| ledger.sends(self.setup, msg));
        ledger.reports(step.state);
    }

    fn properties(&self) -> Vec<Property<Ledger>> {
        claims::all(self.setup, self.correct(), self.common)
    }

    fn case(&self) -> String {
        let inputs = self.common.map_or("split inputs".into(), |bit| format!("all inputs {bit}"));
        self.placement.name(match self.conduct {
            Conduct::Correct => format!("{inputs}; all are correct"),
            Conduct::Prompt if self.order != Order::Paper => format!("{inputs}; the order is {}", self.order),
            Conduct::Prompt => inputs,
            Conduct::Lagging => format!("{inputs}; the faulty process lags a round"),
        })
    }

    fn output(&self, ledger: &Ledger) -> Option<String> {
        ledger.decided.map(|bit| bit.to_string())
    }

    fn remark(&self, process: Process, ledger: &Ledger) -> Option<String> {
        ledger.remark(self.setup, process)
    }

    fn describe(&self, state: &NodeState) -> String {
        describe(state)
    }
}

pub(super) fn describe(state: &NodeState) -> String {
    let decided = state.decision().map(|bit| format!("has decided {bit}"));
    let blamed = (!state.faults().is_empty()).then(|| format!("blames {}", state.faults()));
    [Some(format!("is in round {}", state.round())), decided, blamed].into_iter().flatten().join("\n")
}

//! The half of the coin that settles whose values count, over ideal attachments.

use itertools::{Itertools, iproduct};

use super::{Ivss, words};
use crate::address::Address;
use crate::algebra::Graph;
use crate::check::{Offer, Property, Spec, Step, When};
use crate::models::placement::Placement;
use crate::models::record::{Record, Recorded, Watched};
use crate::protocol::coin::CoinMsg::{self, Accept, Attached, Enable, Enabled, Output, Value};
use crate::protocol::coin::core::{Core, CoreState};
use crate::protocol::layer::LayerActor;
use crate::protocol::{Setup, Threshold};
use crate::{Bit, Params, Process, ProcessSet};

pub(crate) struct CoreCase {
    pub(crate) setup: Setup,
    pub(crate) placement: Placement,
    pub(crate) ivss: Ivss,
    /// The A that the faulty process may announce.
    pub(crate) accepted: ProcessSet,
    /// The processes whose value is 0. They decide the bit, and nothing else.
    pub(crate) zeros: ProcessSet,
}

/// What a process has heard, until its step 5 makes a core of it.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Support {
    Gathering {
        t: usize,
        attached: ProcessSet,
        accepts: Graph,
    },
    /// The attached processes that are in t+1 of the A_l with l in S.
    Core(ProcessSet),
}

impl Record<CoinMsg> for Support {
    fn new(setup: &Setup, _: Process) -> Self {
        Self::Gathering { t: setup.params.t(), attached: ProcessSet::EMPTY, accepts: Graph::empty(setup.params.n()) }
    }

    fn receives(&mut self, from: Address, msg: &CoinMsg) {
        match (self, from, msg) {
            (Self::Gathering { attached, .. }, _, &Attached(process)) => *attached |= process.into(),
            (Self::Gathering { accepts, .. }, Address::Process(from), &Accept(set)) if accepts[from].is_empty() => {
                accepts[from] = set
            }
            _ => {}
        }
    }

    fn sends(&mut self, msg: &CoinMsg) {
        if let (Self::Gathering { t, attached, accepts }, &Enable { counted, supporters }) = (&*self, msg) {
            let support = |k| supporters.iter().filter(|&l| accepts[l].contains(k)).count();
            *self = Self::Core((counted & *attached).iter().filter(|&k| support(k) > *t).collect());
        }
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct View {
    /// It has told its attachments that secrets may open.
    enabled: bool,
    /// What its step 5 has fixed.
    core: Option<ProcessSet>,
    /// The coin, and the H that gave it.
    output: Option<(Bit, ProcessSet)>,
}

impl CoreCase {
    /// A case for each A of the faulty process.
    pub(super) fn all(setup: Setup, placement: Placement, ivss: Ivss) -> impl Iterator<Item = Self> {
        let sets = setup.params.everyone().subsets_of(setup.needs(Threshold::Accepted));
        let zeros = if ivss == Ivss::Terminating { placement.first_correct() } else { placement.traitor() }.into();
        sets.map(move |accepted| Self { setup, placement, ivss, accepted, zeros })
    }

    /// Each (H,S) that step 8 could accept, and for each S an empty H, which stands for the rest.
    pub(crate) fn enablings(setup: Setup) -> impl Iterator<Item = CoinMsg> {
        let everyone = setup.params.everyone();
        let counted = everyone.subsets().filter(|set| set.is_empty() || set.len() >= setup.needs(Threshold::Accepted));
        let pairs = iproduct!(everyone.subsets_of(setup.needs(Threshold::Supporters)), counted.collect_vec());
        let pairs = [Default::default()].into_iter().chain(pairs);
        pairs.map(|(supporters, counted)| Enable { counted, supporters })
    }
}

impl Spec for CoreCase {
    type Actor = LayerActor<Recorded<Core, Support>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        Recorded::actor(Core(self.setup))
    }

    fn offers(&self) -> Vec<Offer<CoinMsg>> {
        let faulty = self.placement.traitor();
        let mut offers = Vec::new();
        for target in self.setup.params.everyone().iter() {
            let attached = Offer::ideal(Attached(target));
            // The core reads a value only once it is enabled and has the process attached.
            let value = Offer::ideal(Value { target, zero: self.zeros.contains(target) });
            offers.extend(match self.ivss {
                Ivss::Terminating if target == faulty => {
                    [attached.fixing("attach", 0).total(), value.due(When::always())]
                }
                Ivss::Terminating => [attached, value].map(|offer| offer.due(When::always())),
                Ivss::Total => [(attached, "attach"), (value, "value")]
                    .map(|(offer, event)| offer.fixing(&format!("{target}'s {event}"), 0).total()),
            });
        }
        offers.extend(Offer::faulty_acast(faulty, "accept", [Accept(self.accepted)]));
        offers.extend(Offer::faulty_acast(faulty, "enable", Self::enablings(self.setup)));
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        if let Support::Core(core) = step.state.record {
            view.core = Some(core);
        }
        for (_, sent) in step.sent {
            match *sent {
                Enabled => view.enabled = true,
                Output { coin, counted } => view.output = Some((coin, counted)),
                _ => {}
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (n, zeros, terminates) = (self.setup.params.n(), self.zeros, self.ivss == Ivss::Terminating);
        let all_output = |views: &[View]| views.iter().all(|view| view.output.is_some());
        let some_output = |views: &[View]| views.iter().any(|view| view.output.is_some());
        vec![
            Property::always(
                "common-core",
                "step 5 fixes n/3 attached processes, before any secret opens, that lie in every accepted H",
                move |views: &[View]| {
                    let counts =
                        |core: ProcessSet| views.iter().flat_map(|view| view.output).all(|(_, h)| core.is_subset(h));
                    let mut cores = views.iter().filter_map(|view| view.core).peekable();
                    (cores.peek().is_some() || !some_output(views))
                        && views.iter().all(|view| view.core.is_some() || !view.enabled)
                        && cores.all(|core| 3 * core.len() >= n && counts(core))
                },
            )
            .witness(|views| !views.iter().flat_map(|view| view.output).map(|(_, counted)| counted).all_equal()),
            Property::always("coin-follows-values", "the coin is 0 exactly if some value in H is 0", {
                move |views: &[View]| {
                    let mut outputs = views.iter().flat_map(|view| view.output);
                    outputs.all(|(coin, counted)| (coin == Bit::One) == (counted & zeros).is_empty())
                }
            })
            .witness(|views| !views.iter().flat_map(|view| view.output).map(|(coin, _)| coin).all_equal()),
            Property::finally("termination", "if all take part, all are enabled and output a coin", move |views| {
                !terminates || (all_output(views) && views.iter().all(|view| view.enabled))
            })
            .witness(move |views| terminates && all_output(views)),
            Property::finally(
                "totality",
                "if one is enabled or outputs a coin, so do all, even if IVSS then stalls",
                move |views: &[View]| views.iter().map(|view| (view.enabled, view.output.is_some())).all_equal(),
            )
            .witness(move |views| !terminates && some_output(views)),
        ]
    }

    fn case(&self) -> String {
        let Self { accepted, zeros, ivss, .. } = self;
        self.placement.name(format!("core: the faulty A is {accepted}, the value of {zeros} is 0, {ivss}"))
    }

    fn output(&self, view: &View) -> Option<String> {
        view.output.map(|(coin, _)| coin.to_string())
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        if view.enabled && view.core.is_none() {
            return Some("lets secrets open before its step 5".into());
        }
        let early = if view.enabled { "" } else { ", before its step 5" };
        let tossed = view.output.map(|(_, counted)| format!("took its coin from H = {counted}{early}"));
        let fixed = view.core.map(|core| format!("fixed the core {core} at step 5"));
        let stalled = if tossed.is_none() && fixed.is_some() { ", and has no coin" } else { "" };
        Some(fixed.into_iter().chain(tossed).join(" and ") + stalled).filter(|remark| !remark.is_empty())
    }

    fn explain(&self, _: &Step<'_, Self::Actor>, sent: &CoinMsg) -> Option<(String, String)> {
        words::explain_core(sent)
    }

    fn describe(&self, state: &Watched<CoreState, Support>) -> String {
        words::describe_core(state)
    }
}

//! The half of the coin that settles whose values count, over ideal attachments.

use itertools::{Itertools, iproduct};

use super::{Ivss, faulty, words};
use crate::check::{Offer, Property, Spec, Step, When};
use crate::protocol::coin::CoinMsg::{self, Accept, Attached, Enable, Output, Value};
use crate::protocol::coin::core::{Core, CoreState};
use crate::protocol::layer::LayerActor;
use crate::protocol::{Setup, Threshold};
use crate::{Bit, Params, Process, ProcessSet};

pub(crate) struct CoreCase {
    pub(crate) setup: Setup,
    pub(crate) ivss: Ivss,
    /// The A that the faulty process may announce.
    pub(crate) accepted: ProcessSet,
    /// The processes whose value is 0. They decide the bit, and nothing else.
    pub(crate) zeros: ProcessSet,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub(crate) struct View {
    enabled: bool,
    /// At step 5, the attached processes that are in t+1 of the A_l with l in S.
    core: Option<ProcessSet>,
    /// The coin, and the H that gave it.
    output: Option<(Bit, ProcessSet)>,
}

impl CoreCase {
    /// A case for each A of the faulty process.
    pub(super) fn all(setup: Setup, ivss: Ivss) -> impl Iterator<Item = Self> {
        let faulty = faulty(setup.params);
        let sets = setup.params.everyone().subsets_of(setup.needs(Threshold::Accepted));
        let zeros = if ivss == Ivss::Terminating { Process::FIRST } else { faulty }.into();
        sets.map(move |accepted| Self { setup, ivss, accepted, zeros })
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
    type Actor = LayerActor<Core>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(Core(self.setup))
    }

    fn offers(&self) -> Vec<Offer<CoinMsg>> {
        let faulty = faulty(self.setup.params);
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
        view.enabled = step.state.enabled;
        for (_, sent) in step.sent {
            match *sent {
                // Only a broken step 8 outputs first, and then the A_l are forgotten.
                Enable { counted, supporters } if step.state.output.is_none() => {
                    let support = |k| supporters.iter().filter(|&l| step.state.accepts[l].contains(k)).count();
                    view.core = Some(counted.iter().filter(|&k| support(k) > self.setup.params.t()).collect());
                }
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
            Property::finally("totality", "if one outputs a coin, all do, even if IVSS then stalls", move |views| {
                !some_output(views) || all_output(views)
            })
            .witness(move |views| !terminates && some_output(views)),
        ]
    }

    fn case(&self) -> String {
        format!("core: the faulty A is {}, the value of {} is 0, {}", self.accepted, self.zeros, self.ivss)
    }

    fn output(&self, view: &View) -> Option<String> {
        view.output.map(|(coin, _)| coin.to_string())
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        let early = if view.enabled { "" } else { ", before its step 5" };
        let tossed = view.output.map(|(_, counted)| format!("took its coin from H = {counted}{early}"));
        let fixed = view.core.map(|core| format!("fixed the core {core} at step 5"));
        let stalled = if tossed.is_none() && fixed.is_some() { ", and has no coin" } else { "" };
        Some(fixed.into_iter().chain(tossed).join(" and ") + stalled).filter(|remark| !remark.is_empty())
    }

    fn explain(&self, _: &Step<'_, Self::Actor>, sent: &CoinMsg) -> Option<(String, String)> {
        words::explain_core(sent)
    }

    fn describe(&self, state: &CoreState) -> String {
        words::describe_core(state)
    }
}

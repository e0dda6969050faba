//! The end of a common subset under the model checker, in real [`SubsetNode`]s that stop when they halt.
//!
//! One proposal is open. Its A-Cast is real, and so is step 2d of its instance; the rounds of that instance
//! are ideal. All other proposals are delivered and chosen in one event, which may come at any time.

use std::fmt;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::check::{Model, Offer, Options, Property, Scope, Search, Spec, Step, Verdict, When};
use crate::models::node::host::Seeded;
use crate::protocol::acast::ACastMsg;
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading, Target};
use crate::protocol::node::message::{Batch, Wire};
use crate::protocol::statement::Statement;
use crate::protocol::subset::SubsetSends;
use crate::protocol::subset::message::SubsetWire;
use crate::protocol::vote::VoteMsg;
use crate::protocol::{Rules, Setup, SubsetNode, SubsetState};
use crate::{Bit, Params, Process, ProcessSet};

/// What each correct process proposes.
const VALUE: Bit = Bit::One;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Msg {
    /// Of the open proposal.
    Cast(ACastMsg<Bit>),
    /// For its instance.
    Input(Bit),
    /// From the host, it stands for 2t+1 of these: the instance decides and halts as soon as any could.
    Decided(Bit),
    OthersAreChosen,
    /// With the open proposal, if that is in.
    Output(Option<Bit>),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

fn bytes(value: Bit) -> Batch {
    vec![value as u8].into()
}

struct Hosted {
    setup: Setup,
    node: SubsetNode,
    proposer: Process,
}

impl Hosted {
    /// Keeps what concerns the open proposal and its instance.
    fn send(&self, sends: SubsetSends, out: &mut Outbox<Msg>) {
        for (_, wire) in sends {
            match wire {
                SubsetWire::Proposal(about, _) | SubsetWire::Instance(about, _) if about != self.proposer => {}
                SubsetWire::Proposal(_, step) => {
                    out.push(Target::Each, Msg::Cast(step.carrying(Bit::from(*step.value() == bytes(Bit::One)))));
                }
                SubsetWire::Instance(_, Wire::Cast { step, .. }) => {
                    if let [Statement::Vote(_, VoteMsg::Input(bit))] = step.value().decode()[..] {
                        out.emit(Msg::Input(bit));
                    }
                }
                SubsetWire::Instance(..) => {}
            }
        }
    }

    fn wires(&self, from: Address, msg: &Msg) -> Vec<(Process, SubsetWire)> {
        let (params, proposer) = (self.setup.params, self.proposer);
        let senders = if let Address::Process(from) = from { from.into() } else { ProcessSet::first(params.quorum()) };
        let chosen = |other| {
            [
                SubsetWire::Proposal(other, ACastMsg::Ready(bytes(VALUE))),
                SubsetWire::Instance(other, Wire::Decided(Bit::One)),
            ]
        };
        let wires = match *msg {
            Msg::Cast(ref step) => vec![SubsetWire::Proposal(proposer, step.carrying(bytes(*step.value())))],
            Msg::Decided(bit) => vec![SubsetWire::Instance(proposer, Wire::Decided(bit))],
            Msg::OthersAreChosen => params.everyone().without(proposer).iter().flat_map(chosen).collect(),
            Msg::Input(_) | Msg::Output(_) => Vec::new(),
        };
        iproduct!(wires, senders.iter()).map(|(wire, sender)| (sender, wire)).collect()
    }
}

impl Layer for Hosted {
    type Msg = Msg;
    /// `None` once it has halted.
    type State = Option<SubsetState>;

    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn start(&self, me: Process, out: &mut Outbox<Msg>) -> Self::State {
        let mut sends = SubsetSends::new();
        let state = self.node.start(me, &mut (), &mut sends);
        self.send(sends, out);
        Some(state)
    }

    fn receive(&self, me: Process, slot: &mut Self::State, from: Address, msg: &Msg, out: &mut Outbox<Msg>) -> Reading {
        let Some(state) = slot else { return Reading::Done };
        let (had_output, mut sends) = (state.output().is_some(), SubsetSends::new());
        self.wires(from, msg).into_iter().for_each(|wire| self.node.receive(me, state, wire, &mut (), &mut sends));
        self.send(sends, out);
        if let Some(chosen) = state.output().filter(|_| !had_output) {
            let open = chosen.iter().find(|(from, _)| *from == self.proposer);
            out.emit(Msg::Output(open.map(|(_, value)| Bit::from(*value == bytes(Bit::One).0))));
        }
        slot.take_if(|state| state.halted());
        Reading::Done
    }
}

#[derive(Clone, Copy, Debug)]
enum Situation {
    /// All correct processes run. The proposer is P1, or the last faulty process.
    Together { is_proposer_faulty: bool },
    /// P1 alone runs. It is sure to get only "ready" and "decided 1" of so many that have output the open proposal.
    /// The t faulty ones may say either of those, for any value, and the rest are gone.
    Late { servers: usize },
}

struct Case(Setup, Situation);

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    output: Option<Option<Bit>>,
    has_halted: bool,
}

impl Case {
    fn faulty(&self) -> ProcessSet {
        self.params().everyone() - ProcessSet::first(self.params().quorum())
    }

    fn proposer(&self) -> Process {
        let is_correct = matches!(self.1, Situation::Together { is_proposer_faulty: false });
        if is_correct { Process::FIRST } else { self.faulty().iter().last().unwrap() }
    }
}

impl Spec for Case {
    type Actor = LayerActor<Hosted>;
    type View = View;

    fn params(&self) -> Params {
        self.0.params
    }

    fn correct(&self) -> ProcessSet {
        ProcessSet::first(if let Situation::Late { .. } = self.1 { 1 } else { self.params().quorum() })
    }

    fn actor(&self, _: Process) -> Self::Actor {
        let node = SubsetNode::new(self.params(), bytes(VALUE).0, Arc::new(Seeded(0))).unwrap();
        LayerActor(Hosted { setup: self.0, node: node.with_rules(self.0.rules), proposer: self.proposer() })
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let mut offers = vec![Offer::ideal(Msg::OthersAreChosen).due(When::always())];
        let lies = iproduct!(self.faulty().iter(), Bit::BOTH);
        if let Situation::Late { servers } = self.1 {
            let words = |bit| [Msg::Cast(ACastMsg::Ready(bit)), Msg::Decided(bit)];
            let served = iproduct!(ProcessSet::first(1 + servers).without(Process::FIRST).iter(), words(VALUE));
            offers.extend(served.map(|(server, msg)| Offer::faulty(server, msg).due(When::always())));
            offers.extend(lies.flat_map(|(liar, bit)| words(bit).map(|msg| Offer::faulty(liar, msg))));
        } else {
            let steps = iproduct!(lies, [ACastMsg::Msg, ACastMsg::Echo, ACastMsg::Ready]);
            offers.extend(steps.map(|((liar, value), step)| Offer::faulty(liar, Msg::Cast(step(value)))));
            let gives = |process, bit| When::Sent(process, Msg::Input(bit));
            let has_begun = |process| When::any(Bit::BOTH.map(|bit| gives(process, bit)));
            offers.extend(Bit::BOTH.map(|bit| {
                Offer::ideal(Msg::Decided(bit))
                    .after(When::any(self.correct().iter().map(|process| gives(process, bit))))
                    .due(When::all(self.correct().iter().map(has_begun)))
                    .fixing("the decision", bit as usize)
                    .total()
            }));
        }
        offers
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.has_halted = step.state.is_none();
        for (_, msg) in step.sent {
            if let &Msg::Output(open) = msg {
                view.output = Some(open);
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let is_late = matches!(self.1, Situation::Late { .. });
        let served = is_late.then_some(Some(VALUE));
        let agree = move |views: &[View]| views.iter().filter_map(|view| view.output).chain(served).all_equal();
        let all_end =
            move |views: &[View]| views.iter().all(|view| view.output.is_some() && (is_late || view.has_halted));
        let is_tried = move |views: &[View]| {
            views[0].output == Some(Some(VALUE)) && (is_late || (views[0].has_halted && views[1].output.is_none()))
        };
        vec![
            Property::always("agreement", "all output the same", agree).witness(is_tried),
            Property::finally("termination", "all output, and halt unless late", all_end).witness(is_tried),
        ]
    }
}

/// Checks that a case is verified, or that a mutant or too few servers break this property.
fn expect(n: usize, situation: Situation, mutant: Option<&str>, broken: Option<&str>) {
    let rules = mutant.map_or(Rules::Repaired, |name| Rules::Mutant(name.parse().unwrap()));
    let case = Case(Setup::for_checking(Params::most_resilient(n).unwrap(), rules), situation);
    let options = Options { search: Some(Search::OnDemand), property: broken.map(String::from), ..Options::default() };
    let report = Model::new("subset-halting", "", Scope::default()).case(case).check(&options).unwrap();
    let verdict = if broken.is_some() { Verdict::Violated } else { Verdict::Verified };
    assert_eq!(report.verdict, verdict, "{situation:?}, {mutant:?}: {report}");
    println!("n={n}, {situation:?}, {mutant:?}: {} states", report.states);
}

#[test]
fn a_node_that_halts_strands_nobody() {
    expect(4, Situation::Together { is_proposer_faulty: false }, None, None);
    let attacked = Situation::Together { is_proposer_faulty: true };
    expect(4, attacked, None, None);
    expect(4, attacked, Some("readies-to-deliver-low"), Some("termination"));
    expect(4, attacked, Some("readies-to-join-low"), Some("agreement"));
}

/// At t=1, t+1 readies and the node's own are enough to deliver. At t=2 they are not.
#[test]
fn t_plus_one_nodes_serve_a_late_one() {
    let served = Situation::Late { servers: 3 };
    expect(7, served, None, None);
    expect(7, Situation::Late { servers: 2 }, None, Some("termination"));
    expect(7, served, Some("readies-to-join-high"), Some("termination"));
    expect(7, served, Some("readies-to-join-low"), Some("agreement"));
    expect(7, served, Some("decided-to-join-low"), Some("agreement"));
}

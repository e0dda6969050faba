//! The common subset over ideal A-Cast and ABA.
//!
//! The ideal ABA promises no more than `aba` checks: one decision for each instance, which some correct
//! process has given as its input by then, and which all reach once all have given theirs.
//!
//! Ideal A-Cast never stops. `halting_tests.rs` has the real one, in nodes that halt or come late.

#[cfg(test)]
mod halting_tests;

use std::fmt;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::placement::{Placement, Placements};
use super::record::{Record, Recorded, Watched};
use crate::address::Address;
use crate::check::{Model, ModelError, Offer, Property, Renaming, Scope, Spec, Step, When};
use crate::protocol::layer::LayerActor;
use crate::protocol::subset::choice::{Choice, ChoiceMsg, ChoiceState};
use crate::protocol::{Setup, Threshold};
use crate::{Bit, Params, Process, ProcessSet};

type Msg = ChoiceMsg<Value>;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.n() <= 4, params, "n ≤ 4")?;
    let scope = placements.scope(Scope {
        real: "the four steps of the common subset".into(),
        ideal: "A-Cast; n instances of ABA, each sure to decide once every correct process has given it an input, \
                which the real one does with probability 1"
            .into(),
        adversary: "any schedule; either of two proposals, or none; any decision that a correct process has \
                    given as its input"
            .into(),
        bounds: "the correct processes' proposals all differ; the rules never look into one".into(),
    });
    let cases = placements.iter().map(|placement| Case { setup, placement });
    Ok(Model::new("subset", "agreement on proposals, over ideal A-Cast and ABA", scope).cases(cases))
}

/// A proposal, shown as a letter.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
struct Value(char);

impl Value {
    const FAULTY: [Self; 2] = [Self('x'), Self('y')];

    fn of(process: Process) -> Self {
        Self(char::from(b'a' + process.number() - 1))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The inputs that a process has sent.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct Inputs {
    given: ProcessSet,
    repeated: bool,
}

impl Record<Msg> for Inputs {
    fn new(_: &Setup, _: Process) -> Self {
        Self::default()
    }

    fn receives(&mut self, _: Address, _: &Msg) {}

    fn sends(&mut self, msg: &Msg) {
        if let &ChoiceMsg::Input(instance, _) = msg {
            self.repeated |= !self.given.insert(instance);
        }
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    /// Every output, in turn.
    outputs: Vec<Vec<(Process, Value)>>,
    repeated: bool,
}

struct Case {
    setup: Setup,
    placement: Placement,
}

impl Spec for Case {
    type Actor = LayerActor<Recorded<Choice<Value>, Inputs>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, process: Process) -> Self::Actor {
        Recorded::actor(Choice { setup: self.setup, proposal: Value::of(process) })
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let gives = |process, instance, bit| When::Sent(process, ChoiceMsg::Input(instance, bit));
        let decisions = iproduct!(self.params().everyone().iter(), Bit::BOTH).map(|(instance, bit)| {
            let has_begun = |process| When::any(Bit::BOTH.map(|bit| gives(process, instance, bit)));
            Offer::ideal(ChoiceMsg::Decided(instance, bit))
                .after(When::any(self.correct().iter().map(|process| gives(process, instance, bit))))
                .due(When::all(self.correct().iter().map(has_begun)))
                .fixing(&format!("the ABA on {instance}"), bit as usize)
        });
        let proposals = |origin| Offer::faulty_acast(origin, "proposal", Value::FAULTY.map(ChoiceMsg::Proposal));
        // A process may be ready for a proposal long before it delivers that.
        let correct = self.correct().iter().map(|origin| Offer::ideal(ChoiceMsg::Ready(origin, Value::of(origin))));
        let faulty = iproduct!(self.placement.faulty.iter(), 0..Value::FAULTY.len()).map(|(origin, value)| {
            Offer::ideal(ChoiceMsg::Ready(origin, Value::FAULTY[value])).fixing(&format!("{origin} proposal"), value)
        });
        decisions.chain(self.placement.faulty.iter().flat_map(proposals)).chain(correct).chain(faulty).collect()
    }

    /// The correct processes' instances are all alike, and so are the faulty proposals.
    fn renamings(&self) -> Vec<Renaming<Msg>> {
        let correct = self.correct();
        let orders = correct.iter().permutations(correct.len()).skip(1);
        let instances = orders.map(|order| {
            let rename =
                move |process| correct.iter().position(|other| other == process).map_or(process, |it| order[it]);
            Renaming::with_senders(move |from, msg: &Msg| match (from, msg) {
                (Address::Process(from), ChoiceMsg::Proposal(_)) if correct.contains(from) => {
                    (Address::Process(rename(from)), ChoiceMsg::Proposal(Value::of(rename(from))))
                }
                (_, &ChoiceMsg::Input(instance, bit)) => (from, ChoiceMsg::Input(rename(instance), bit)),
                (_, &ChoiceMsg::Decided(instance, bit)) => (from, ChoiceMsg::Decided(rename(instance), bit)),
                (_, &ChoiceMsg::Ready(origin, _)) if correct.contains(origin) => {
                    (from, ChoiceMsg::Ready(rename(origin), Value::of(rename(origin))))
                }
                _ => (from, msg.clone()),
            })
        });
        let [x, y] = Value::FAULTY;
        let other = move |value| [(x, y), (y, x)].into_iter().find(|pair| pair.0 == value).map_or(value, |pair| pair.1);
        let proposals = Renaming::new(move |msg: &Msg| match *msg {
            ChoiceMsg::Proposal(value) => ChoiceMsg::Proposal(other(value)),
            ChoiceMsg::Ready(origin, value) => ChoiceMsg::Ready(origin, other(value)),
            _ => msg.clone(),
        });
        instances.chain([proposals]).collect()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.repeated = step.state.record.repeated;
        for (_, msg) in step.sent {
            if let ChoiceMsg::Output(chosen) = msg {
                view.outputs.push(chosen.clone());
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (correct, quorum) = (self.correct(), self.params().quorum());
        fn outputs(views: &[View]) -> impl Iterator<Item = &Vec<(Process, Value)>> {
            views.iter().flat_map(|view| &view.outputs)
        }
        let all_output = |views: &[View]| views.iter().all(|view| view.outputs.len() == 1);
        let has_faulty = move |chosen: &Vec<(Process, Value)>| chosen.iter().any(|&(from, _)| !correct.contains(from));
        let is_true = move |&(from, value): &(Process, Value)| match correct.contains(from) {
            true => value == Value::of(from),
            false => Value::FAULTY.contains(&value),
        };
        vec![
            Property::always("agreement", "correct processes output the same proposals", |views| {
                outputs(views).all_equal()
            })
            .witness(move |views| all_output(views) && outputs(views).all(has_faulty)),
            Property::always("size", "an output has the proposals of at least n−t processes", move |views| {
                outputs(views).all(|chosen| chosen.iter().map(|(from, _)| from).unique().count() >= quorum)
            })
            .witness(move |views| outputs(views).any(|chosen| chosen.len() == quorum && has_faulty(chosen))),
            Property::always(
                "integrity",
                "each proposal in an output is the one that its proposer A-Cast",
                move |views| outputs(views).flatten().all(is_true),
            )
            .witness(all_output),
            Property::always("one-input", "a process gives each instance of ABA one input", |views: &[View]| {
                !views.iter().any(|view| view.repeated)
            })
            .witness(all_output),
            Property::finally("termination", "every correct process outputs, once", all_output).witness(all_output),
        ]
    }

    fn case(&self) -> String {
        self.placement.name("")
    }

    fn output(&self, view: &View) -> Option<String> {
        view.outputs
            .last()
            .map(|chosen| format!("{{{}}}", chosen.iter().map(|(from, it)| format!("{from}:{it}")).join(",")))
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        view.repeated.then(|| "has given an instance a second input".into())
    }

    fn explain(&self, _: &Step<'_, Self::Actor>, sent: &Msg) -> Option<(String, String)> {
        let (reason, step) = match sent {
            ChoiceMsg::Proposal(_) => ("starts".to_owned(), 1),
            ChoiceMsg::Input(proposer, Bit::One) => (format!("has {proposer}'s proposal"), 2),
            ChoiceMsg::Input(_, Bit::Zero) => (format!("counts {} ones", self.setup.needs(Threshold::Ones)), 3),
            ChoiceMsg::Output(_) => ("waits for nothing more".to_owned(), 4),
            ChoiceMsg::Decided(..) | ChoiceMsg::Ready(..) => return None,
        };
        Some((reason, format!("Subset step {step}")))
    }

    fn describe(&self, state: &Watched<ChoiceState<Value>, Inputs>) -> String {
        let proposals = state.proposals.iter().flatten().join(", ");
        let proposals =
            if state.finished { "has output".to_owned() } else { format!("has the proposals [{proposals}]") };
        format!("{proposals}\nhas given inputs for {}\nhas the decisions {}", state.begun, state.decisions)
    }
}

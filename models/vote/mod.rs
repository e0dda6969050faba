//! Vote over ideal A-Cast.
//!
//! The alphabet is whole: either input, and every set of processes as a vote and as a revote.

mod inputs;

use itertools::Itertools;

use self::inputs::Inputs;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::models::placement::{Placement, Placements};
use crate::protocol::Setup;
use crate::protocol::layer::LayerActor;
use crate::protocol::vote::{Majority, Phase, Vote, VoteMsg, VoteState};
use crate::{Bit, Params, Process, ProcessSet};

/// At n=7 each vote and revote can name any of 21 sets, which no search gets through. The runs are sampled.
const MOST_SEARCHED: usize = 6;
const SAMPLED_RUNS: u64 = 10_000;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.n() <= 7, params, "n ≤ 7")?;
    let scope = placements.scope(Scope {
        real: "Vote steps 1 to 7".into(),
        ideal: "A-Cast".into(),
        adversary: "any schedule; any input, vote and revote, with any set as its justification, or none".into(),
        bounds: "one round; every input vector".into(),
    });
    let cases = placements
        .iter()
        .flat_map(|placement| Inputs::all(placement.correct()).map(move |inputs| Case { setup, placement, inputs }));
    let model = Model::new("vote", "Vote, for every input vector, over ideal A-Cast", scope).cases(cases);
    Ok(if params.n() > MOST_SEARCHED { model.sampled(SAMPLED_RUNS) } else { model })
}

struct Case {
    setup: Setup,
    placement: Placement,
    inputs: Inputs,
}

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
struct Finished {
    output: Majority,
    /// The majority of the revotes that it finished on. Binding needs only that some value is fixed
    /// at the first output, so the process may name it: a wrong one can only break the claim.
    leaning: Bit,
    /// It has output again.
    again: bool,
}

type View = Option<Finished>;

fn outputs(views: &[View]) -> impl Iterator<Item = Majority> + Clone {
    views.iter().flatten().map(|finished| finished.output)
}

impl Spec for Case {
    type Actor = LayerActor<Vote>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, process: Process) -> Self::Actor {
        LayerActor(Vote { setup: self.setup, input: self.inputs.of(process) })
    }

    fn offers(&self) -> Vec<Offer<VoteMsg>> {
        let everyone = self.params().everyone();
        let alphabet = |origin| {
            [
                Offer::faulty_acast(origin, "input", Bit::BOTH.map(VoteMsg::Input)),
                Offer::faulty_acast(origin, "vote", everyone.subsets().map(VoteMsg::Vote)),
                Offer::faulty_acast(origin, "revote", everyone.subsets().map(VoteMsg::Revote)),
            ]
        };
        (everyone - self.correct()).iter().flat_map(alphabet).flatten().collect()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        for (_, sent) in step.sent {
            let VoteMsg::Output(output) = *sent else { continue };
            let leaning = if let Phase::Finished { leaning, .. } = step.state.phase { leaning } else { Bit::Zero };
            *view = Some(
                view.map_or(Finished { output, leaning, again: false }, |first| Finished { again: true, ..first }),
            );
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let common = self.inputs.unanimous();
        let all_finish = |views: &[View]| views.iter().all(|view| view.is_some_and(|finished| !finished.again));
        let grades = |views: &[View], grade: fn(Bit) -> Majority| {
            Bit::BOTH.into_iter().filter(|&bit| outputs(views).contains(&grade(bit))).collect_vec()
        };
        // Without faults all read the same votes, so the lemmas' only instance is (σ,2) for all.
        let fault_free = self.params().t() == 0;
        let mixes = move |views: &[View], grade, other: fn(Majority) -> bool| {
            if fault_free { all_finish(views) } else { !grades(views, grade).is_empty() && outputs(views).any(other) }
        };
        let is_distinct = |output| matches!(output, Majority::Distinct(_));
        let is_none = |output| output == Majority::None;
        vec![
            Property::finally("termination", "every correct process finishes, once", all_finish).witness(all_finish),
            Property::always("unanimity", "if all inputs are σ, all output (σ,2)", move |views: &[View]| {
                common.is_none_or(|bit| outputs(views).all(|output| output == Majority::Overwhelming(bit)))
            })
            .witness(move |views| common.is_some() && all_finish(views)),
            Property::always("overwhelming-majority", "if one outputs (σ,2), all output (σ,2) or (σ,1)", {
                move |views: &[View]| {
                    let all_back = |bit| outputs(views).all(|output| output.value() == Some(bit));
                    grades(views, Majority::Overwhelming).into_iter().all(all_back)
                }
            })
            .witness(move |views| mixes(views, Majority::Overwhelming, is_distinct)),
            Property::always("distinct-majority", "if one outputs (σ,1), none outputs the other value", {
                move |views: &[View]| {
                    let none_opposes = |bit: Bit| outputs(views).all(|output| output.value() != Some(!bit));
                    grades(views, Majority::Distinct).into_iter().all(none_opposes)
                }
            })
            .witness(move |views| mixes(views, Majority::Distinct, is_none)),
            Property::always(
                "binding",
                "once one has finished, only the majority of its revotes can still be output",
                |views: &[View]| {
                    let values = outputs(views).filter_map(Majority::value);
                    views.iter().flatten().all(|finished| values.clone().all(|value| value == finished.leaning))
                },
            )
            .witness(move |views| mixes(views, Majority::Distinct, is_none)),
        ]
    }

    fn case(&self) -> String {
        self.placement.name(self.inputs.to_string())
    }

    fn output(&self, view: &View) -> Option<String> {
        view.map(|finished| finished.output.to_string())
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        let unsaid = view.filter(|finished| finished.output.value() != Some(finished.leaning));
        unsaid.map(|finished| format!("finished on a majority of revotes for {}", finished.leaning))
    }

    fn explain(&self, _: &Step<'_, Self::Actor>, sent: &VoteMsg) -> Option<(String, String)> {
        let (reason, step) = match sent {
            VoteMsg::Input(_) => (String::new(), 1),
            VoteMsg::Vote(set) => (format!("has {} inputs", set.len()), 3),
            VoteMsg::Revote(set) => (format!("has {} justified votes", set.len()), 5),
            VoteMsg::Output(Majority::Overwhelming(bit)) => {
                (format!("has enough revotes, and only votes for {bit}"), 7)
            }
            VoteMsg::Output(Majority::Distinct(bit)) => (format!("has mixed votes, but only revotes for {bit}"), 7),
            VoteMsg::Output(Majority::None) => ("has mixed votes and mixed revotes".to_owned(), 7),
        };
        Some((reason, format!("Vote step {step}")))
    }

    fn describe(&self, state: &VoteState) -> String {
        match state.phase {
            Phase::Finished { leaning, .. } => format!("has finished; most of its revotes were {leaning}"),
            _ => format!(
                "has the inputs {}\nhas the votes {}\nhas the revotes {}",
                state.inputs, state.votes, state.revotes
            ),
        }
    }
}

//! Numbered batches over ideal A-Cast: each slot behaves like an A-Cast of its own.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::address::Address;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::models::placement::{Placement, Placements};
use crate::models::record::{Record, Recorded, Watched};
use crate::protocol::Setup;
use crate::protocol::batch::{BatchMsg, BatchState, Batcher};
use crate::protocol::ivss::sharing::SharingMsg::Equal;
use crate::protocol::layer::LayerActor;
use crate::protocol::statement::Statement;
use crate::protocol::vote::VoteMsg::Input;
use crate::{Bit, Params, Process, ProcessSet, Round};

const FAULTY_BATCHES: u32 = 3;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() >= 1 && params.n() <= 7, params, "t ≥ 1 and n ≤ 7")?;
    let scope = placements.scope(Scope {
        real: "numbering, merging and applying batches of statements".into(),
        ideal: "A-Cast".into(),
        adversary: "any schedule; as origin, batches that are empty or malformed, skip a number, or fill a slot twice"
            .into(),
        bounds: format!("one origin at a time; three slots, of which two merge; {FAULTY_BATCHES} faulty batches"),
    });
    let cases = placements.iter().flat_map(|placement| {
        let origins = [placement.traitor()].into_iter().chain(placement.correct().iter());
        origins.map(move |origin| Origin { setup, placement, origin })
    });
    Ok(Model::new("batch", "many statements in one A-Cast", scope).cases(cases))
}

struct Origin {
    setup: Setup,
    placement: Placement,
    origin: Process,
}

/// Statements are split into one for each slot.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    posted: BTreeSet<Statement>,
    heard: BTreeSet<Statement>,
}

/// What a process was given to post.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct Posted(BTreeSet<Statement>);

impl Record<BatchMsg> for Posted {
    fn new(_: &Setup, _: Process) -> Self {
        Self(BTreeSet::new())
    }

    fn receives(&mut self, _: Address, msg: &BatchMsg) {
        if let BatchMsg::Post(statement) = msg {
            self.0.insert(statement.clone());
        }
    }
}

fn input(bit: Bit) -> Statement {
    Statement::Vote(Round::FIRST, Input(bit))
}

fn equal(peers: ProcessSet) -> Statement {
    Statement::Sharing(Round::FIRST, Process::FIRST, Equal(peers))
}

fn by_slot(statement: &Statement) -> Vec<Statement> {
    match *statement {
        Statement::Sharing(_, _, Equal(peers)) => peers.iter().map(|peer| equal(peer.into())).collect(),
        _ => vec![statement.clone()],
    }
}

impl Spec for Origin {
    type Actor = LayerActor<Recorded<Batcher, Posted>>;
    type View = View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        Recorded::actor(Batcher(self.setup))
    }

    fn offers(&self) -> Vec<Offer<BatchMsg>> {
        let peers = ProcessSet::first(3).without(Process::FIRST);
        if self.correct().contains(self.origin) {
            let statements = [input(Bit::Zero)].into_iter().chain(by_slot(&equal(peers)));
            return statements.map(|statement| Offer::ideal(BatchMsg::Post(statement)).to(self.origin)).collect();
        }
        let ([zero, one], malformed) = (Bit::BOTH.map(input), equal(ProcessSet::EMPTY));
        let contents = [
            vec![],
            vec![zero.clone()],
            vec![one.clone()],
            vec![zero, one.clone()],
            vec![malformed, one],
            vec![equal(peers.lowest(1))],
            vec![equal(peers)],
        ];
        let batches = |number| {
            let values = contents.iter().map(move |statements| BatchMsg::Batch(number, statements.clone()));
            Offer::faulty_acast(self.origin, &format!("batch {number}"), values)
        };
        (0..FAULTY_BATCHES).flat_map(batches).collect()
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self::Actor>) {
        view.posted.clone_from(&step.state.record.0);
        for (_, sent) in step.sent {
            if let BatchMsg::Said(_, statement) = sent {
                view.heard.extend(by_slot(statement));
            }
        }
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (origin, correct) = (self.placement.position(self.origin), self.correct().contains(self.origin));
        let all_heard = |views: &[View]| views.iter().all(|view| view.heard.len() > 1);
        vec![
            Property::always(
                "consistency",
                "correct processes never see two values in one slot",
                |views: &[View]| {
                    // Of the three slots, only the input's has two values.
                    !Bit::BOTH.iter().all(|&bit| views.iter().any(|view| view.heard.contains(&input(bit))))
                },
            )
            .witness(move |views| !correct && all_heard(views)),
            Property::finally("delivery", "all hear exactly what a correct process has posted", move |views| {
                !correct || views.iter().all(|view: &View| view.heard == views[origin].posted)
            })
            .witness(move |views| correct && all_heard(views)),
            Property::finally("totality", "what one correct process hears, all do", |views: &[View]| {
                views.iter().map(|view| &view.heard).all_equal()
            })
            .witness(move |views| !correct && all_heard(views)),
        ]
    }

    fn case(&self) -> String {
        self.placement.name(match self.origin {
            origin if origin == self.placement.first_correct() => "correct origin".into(),
            origin if self.correct().contains(origin) => format!("correct origin {origin}"),
            _ => "faulty origin".into(),
        })
    }

    fn output(&self, view: &View) -> Option<String> {
        let bits = Bit::BOTH.into_iter().filter(|&bit| view.heard.contains(&input(bit)));
        Some(bits.format(" and ").to_string()).filter(|bits| !bits.is_empty())
    }

    fn remark(&self, _: Process, view: &View) -> Option<String> {
        let quoted = |set: &BTreeSet<Statement>| set.iter().map(|statement| format!("\"{statement}\"")).join(", ");
        let deeds = [("posted", &view.posted), ("heard", &view.heard)].into_iter().filter(|(_, set)| !set.is_empty());
        Some(deeds.map(|(verb, set)| format!("has {verb} {}", quoted(set))).join(" and ")).filter(|it| !it.is_empty())
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &BatchMsg) -> Option<(String, String)> {
        let reason = match (sent, step.received?) {
            (BatchMsg::Batch(..), _) => "has no batch under way".into(),
            (_, (_, BatchMsg::Batch(number, _))) => format!("applies batch {number}"),
            _ => return None,
        };
        Some((reason, "batching".into()))
    }

    fn describe(&self, state: &Watched<BatchState, Posted>) -> String {
        let origin = &state.origins[self.origin.index()];
        let mut lines = vec![match origin.convicted {
            true => format!("knows that {} is faulty", self.origin),
            false => format!("awaits batch {} of {}", origin.next, self.origin),
        }];
        lines.extend(state.pending.iter().map(|statement| format!("has yet to send {statement}")));
        lines.join("\n")
    }
}

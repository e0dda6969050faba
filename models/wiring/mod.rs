//! The wiring of one whole node, over three rounds.
//!
//! When a node may publish a row, start a coin or say "checked" depends on its own messages alone.
//! So one node is enough, and its peers can be a [script] whose scenes come in many orders.

mod forgeries;
pub(super) mod script;
mod stage;

use std::sync::Arc;

use itertools::{Itertools, iproduct};

use self::script::{INPUT, Scene, Script};
use self::stage::{Cue, Entry, Stage, StageState};
use super::node::host::{Host, Msg, Seeded};
use super::node::ledger::Ledger;
use super::placement::{Placement, Placements};
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step, When};
use crate::protocol::Setup;
use crate::protocol::certification::Clearance;
use crate::protocol::layer::LayerActor;
use crate::{Params, Process, ProcessSet, Round};

pub(super) const ROUNDS: u32 = 3;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let scope = placements.scope(Scope {
        real: "one whole node, in GF(5): every layer above A-Cast, their wiring, and the routes of messages".into(),
        ideal: "the A-Cast of each batch; the node's peers, which follow a script in scenes".into(),
        adversary: "one round's faulty T, list and false row at any time, or never; round 2's scenes in any order; \
                    its \"checked\" in any order; in round 1, any kind of message by a wrong route, or a second \
                    value for any kind of slot"
            .into(),
        bounds: format!(
            "{ROUNDS} rounds; the node is the process after the faulty one; a scene's messages come together, \
             and the node's own at once; the other scenes come in order"
        ),
    });
    let plots =
        (1..=ROUNDS).map(|round| Plot::Strays(Round(round))).chain([Plot::Shuffle, Plot::Checks, Plot::Forgery]);
    let cases = iproduct!(placements.iter(), plots).map(|(placement, plot)| Case::new(setup, placement, plot));
    Ok(Model::new("wiring", "one whole node over three rounds, with scripted peers", scope).cases(cases))
}

/// What comes out of order.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Plot {
    /// The faulty process's part in this round, up to two rounds early or three late.
    Strays(Round),
    /// Every scene of round 2.
    Shuffle,
    /// The statements that admit an M in round 2.
    Checks,
    Forgery,
}

/// The entries of a case, as they are written.
struct Programme {
    script: Script,
    entries: Vec<Entry>,
}

impl Programme {
    /// Adds scenes that are sure to come, each after the one before.
    fn in_order(&mut self, round: Round, scenes: impl IntoIterator<Item = Scene>) {
        for scene in scenes {
            self.in_any_order(round, [scene], self.entries.len().checked_sub(1), true);
        }
    }

    fn in_any_order(&mut self, round: Round, scenes: impl IntoIterator<Item = Scene>, after: Option<usize>, due: bool) {
        for scene in scenes {
            let messages = self.script.messages(round, &scene);
            self.entries.push(Entry { cue: Cue::Scene(round, scene), messages, after, due });
        }
    }

    fn write(&mut self, plot: Plot) {
        let (first, second, script) = (Round::FIRST, Round(2), self.script);
        let [before @ .., openings, lists] = Scene::ROUND;
        match plot {
            Plot::Strays(tainted) => {
                for round in (1..=ROUNDS).map(Round) {
                    self.in_order(round, Scene::ROUND.into_iter().chain([Scene::Confirmations]));
                }
                self.in_any_order(tainted, [Scene::Request, Scene::Lie, Scene::LateAttachment], None, false);
                self.in_any_order(tainted, [Scene::LateOpenings], Some(self.entries.len() - 1), false);
            }
            Plot::Shuffle => {
                self.in_order(first, before.clone());
                let after = Some(self.entries.len() - 1);
                self.in_order(first, [openings.clone(), lists]);
                self.in_any_order(second, before.into_iter().chain([openings]), after, true);
            }
            Plot::Checks => {
                self.in_order(first, before.into_iter().chain([openings.clone()]));
                self.in_order(
                    second,
                    [Scene::Votes, Scene::Sharings, Scene::Attachments, Scene::Acceptances, openings],
                );
                let (after, members) = (Some(self.entries.len() - 1), script.correct());
                let check = |checker, listers, except| Scene::Check(checker, Clearance { listers, members, except });
                let cells = iproduct!(script.helpers, members.iter());
                self.in_any_order(
                    second,
                    cells.map(|(checker, lister)| check(checker, lister.into(), Vec::new())),
                    after,
                    true,
                );
                self.in_any_order(first, script.helpers.map(Scene::List), after, true);
                let pair = members.iter().skip(1).collect_tuple().into_iter().collect();
                self.in_any_order(second, [check(script.helpers[0], members, pair)], after, false);
            }
            Plot::Forgery => {
                self.in_order(first, before.into_iter().chain([openings]));
                let entry = |cue: fn(Msg) -> Cue| {
                    move |msg: Msg| Entry {
                        cue: cue(msg.clone()),
                        messages: vec![(script.faulty, msg)],
                        after: None,
                        due: false,
                    }
                };
                self.entries.extend(forgeries::misrouted(&script).into_iter().map(entry(Cue::Misrouted)));
                self.entries.extend(forgeries::second_values(&script).into_iter().map(entry(Cue::SecondValue)));
            }
        }
    }
}

struct Case {
    placement: Placement,
    plot: Plot,
    script: Script,
    entries: Arc<[Entry]>,
}

impl Case {
    fn new(setup: Setup, placement: Placement, plot: Plot) -> Self {
        let tainted = if let Plot::Strays(round) = plot { Some(round) } else { None };
        let script = Script { tainted, ..Script::new(setup, placement) };
        let mut programme = Programme { script, entries: Vec::new() };
        programme.write(plot);
        Self { placement, plot, script, entries: programme.entries.into() }
    }
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct View {
    ledger: Ledger,
    /// After a forgery: whether the node has blamed its sender, and done no more than it may.
    refused: Option<bool>,
}

impl Spec for Case {
    type Actor = LayerActor<Stage>;
    type View = View;

    fn params(&self) -> Params {
        self.script.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.script.me.into()
    }

    fn actor(&self, _: Process) -> Self::Actor {
        let host = Host::new(self.script.setup, INPUT, Seeded(0));
        LayerActor(Stage { host, script: self.script, entries: Arc::clone(&self.entries) })
    }

    fn offers(&self) -> Vec<Offer<Cue>> {
        let due = |entry: &Entry| if entry.due { When::always() } else { When::never() };
        self.entries.iter().map(|entry| Offer::ideal(entry.cue.clone()).due(due(entry))).collect()
    }

    fn observe(&self, View { ledger, refused }: &mut View, step: &Step<'_, Self::Actor>) {
        let cue = step.received.map(|(_, cue)| cue);
        if let Some(forgery @ (Cue::Misrouted(_) | Cue::SecondValue(_))) = cue {
            let is_quiet = step.sent.is_empty() || matches!(forgery, Cue::SecondValue(_));
            *refused = Some(is_quiet && step.state.node.faults() == self.script.faulty.into());
            return;
        }
        let entries = self.entries.iter().filter(|entry| Some(&entry.cue) == cue);
        entries.flat_map(|entry| &entry.messages).for_each(|(from, msg)| ledger.receives(*from, msg));
        for (_, sent) in step.sent {
            let Cue::Sent(_, msg) = sent else { continue };
            ledger.sends(self.script.setup, msg);
            ledger.receives(self.script.me, msg);
        }
        ledger.reports(&step.state.node);
    }

    fn properties(&self) -> Vec<Property<View>> {
        let (plot, me) = (self.plot, self.script.me);
        let is_done = move |View { ledger, .. }: &View| {
            ledger.blamed.is_empty()
                && match plot {
                    Plot::Strays(_) => {
                        ledger.finished() == ROUNDS as usize
                            && (1..=ROUNDS).all(|round| ledger.has_shared(Round(round), me))
                    }
                    Plot::Shuffle | Plot::Checks => ledger.finished() == 2,
                    Plot::Forgery => true,
                }
        };
        let mut claims = Ledger::properties(self.script.setup, self.correct(), |view: &View| &view.ledger);
        claims.extend([
            Property::finally(
                "rounds-finish",
                "in whichever order the scenes come, it finishes their rounds and blames nobody",
                move |views: &[View]| views.iter().all(is_done),
            )
            .witness(|views| views.iter().any(|view| view.ledger.finished() == ROUNDS as usize)),
            Property::always(
                "forgeries-refused",
                "a message by a wrong route only blames its sender, and a second value for a slot blames it too",
                |views: &[View]| views.iter().all(|view| view.refused != Some(false)),
            )
            .witness(|views| views.iter().any(|view| view.refused.is_some())),
        ]);
        claims
    }

    fn case(&self) -> String {
        self.placement.name(match self.plot {
            Plot::Strays(round) => format!("the faulty part of round {round} at any time"),
            Plot::Shuffle => "round 2 in any order".into(),
            Plot::Checks => "the checks of round 2 in any order".into(),
            Plot::Forgery => "a forgery".into(),
        })
    }

    fn remark(&self, me: Process, view: &View) -> Option<String> {
        let taken = (view.refused == Some(false)).then(|| "has not refused the forgery".into());
        let finished = || Some(format!("has finished {} rounds", view.ledger.finished()));
        taken.or_else(|| view.ledger.remark(self.script.setup, me)).or_else(finished)
    }

    fn describe(&self, state: &StageState) -> String {
        super::node::describe(&state.node)
    }
}

//! Deciding and halting in the real node, which stops relaying A-Casts when it halts.
//!
//! All announcements have the same value. The run starts once each process has the others' echoes
//! of each announcement: until then nobody can be ready, so nobody can halt.

mod relay;

use itertools::{Itertools, iproduct};

use self::relay::{Msg, Relay, State, VALUE};
use super::node::host::{Host, Seeded};
use super::placement::{Depth, Placement, Placements};
use super::{aba, acast};
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::protocol::Setup;
use crate::protocol::aba::AbaMsg;
use crate::protocol::acast::ACastMsg;
use crate::protocol::layer::LayerActor;
use crate::{Params, Process, ProcessSet};

/// With a fourth, each process has millions of states, and the tables need more than 8 GiB.
const MOST_ANNOUNCERS: usize = 3;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && (4..=5).contains(&params.n()), params, "t = 1 and n = 4 or 5")?;
    let scope = placements.scope(Scope {
        real: "ABA step 2d, the A-Cast of each announcement, and the node's wiring of them".into(),
        ideal: "nothing; links are authenticated and reliable".into(),
        adversary: "any schedule; it announces to all but one process, backs any announcement, or says \"decided\", \
                    to anyone"
            .into(),
        bounds: format!(
            "{VALUE} is the only value; each process starts with the others' echoes; one correct process and the \
             faulty one announce, or {}{}",
            if params.n() == 4 { "all the correct ones" } else { "the first three correct ones" },
            placements.grading("only the former")
        ),
    });
    let cases = placements.graded().flat_map(|placement| {
        let all = (placement.depth == Depth::Full).then(|| placement.correct().lowest(MOST_ANNOUNCERS));
        let announcers = all.into_iter().chain([placement.faulty.with(placement.first_correct())]);
        announcers.map(move |announcers| Case { setup, placement, announcers })
    });
    Ok(Model::new("halting", "deciding and halting, over real A-Cast", scope).cases(cases))
}

struct Case {
    setup: Setup,
    placement: Placement,
    announcers: ProcessSet,
}

impl Case {
    /// Who has been sent this announcement. A faulty one needs the faulty echo to go any further.
    fn audience(&self, origin: Process) -> ProcessSet {
        let correct = self.correct();
        if correct.contains(origin) { correct } else { correct.lowest(correct.len() - 1) }
    }
}

impl Spec for Case {
    type Actor = LayerActor<Relay>;
    type View = aba::View;

    fn params(&self) -> Params {
        self.setup.params
    }

    fn correct(&self) -> ProcessSet {
        self.placement.correct()
    }

    fn actor(&self, me: Process) -> Self::Actor {
        let given = self.announcers.iter().flat_map(|origin| {
            let first = self.audience(origin).contains(me).then_some((origin, ACastMsg::Msg(VALUE)));
            let echoes = self.audience(origin).without(me).iter().map(|peer| (peer, ACastMsg::Echo(VALUE)));
            first.into_iter().chain(echoes).map(move |(from, step)| (from, Msg::Cast(origin, step)))
        });
        LayerActor(Relay::new(Host::new(self.setup, VALUE, Seeded(0)).0, given.collect()))
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let casts = iproduct!(self.announcers.iter(), [ACastMsg::Echo, ACastMsg::Ready]);
        let alphabet =
            casts.map(|(origin, kind)| Msg::Cast(origin, kind(VALUE))).chain([Msg::Plain(AbaMsg::Decided(VALUE))]);
        alphabet.map(|msg| Offer::faulty(self.placement.traitor(), msg)).collect()
    }

    fn observe(&self, view: &mut aba::View, step: &Step<'_, Self::Actor>) {
        let plain = step.sent.iter().filter_map(|(_, msg)| if let Msg::Plain(msg) = msg { Some(msg) } else { None });
        view.update(step.state.decision(), plain);
    }

    fn properties(&self) -> Vec<Property<aba::View>> {
        vec![aba::all_decide_and_halt(false)]
    }

    fn case(&self) -> String {
        self.placement.name(if self.announcers == self.correct() {
            String::new()
        } else {
            format!("{} announce", self.announcers)
        })
    }

    fn output(&self, view: &aba::View) -> Option<String> {
        view.output()
    }

    fn remark(&self, _: Process, view: &aba::View) -> Option<String> {
        view.remark()
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &Msg) -> Option<(String, String)> {
        match (sent, step.received.map(|(_, msg)| msg)) {
            (Msg::Cast(_, sent), Some(Msg::Cast(_, received))) => acast::explain(&self.setup, Some(received), sent),
            (Msg::Cast(_, sent), _) => acast::explain(&self.setup, None, sent),
            (Msg::Plain(_), Some(Msg::Plain(received))) => aba::explain_decision(&self.setup, received),
            (Msg::Plain(_), _) => aba::explain_decision(&self.setup, &AbaMsg::CompleteWith(VALUE)),
        }
    }

    fn describe(&self, state: &State) -> String {
        let describe = |origin| {
            let State::Running(node) = state else { return None };
            let cast =
                node.casts.get(&(origin, 0)).map_or("has delivered".into(), |cast| acast::describe(cast, |_| VALUE));
            Some(format!("{origin}'s announcement: {cast}"))
        };
        self.announcers.iter().filter_map(describe).chain([aba::describe_decision(state.decision())]).join("\n")
    }
}

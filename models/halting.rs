//! Deciding and halting over real A-Cast, which a halted process stops relaying.
//!
//! Every correct process announces the same value. The run starts once each has the others' echoes
//! of each announcement: until then nobody can be ready, so nobody can halt.

use std::fmt;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::{aba, acast};
use crate::address::Address;
use crate::check::{Model, ModelError, Offer, Property, Scope, Spec, Step};
use crate::protocol::aba::AbaMsg;
use crate::protocol::acast::{ACast, ACastMsg, ACastState};
use crate::protocol::decision::{Decision, DecisionState};
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading};
use crate::protocol::{Rules, Setup};
use crate::{Bit, Params, Process, ProcessSet};

const VALUE: Bit = Bit::One;

pub(super) fn model(params: Params, rules: Rules) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && params.n() == 4, params, "n = 4 and t = 1")?;
    let scope = Scope {
        real: "ABA step 2d, and the A-Cast of each announcement, with point-to-point messages".into(),
        ideal: "nothing; links are authenticated and reliable".into(),
        adversary: "any schedule; it backs any announcement, or says \"decided\", to anyone".into(),
        bounds: format!("all correct processes announce {VALUE}, the only value; each starts with the others' echoes"),
    };
    let case = Announcers(Setup::for_checking(params, rules));
    Ok(Model::new("halting", "deciding and halting, over real A-Cast", scope).case(case))
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
enum Msg {
    /// Of this process's announcement.
    Cast(Process, ACastMsg<Bit>),
    Plain(AbaMsg),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cast(origin, msg) => write!(f, "{msg} for {origin}'s announcement"),
            Self::Plain(msg) => msg.fmt(f),
        }
    }
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct State {
    /// By origin. Empty once the process has halted.
    casts: smallvec::SmallVec<[ACastState<Bit>; 3]>,
    decision: DecisionState,
}

/// Wires the two real layers together as the full node does.
#[derive(Clone, Copy)]
struct Announcers(Setup);

impl Announcers {
    fn cast(&self, origin: Process) -> ACast<Bit> {
        ACast { setup: self.0, sender: origin, input: None }
    }

    fn decide(&self, me: Process, state: &mut State, from: Address, msg: &AbaMsg, out: &mut Outbox<Msg>) -> Reading {
        out.nested(Msg::Plain, |out| Decision(self.0).receive(me, &mut state.decision, from, msg, out))
    }
}

impl Layer for Announcers {
    type Msg = Msg;
    type State = State;

    fn setup(&self) -> &Setup {
        &self.0
    }

    fn start(&self, me: Process, out: &mut Outbox<Msg>) -> State {
        let casts = self.correct().iter().map(|_| ACastState::default()).collect();
        let mut state = State { casts, decision: DecisionState::default() };
        for origin in self.correct().iter() {
            let echoes = self.correct().without(me).iter().map(|peer| (peer, ACastMsg::Echo(VALUE)));
            for (peer, msg) in [(origin, ACastMsg::Msg(VALUE))].into_iter().chain(echoes) {
                let _ = self.receive(me, &mut state, Address::Process(peer), &Msg::Cast(origin, msg), out);
            }
        }
        state
    }

    fn receive(&self, me: Process, state: &mut State, from: Address, msg: &Msg, out: &mut Outbox<Msg>) -> Reading {
        let reading = match msg {
            Msg::Plain(msg) => self.decide(me, state, from, msg, out),
            &Msg::Cast(origin, ref msg) => {
                let Some(cast) = state.casts.get_mut(origin.index()) else { return Reading::Done };
                let had_delivered = cast.delivered;
                let step = |out: &mut _| self.cast(origin).receive(me, cast, from, msg, out);
                let reading = out.nested(|msg| Msg::Cast(origin, msg), step);
                if cast.delivered && !had_delivered {
                    self.decide(me, state, Address::Process(origin), &AbaMsg::CompleteWith(*msg.value()), out)
                } else {
                    reading
                }
            }
        };
        if state.decision.halted {
            state.casts.clear();
        }
        reading
    }
}

impl Spec for Announcers {
    type Actor = LayerActor<Self>;
    type View = aba::View;

    fn params(&self) -> Params {
        self.0.params
    }

    fn actor(&self, _: Process) -> Self::Actor {
        LayerActor(*self)
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let casts = iproduct!(self.correct().iter(), [ACastMsg::Echo, ACastMsg::Ready]);
        let alphabet =
            casts.map(|(origin, kind)| Msg::Cast(origin, kind(VALUE))).chain([Msg::Plain(AbaMsg::Decided(VALUE))]);
        let faulty: ProcessSet = self.params().everyone() - self.correct();
        iproduct!(faulty.iter(), alphabet).map(|(sender, msg)| Offer::faulty(sender, msg)).collect()
    }

    fn observe(&self, view: &mut aba::View, step: &Step<'_, Self::Actor>) {
        *view = aba::View::of(&step.state.decision);
    }

    fn properties(&self) -> Vec<Property<aba::View>> {
        vec![aba::all_decide_and_halt(false)]
    }

    fn output(&self, view: &aba::View) -> Option<String> {
        view.output()
    }

    fn remark(&self, _: Process, view: &aba::View) -> Option<String> {
        view.remark()
    }

    fn explain(&self, step: &Step<'_, Self::Actor>, sent: &Msg) -> Option<(String, String)> {
        match (sent, step.received.map(|(_, msg)| msg)) {
            (Msg::Cast(_, sent), Some(Msg::Cast(_, received))) => acast::explain(&self.0, Some(received), sent),
            (Msg::Cast(_, sent), _) => acast::explain(&self.0, None, sent),
            (Msg::Plain(_), Some(Msg::Plain(received))) => aba::explain_decision(&self.0, received),
            (Msg::Plain(_), _) => aba::explain_decision(&self.0, &AbaMsg::CompleteWith(VALUE)),
        }
    }

    fn describe(&self, state: &State) -> String {
        let casts = self.correct().iter().zip(&state.casts);
        let casts = casts.map(|(origin, cast)| format!("{origin}'s announcement: {}", acast::describe(cast)));
        casts.chain([aba::describe_decision(&state.decision)]).join("\n")
    }
}

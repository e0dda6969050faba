//! A small language of threshold protocols, with their environments and arbitrary properties.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash};

use abalab::address::Address;
use abalab::check::{Offer, Property, Spec, Step, When};
use abalab::{Params, Process, ProcessSet};
use stateright::actor::{Actor, Id, Out};

pub const KINDS: u8 = 4;
pub const RULES: usize = 4;

/// A message is its kind.
pub type Kind = u8;

#[derive(Clone, Debug)]
pub enum Effect {
    Broadcast(Kind),
    /// To the next correct process.
    Pass(Kind),
    /// Replaces any earlier output.
    Output(u8),
    Retract,
    Halt,
}

/// Fires once, on `threshold` messages of `kind`.
#[derive(Clone, Debug)]
pub struct Rule {
    pub kind: Kind,
    pub threshold: u32,
    pub after: Option<usize>,
    pub unless: Option<usize>,
    pub effect: Effect,
}

/// How a kind of message is treated.
#[derive(Clone, Debug)]
pub struct Handling {
    pub deferred_until: Option<usize>,
    /// A sender counts for this kind or that one, whichever comes first.
    pub rival: Option<Kind>,
    pub reliable: bool,
}

/// At least `count` of the correct processes have sent `kind`.
#[derive(Clone, Debug)]
pub struct Condition {
    pub count: usize,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub struct Supply {
    pub kind: Kind,
    pub faulty: bool,
    pub only_to: Option<usize>,
    pub after: Option<Condition>,
    pub due: Option<Condition>,
    pub choice: Option<(u8, usize)>,
    pub total: bool,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// What each correct process broadcasts first.
    pub greetings: Vec<Option<Kind>>,
    pub handling: Vec<Handling>,
    pub rules: Vec<Rule>,
    pub supplies: Vec<Supply>,
    /// Picks the properties.
    pub salt: u64,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct State {
    senders: [u8; KINDS as usize],
    fired: [bool; RULES],
    view: View,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct View {
    output: Option<u8>,
    halted: bool,
}

fn process(index: usize) -> Process {
    Process::from_index(index).unwrap()
}

impl Program {
    fn fire(&self, id: Id, state: &mut State, out: &mut Out<Self>) {
        for (index, rule) in self.rules.iter().enumerate() {
            let allowed = rule.after.is_none_or(|it| state.fired[it]) && rule.unless.is_none_or(|it| !state.fired[it]);
            if state.fired[index] || !allowed || state.senders[usize::from(rule.kind)].count_ones() < rule.threshold {
                continue;
            }
            state.fired[index] = true;
            match rule.effect {
                Effect::Broadcast(kind) => out.send(Address::Everyone.into(), kind),
                Effect::Pass(kind) => out.send(Id::from((usize::from(id) + 1) % self.greetings.len()), kind),
                Effect::Output(value) => state.view.output = Some(value),
                Effect::Retract => state.view.output = None,
                Effect::Halt => state.view.halted = true,
            }
        }
    }

    fn when(&self, condition: &Condition) -> When<Kind> {
        When::AtLeast(condition.count, self.correct().iter().map(|i| When::Sent(i, condition.kind)).collect())
    }
}

impl Actor for Program {
    type Msg = Kind;
    type State = State;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        if let Some(kind) = self.greetings[usize::from(id)] {
            out.send(Address::Everyone.into(), kind);
        }
        State::default()
    }

    fn on_msg(&self, id: Id, state: &mut Cow<State>, from: Id, kind: Kind, out: &mut Out<Self>) {
        let (handling, sender) = (&self.handling[usize::from(kind)], 1 << usize::from(from).min(4));
        let has = |kind: Kind| state.senders[usize::from(kind)] & sender != 0;
        if state.view.halted || has(kind) || handling.rival.is_some_and(has) {
            return;
        }
        if handling.deferred_until.is_some_and(|rule| !state.fired[rule]) {
            return out.send(Address::Later.into(), kind);
        }
        let state = state.to_mut();
        state.senders[usize::from(kind)] |= sender;
        self.fire(id, state, out);
    }
}

/// True for about one in `rarity` of its arguments.
fn rare(rarity: u64, of: impl Hash) -> bool {
    std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default().hash_one(of).is_multiple_of(rarity)
}

impl Spec for Program {
    type Actor = Self;
    type View = View;

    fn params(&self) -> Params {
        Params::new(4, 1).unwrap()
    }

    fn correct(&self) -> ProcessSet {
        ProcessSet::first(self.greetings.len())
    }

    fn actor(&self, _: Process) -> Self {
        self.clone()
    }

    fn offers(&self) -> Vec<Offer<Kind>> {
        let offer = |supply: &Supply| {
            let mut offer =
                if supply.faulty { Offer::faulty(process(3), supply.kind) } else { Offer::ideal(supply.kind) };
            if let Some(to) = supply.only_to {
                offer = offer.to(process(to));
            }
            if let Some(condition) = &supply.after {
                offer = offer.after(self.when(condition));
            }
            if let Some(condition) = &supply.due {
                offer = offer.due(self.when(condition));
            }
            if let Some((slot, value)) = supply.choice {
                offer = offer.fixing(&slot.to_string(), value);
            }
            if supply.total { offer.total() } else { offer }
        };
        self.supplies.iter().map(offer).collect()
    }

    fn is_reliable(&self, kind: &Kind) -> bool {
        self.handling[usize::from(*kind)].reliable
    }

    fn observe(&self, view: &mut View, step: &Step<'_, Self>) {
        view.clone_from(&step.state.view);
    }

    /// Arbitrary safety claims would stop most reductions, so half the programs have none.
    fn properties(&self) -> Vec<Property<View>> {
        let salt = self.salt;
        let agree = |views: &[View]| ![0, 1].iter().all(|&value| views.iter().any(|view| view.output == Some(value)));
        let mut properties = vec![
            Property::always("agreement", "", agree).witness(|views| views.iter().all(|view| view.output.is_some())),
            Property::always("some-go-on", "", |views: &[View]| !views.iter().all(|view| view.halted)),
        ];
        for name in ["end-a", "end-b", "end-c", "end-d", "end-e", "end-f"] {
            properties.push(Property::finally(name, "", move |views| !rare(3, (salt, name, views))));
        }
        if salt.is_multiple_of(2) {
            properties.push(Property::always("safe", "", move |views| !rare(9, (salt, views))));
            properties.push(Property::sometimes("reached", "", move |views| rare(9, (views, salt))));
        }
        properties
    }

    fn output(&self, view: &View) -> Option<String> {
        view.output.map(|value| value.to_string())
    }
}

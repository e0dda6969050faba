//! P1 and P2 greet each other, and each outputs the first value that it reads once greeted.

use std::borrow::Cow;
use std::fmt;

use abalab::address::Address;
use abalab::check::{Model, Offer, Options, Property, Report, Scope, Spec, Step};
use abalab::{Params, Process, ProcessSet};
use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id, Out};

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Msg {
    Hello,
    Value(u8),
}

impl fmt::Display for Msg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hello => f.write_str("<b>hello</b> & \x1b[2J"),
            Self::Value(value) => write!(f, "value {value}"),
        }
    }
}

/// What a process does with a value that comes before the greeting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Early {
    Defer,
    Drop,
    DeferAndAct,
    SendNowhere,
}

/// Where the values come from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// P4 says 0 or 1 to each.
    Equivocating,
    /// P4 A-Casts 0 or 1, or nothing.
    Broadcast,
    /// P4 says nothing.
    Silent,
}

#[derive(Clone, Copy, Debug)]
pub struct Toy(pub Source, pub Early);

impl Actor for Toy {
    type Msg = Msg;
    type State = (bool, Option<u8>);
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> Self::State {
        out.send(Id::from(1 - usize::from(id)), Msg::Hello);
        (false, None)
    }

    fn on_msg(&self, _: Id, state: &mut Cow<Self::State>, _: Id, msg: Msg, out: &mut Out<Self>) {
        match (&msg, **state, self.1) {
            (Msg::Hello, ..) => state.to_mut().0 = true,
            (Msg::Value(value), (true, None), _) => state.to_mut().1 = Some(*value),
            (_, (true, _), _) | (.., Early::Drop) => {}
            (.., Early::Defer) => out.send(Address::Later.into(), msg),
            (.., Early::DeferAndAct) => {
                state.to_mut().0 = true;
                out.send(Address::Later.into(), msg);
            }
            (.., Early::SendNowhere) => out.send(Id::from(9), msg),
        }
    }
}

impl Spec for Toy {
    type Actor = Self;
    type View = Option<u8>;

    fn params(&self) -> Params {
        Params::new(4, 1).unwrap()
    }

    fn correct(&self) -> ProcessSet {
        ProcessSet::first(2)
    }

    fn actor(&self, _: Process) -> Self {
        *self
    }

    fn offers(&self) -> Vec<Offer<Msg>> {
        let (faulty, values) = (Process::from_index(3).unwrap(), [0, 1].map(Msg::Value));
        match self.0 {
            Source::Equivocating => values.map(|value| Offer::faulty(faulty, value)).into(),
            Source::Broadcast => Offer::faulty_acast(faulty, "value", values),
            Source::Silent => Vec::new(),
        }
    }

    fn observe(&self, view: &mut Option<u8>, step: &Step<'_, Self>) {
        *view = step.state.1;
    }

    fn properties(&self) -> Vec<Property<Option<u8>>> {
        let all = |views: &[Option<u8>]| views.iter().all(Option::is_some);
        vec![
            Property::always("agreement", "outputs are equal", move |views| !all(views) || views[0] == views[1])
                .witness(all),
            Property::finally("totality", "both output or neither", |views: &[Option<u8>]| {
                views[0].is_some() == views[1].is_some()
            }),
        ]
    }

    fn case(&self) -> String {
        format!("{:?}, {:?}", self.0, self.1)
    }

    fn output(&self, view: &Option<u8>) -> Option<String> {
        view.map(|value| value.to_string())
    }
}

pub const SOUND: Toy = Toy(Source::Broadcast, Early::Defer);
pub const SILENT: Toy = Toy(Source::Silent, Early::Defer);
pub const SPLIT: Toy = Toy(Source::Equivocating, Early::Defer);

pub fn model(cases: &[Toy]) -> Model {
    Model::new("toy", "a greeting and a value", Scope::default()).cases(cases.iter().copied())
}

pub fn unreduced() -> Options {
    Options { no_reduce: true, ..Options::default() }
}

pub fn check(cases: &[Toy], options: &Options) -> Report {
    model(cases).check(options).unwrap()
}

//! An actor given by closures, whose state is a list of numbers.

use std::borrow::Cow;
use std::rc::Rc;

use abalab::check::{Case, Model, Options, Property, Report, Scope, Search, Spec, Verdict};
use abalab::{Params, Process};
use stateright::actor::{Actor, Id, Out};

pub type Numbers = Vec<u32>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum On {
    Start(Option<u32>),
    Msg(usize, u32),
    Timer(u32),
    Random(u32),
}

/// Gets its own index, its state and the event.
#[derive(Clone, Copy)]
pub struct Script(pub fn(usize, &mut Numbers, On, &mut Out<Script>));

/// A released `Spec` may have timers, random values and storage that are not `Send`.
impl Actor for Script {
    type Msg = u32;
    type State = Numbers;
    type Timer = Rc<u32>;
    type Random = Rc<u32>;
    type Storage = Rc<u32>;

    fn on_start(&self, id: Id, stored: &Option<Rc<u32>>, out: &mut Out<Self>) -> Numbers {
        let mut state = vec![0];
        self.0(id.into(), &mut state, On::Start(stored.as_deref().copied()), out);
        state
    }

    fn on_msg(&self, id: Id, state: &mut Cow<Numbers>, from: Id, msg: u32, out: &mut Out<Self>) {
        self.0(id.into(), state.to_mut(), On::Msg(from.into(), msg), out);
    }

    fn on_timeout(&self, id: Id, state: &mut Cow<Numbers>, timer: &Rc<u32>, out: &mut Out<Self>) {
        self.0(id.into(), state.to_mut(), On::Timer(**timer), out);
    }

    fn on_random(&self, id: Id, state: &mut Cow<Numbers>, value: &Rc<u32>, out: &mut Out<Self>) {
        self.0(id.into(), state.to_mut(), On::Random(**value), out);
    }
}

/// P1 and P2 run `script` and show their first numbers. P3 is faulty.
pub fn case(script: fn(usize, &mut Numbers, On, &mut Out<Script>)) -> Case<Script, u32> {
    Case::new(
        Params::beyond_resilience(3, 1).unwrap(),
        move |_| Script(script),
        |view, state: &Numbers| *view = state[0],
    )
}

pub fn faulty() -> Process {
    Process::from_index(2).unwrap()
}

pub fn below(limit: u32) -> Property<u32> {
    Property::always("below", "all stay below the limit", move |views: &[u32]| views.iter().all(|&view| view < limit))
}

pub fn ends_with(expected: [u32; 2]) -> Property<u32> {
    Property::finally("ends", "it ends as expected", move |views| views == expected)
}

pub fn model(case: impl Spec) -> Model {
    Model::new("script", "", Scope::default()).case(case)
}

pub fn with(search: Search) -> Options {
    Options { search: Some(search), runs: Some(300), ..Options::default() }
}

/// The default report, once the searches that take any actor have agreed with it.
#[track_caller]
pub fn check(case: impl Spec) -> Report {
    let model = model(case);
    let report = model.check(&Options { runs: Some(300), ..Options::default() }).unwrap();
    for search in [Search::OnDemand, Search::Unreduced] {
        assert_eq!(model.check(&with(search)).unwrap().verdict, report.verdict, "{search}: {report}");
    }
    let sampled = if report.verdict == Verdict::Violated { Verdict::Violated } else { Verdict::Incomplete };
    assert_eq!(model.check(&with(Search::Hunt)).unwrap().verdict, sampled, "{report}");
    report
}

#[track_caller]
pub fn verified(case: impl Spec) -> Report {
    let report = check(case);
    assert_eq!(report.verdict, Verdict::Verified, "{report}");
    report
}

/// Every step of the counterexample.
#[track_caller]
pub fn violated(case: impl Spec) -> String {
    let report = check(case);
    format!("{:#}", report.counterexample.as_ref().unwrap_or_else(|| panic!("{report}")))
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}

//! The tabulated search declines an actor that breaks its assumptions, and the others take it.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use abalab::check::{
    Case, Chance, CheckError, Model, Odds, Offer, Options, Property, Renaming, Report, Scope, Search, Spec, Step,
    Verdict, When, worst_odds,
};
use abalab::{Params, Process, ProcessSet};
use stateright::actor::{Actor, Id, Out};

use crate::compare;

const FAULTY: usize = 3;

/// A state of one byte, and the messages 0 and 1 from P4.
#[derive(Clone)]
struct Byte {
    step: Arc<dyn Fn(Id, u8, u8) -> u8 + Send + Sync>,
    offer: fn(Offer<u8>, u8) -> Offer<u8>,
}

impl Actor for Byte {
    type Msg = u8;
    type State = u8;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> u8 {
        0
    }

    fn on_msg(&self, id: Id, state: &mut Cow<u8>, _: Id, msg: u8, _: &mut Out<Self>) {
        *state = Cow::Owned((self.step)(id, **state, msg));
    }
}

impl Spec for Byte {
    type Actor = Self;
    type View = u8;

    fn params(&self) -> Params {
        Params::new(4, 1).unwrap()
    }

    fn correct(&self) -> ProcessSet {
        ProcessSet::first(3)
    }

    fn actor(&self, _: Process) -> Self {
        self.clone()
    }

    fn offers(&self) -> Vec<Offer<u8>> {
        [0, 1].map(|msg| (self.offer)(Offer::faulty(Process::from_index(FAULTY).unwrap(), msg), msg)).into()
    }

    fn observe(&self, view: &mut u8, step: &Step<'_, Self>) {
        *view = *step.state;
    }

    fn properties(&self) -> Vec<Property<u8>> {
        vec![Property::always("small", "no state exceeds 3", |views: &[u8]| views.iter().all(|&state| state <= 3))]
    }
}

fn byte(step: impl Fn(Id, u8, u8) -> u8 + Send + Sync + 'static) -> Byte {
    Byte { step: Arc::new(step), offer: |offer, _| offer }
}

fn check(spec: Byte, search: Option<Search>) -> Result<Report, CheckError> {
    Model::new("byte", "", Scope::default()).case(spec).check(&Options { search, ..Options::default() })
}

/// The verdict of the other searches on a case that the tabulated one declines for `cause`.
fn declined(spec: Byte, cause: &str) -> Verdict {
    let error = check(spec.clone(), Some(Search::Tabulated)).unwrap_err();
    assert!(error.to_string().contains(cause), "{error}");
    let verdicts = [None, Some(Search::OnDemand), Some(Search::Unreduced)]
        .map(|search| check(spec.clone(), search).unwrap().verdict);
    assert_eq!(verdicts, [verdicts[0]; 3]);
    verdicts[0]
}

fn first_wins(_: Id, state: u8, msg: u8) -> u8 {
    if state == 0 { msg + 1 } else { state }
}

#[test]
fn counting_duplicates_breaks_the_property_in_every_other_search() {
    assert_eq!(
        declined(byte(|_, state, _| state.wrapping_add(1)), "can react twice to \"0\" from P4"),
        Verdict::Violated
    );
}

#[test]
fn a_last_value_that_wins_needs_no_bound_on_repeats() {
    assert_eq!(declined(byte(|_, _, msg| msg + 1), "can react twice"), Verdict::Verified);
    assert_eq!(check(byte(|_, _, msg| msg + 1), None).unwrap().repeats, None);
}

#[test]
fn a_game_refuses_an_actor_that_drops_an_early_message_that_is_sure_to_arrive() {
    let in_order = byte(|_, state, msg| if state == msg { state + 1 } else { state });
    let in_order = Byte { offer: |offer, _| offer.due(When::always()), ..in_order };
    let error = worst_odds(in_order.clone(), &[], [|_: &[u8]| true], 100).unwrap_err();
    assert!(error.to_string().contains("can ignore \"1\" from P4"), "{error}");
    assert_eq!(check(in_order, Some(Search::Tabulated)).unwrap().verdict, Verdict::Verified, "safety does not mind");
}

#[test]
fn an_actor_that_is_not_deterministic_is_refused() {
    let calls = AtomicU8::new(0);
    let moody = byte(move |_, state, _| if state == 0 { 1 + calls.fetch_add(1, Ordering::Relaxed) % 3 } else { state });
    let error = check(moody, None).unwrap_err();
    assert!(error.to_string().contains("deterministic"), "{error}");
}

fn check_renamed(rename: fn(&u8) -> u8) -> Result<Report, CheckError> {
    let case = Case::new(Params::new(4, 1).unwrap(), |_| byte(first_wins), |view: &mut u8, state| *view = *state)
        .faulty_may_send([0, 1])
        .renaming(Renaming::new(rename))
        .property(Property::always("p", "", |views: &[u8]| views != [2, 2, 0]));
    let options = Options { search: Some(Search::Tabulated), keep_going: true, ..Options::default() };
    Model::new("byte", "", Scope::default()).case(case).check(&options)
}

#[test]
fn a_renaming_saves_states_even_if_a_property_tells_the_values_apart() {
    let [same, other] = [|&msg: &u8| msg, |&msg: &u8| 1 - msg].map(|rename| check_renamed(rename).unwrap());
    assert_eq!([same.verdict, other.verdict], [Verdict::Violated; 2]);
    assert!(other.states < same.states, "{} and {}", other.states, same.states);
}

#[test]
fn a_renaming_that_panics_is_an_error() {
    let error = check_renamed(|_| panic!("no such message")).unwrap_err();
    assert!(error.to_string().contains("the model panics outside its actors: no such message"), "{error}");
}

#[test]
fn a_process_that_only_looks_like_the_others_is_caught() {
    let odd_one =
        byte(|id, state, msg| if usize::from(id) == 2 && state == 0 { 3 + msg } else { first_wins(id, state, msg) });
    let model = Model::new("byte", "", Scope::default()).case(odd_one);
    assert_eq!(compare(&model, &Options::default()).verdict, Verdict::Violated);
}

#[test]
fn a_game_gives_the_odds_of_its_draw_and_refuses_a_malformed_one() {
    let drawn = Byte { offer: |offer, msg| offer.fixing("bit", msg.into()).total(), ..byte(first_wins) };
    let all_read_one = |views: &[u8]| views.iter().all(|&state| state == 2);
    let play = |revealed, weights: &[u32], max_states| {
        let chance = Chance::new("bit", revealed, weights.iter().copied());
        worst_odds(drawn.clone(), &[chance], [all_read_one], max_states)
            .map(|([odds], _)| odds)
            .map_err(|error| error.to_string())
    };
    assert_eq!(play(When::always(), &[2, 5], 100), Ok(Odds::new(5, 7)));
    assert!(play(When::never(), &[2, 5], 100).unwrap_err().contains("before it is revealed"));
    assert!(play(When::always(), &[2, 5, 1], 100).unwrap_err().contains("an offer for each value"));
    assert!(play(When::always(), &[0, 0], 100).unwrap_err().contains("some weight"));
    assert!(play(When::always(), &[2, 5], 2).unwrap_err().contains("state limit"));
}

//! A vote with a bug: `cargo run --example tutorial -- check --variant list`. See docs/tutorial.md.

use std::borrow::Cow;
use std::process::ExitCode;

use abalab::check::{Case, Model, Property, Scope};
use abalab::{Params, Process};
use stateright::actor::{Actor, Id, Out};

/// Sends its input to all four, and outputs a value that has three votes.
struct Voter {
    input: char,
    ignores_repeats: bool,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct State {
    votes: Vec<(Id, char)>,
    output: Option<char>,
}

impl Actor for Voter {
    type Msg = char;
    type State = State;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        (0..4).for_each(|peer| out.send(Id::from(peer), self.input));
        State::default()
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, from: Id, value: char, _: &mut Out<Self>) {
        if state.output.is_some() || (self.ignores_repeats && state.votes.iter().any(|(voter, _)| *voter == from)) {
            return;
        }
        let state = state.to_mut();
        state.votes.push((from, value));
        if state.votes.iter().filter(|(_, vote)| *vote == value).count() == 3 {
            state.output = Some(value);
        }
    }
}

/// P3 votes for b, the others for a, and each in turn is faulty.
fn model(ignores_repeats: bool) -> Model {
    let voter = move |process: Process| Voter { input: if process.number() == 3 { 'b' } else { 'a' }, ignores_repeats };
    let agree = |outputs: &[Option<char>]| !(outputs.contains(&Some('a')) && outputs.contains(&Some('b')));
    let case = Case::new(Params::new(4, 1).expect("4 > 3"), voter, |view, state: &State| *view = state.output)
        .faulty_may_send(['a', 'b'])
        .property(
            Property::always("agreement", "no two outputs differ", agree).witness(|outputs| !outputs.contains(&None)),
        );
    let [real, ideal, adversary, bounds] =
        ["the vote", "the links", "any schedule", "inputs a, a, b, a"].map(String::from);
    Model::new("vote", "three votes out of four", Scope { real, ideal, adversary, bounds })
        .case(case)
        .every_faulty_set()
}

fn main() -> ExitCode {
    abalab::cli::run([model(true), model(false).variant("list")])
}

#[test]
fn each_voter_counts_once() {
    model(true).assert_verified();
}

#[test]
#[should_panic = "receives \"'b'\" again from P4 (faulty)"]
fn a_list_of_votes_lets_one_voter_count_twice() {
    model(false).assert_verified();
}

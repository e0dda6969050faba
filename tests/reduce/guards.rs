//! For each condition on a reduction that random programs seldom need: two machines that need it.
//!
//! A machine is a list of words. Messages are letters, `U` is unreliable, `S` also goes to its sender, and
//! `T` is a timer.
//!
//! | Word | Meaning |
//! |---|---|
//! | `0a1`, `0a1!x` | In state 0, message a leads to state 1, and sends x to the others |
//! | `0_a` | In state 0 it drops a. It defers whatever no word names |
//! | `1=2` | State 1 has the view 2. Any other has 0 |
//! | `>x` | It sends x on starting |
//! | `9~0` | A hint takes state 9 for state 0 |
//!
//! The machines are P1 and P2, and P3 is faulty. P4 only sends `Y` or `Z`, which is for [`never`].

use std::borrow::Cow;

use abalab::address::Address;
use abalab::check::{
    Chance, Faults, Model, Odds, Offer, Options, Property, Scope, Spec, Step, Verdict, When, worst_odds,
};
use abalab::{Params, Process, ProcessSet};
use itertools::Itertools;
use stateright::actor::{Actor, Id, Out, model_timeout};

use crate::compare;

const ENDINGS: [&str; 9] = ["00", "01", "02", "10", "11", "12", "20", "21", "22"];

#[derive(Clone)]
pub struct Machine(pub String);

impl Machine {
    /// The rest of the word that begins with these two characters.
    fn find(&self, first: char, second: char) -> Option<&str> {
        self.0.split(' ').find_map(|word| word.strip_prefix(first)?.strip_prefix(second))
    }

    fn lookup(&self, state: char, sign: char) -> Option<char> {
        self.find(state, sign)?.chars().next()
    }

    fn enter(&self, id: Id, state: char, sent: &str, out: &mut Out<Self>) {
        let copies = sent.chars().cartesian_product((0..3).map(Id::from));
        copies.filter(|&(msg, peer)| peer != id || msg == 'S').for_each(|(msg, peer)| out.send(peer, msg));
        if self.find(state, 'T').is_some() {
            out.set_timer((), model_timeout());
        }
    }
}

impl Actor for Machine {
    type Msg = char;
    type State = char;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> char {
        self.enter(id, '0', self.0.split(' ').find_map(|word| word.strip_prefix('>')).unwrap_or(""), out);
        '0'
    }

    fn on_msg(&self, id: Id, state: &mut Cow<char>, _: Id, msg: char, out: &mut Out<Self>) {
        if let Some(rest) = self.find(**state, msg) {
            *state = Cow::Owned(rest.chars().next().unwrap());
            self.enter(id, **state, rest.get(2..).unwrap_or(""), out);
        } else if self.lookup(**state, '_') != Some(msg) {
            out.send(Address::Later.into(), msg);
        }
    }

    fn on_timeout(&self, id: Id, state: &mut Cow<char>, (): &(), out: &mut Out<Self>) {
        self.on_msg(id, state, id, 'T', out);
    }
}

pub struct Pair(pub [Machine; 2], pub Vec<Offer<char>>, pub Faults);

impl Spec for Pair {
    type Actor = Machine;
    type View = char;

    fn params(&self) -> Params {
        Params::new(4, 1).unwrap()
    }

    fn correct(&self) -> ProcessSet {
        self.params().everyone().without(p(3))
    }

    fn actor(&self, process: Process) -> Machine {
        let other = Machine(if process == p(4) { "0+1!Y 0-2!Z" } else { "" }.to_owned());
        self.0.get(process.index()).cloned().unwrap_or(other)
    }

    fn offers(&self) -> Vec<Offer<char>> {
        self.1.iter().cloned().chain(['+', '-'].map(|msg| must(msg).to(p(4)))).collect()
    }

    fn faults(&self) -> Faults {
        self.2
    }

    fn is_reliable(&self, msg: &char) -> bool {
        *msg != 'U'
    }

    fn forget(&self, state: &mut char) {
        *state = self.0[0].lookup(*state, '~').unwrap_or(*state);
    }

    fn observe(&self, view: &mut char, step: &Step<'_, Machine>) {
        *view = self.actor(step.process).lookup(*step.state, '=').unwrap_or('0');
    }

    fn properties(&self) -> Vec<Property<char>> {
        ENDINGS
            .map(|name| Property::finally(name, "", move |views: &[char]| !name.chars().eq(views[..2].iter().copied())))
            .into()
    }
}

/// Demands that runs can end with exactly these pairs of views, in every search.
#[track_caller]
fn ends_under(faults: Faults, machines: [&str; 2], offers: Vec<Offer<char>>, expected: &str) {
    let pair = Pair(machines.map(|words| Machine(words.to_owned())), offers, faults);
    // The runs that audit a hint could find what the search has missed.
    let report =
        compare(&Model::new("pair", "", Scope::default()).case(pair), &Options { runs: Some(0), ..Options::default() });
    let mut endings = report.properties.iter().filter(|it| it.verdict == Verdict::Violated).map(|it| &it.name);
    assert_eq!(endings.join(" "), expected, "{machines:?}");
}

#[track_caller]
pub fn ends(machines: [&str; 2], offers: impl IntoIterator<Item = Offer<char>>, expected: &str) {
    ends_under(Faults::Offered, machines, offers.into_iter().collect(), expected);
}

pub fn p(number: u8) -> Process {
    number.try_into().unwrap()
}

pub fn may(msg: char) -> Offer<char> {
    Offer::ideal(msg)
}

pub fn must(msg: char) -> Offer<char> {
    may(msg).due(When::always())
}

/// Some path of P4 sends each of these, so the tables allow for it. No run sends both, and since P4 goes
/// first, the reductions know that.
fn impossible() -> When<char> {
    When::all(['Y', 'Z'].map(|msg| When::Sent(p(4), msg)))
}

/// It is in the tables, and in no run.
pub fn never(msg: char) -> Offer<char> {
    may(msg).after(impossible())
}

#[test]
fn symmetry_needs_the_same_greetings_sends_and_targets() {
    ends([">x 0a1!x 0x2 2=1", "0a1!x 0x2 2=1"], [never('a')], "01");
    ends(["0a1!x 0b1!x 0x2 2=1", "0a1 0b1!x 0x2 2=1"], [must('a'), never('b')], "00 01");
    ends(["0a1 0b2 0c1 1=1 2=2", "0a1 0b2 0c2 1=1 2=2"], [never('a'), never('b'), must('c')], "12");
}

#[test]
fn symmetry_needs_one_image_for_each_view() {
    let machines = ["0a1 0b2 1c3 2d3 1=1 2=1", "0a1 0b2 1c3 2d3 1=1 2=2"];
    ends(machines, [must('a'), never('b'), never('c'), never('d')], "11");
    ends(machines, [never('a'), must('b'), never('c'), never('d')], "12");
}

#[test]
fn symmetry_needs_the_same_conditions_and_choices() {
    ends(["0a1 1=1"; 2], [may('a').to(p(1)), never('a').to(p(2))], "00 10");
    let offers = [may('a').fixing("s", 0).to(p(1)), may('a').fixing("s", 1).to(p(2)), may('b').fixing("s", 0)];
    ends(["0a1 0b2 1=1 2=2"; 2], offers, "00 01 02 10 12 20 22");
}

#[test]
fn a_read_that_withdraws_a_due_offer_is_never_overtaken_skipped_or_forgotten() {
    let contest = [may('b').fixing("s", 0).to(p(1)), must('c').fixing("s", 1).to(p(2))];
    ends(["0a2 0b1 1a2 2=1", "0c1 1=1"], contest.iter().cloned().chain([must('a')]), "10 11");
    ends(["0b9 9_b 9~0", "0c1 1=1"], contest, "00 01");
}

#[test]
fn messages_exclude_each_other_only_if_nothing_else_brings_both() {
    let (sender, reader) = ("0a1!x 0b2!y", "0x1 0y2 1=1 2=2");
    ends([sender, reader], [must('a'), never('b'), Offer::faulty(p(1), 'y')], "01 02");
    ends_under(Faults::Replay, [sender, &format!(">y {reader}")], vec![must('a'), never('b')], "01 02");
    ends([">y 0a1!x", reader], [must('a')], "01 02");
    ends(
        [">x", reader],
        [Offer::faulty(p(1), 'x').fixing("s", 0).after(impossible()), may('y').fixing("s", 1)],
        "01 02",
    );
    ends(["", "0a1 0b1 0c2 1=1 2=2"], [never('a').fixing("s", 0), must('b'), may('c').fixing("s", 1)], "01 02");
}

#[test]
fn nobody_goes_first_while_another_could_open_an_offer_to_it() {
    ends(
        ["0a1 0b2 1=1 2=2", "0c1!x"],
        [must('a'), may('b').fixing("s", 0).after(When::Sent(p(2), 'x')), may('c')],
        "10 20",
    );
}

#[test]
fn a_step_that_is_taken_at_once_releases_the_offers_that_waited_for_it() {
    ends(["0a1!x", "0b1 1=1"], [must('a'), must('b').after(When::Sent(p(1), 'x'))], "01");
    ends(["0a1!x", "0b1 1=1"], [must('a'), may('b').due(When::Sent(p(1), 'x'))], "01");
}

#[test]
fn two_cannot_come_to_rest_on_rival_offers() {
    ends(["0a1 0d2 2=1", "0b1 0d2 2=1"], [may('a').fixing("s", 0), may('b').fixing("s", 1), must('d')], "01 10 11");
}

#[test]
fn a_silent_read_waits_only_if_that_changes_nothing() {
    ends(["0r1 1l3 0l2 2r3!x 2=1 3=1", "0x1 1=1"], [must('r'), must('l')], "10 11");
    ends(["0r1 1l3 0l2!x 2r3 2=1 3=1", "0x1 1=1"], [must('r'), must('l')], "10 11");
    let offers = [may('r'), may('l'), may('m').fixing("s", 0), may('c').fixing("s", 1).after(When::Sent(p(1), 'x'))];
    ends(["0r1 1l3!x 0m2!x 2r3 2=1 3=1", "0c1 1=1"], offers, "00 10 11");
    ends(
        ["0r1 1s0 0l2 1l3 2r3 3s2 2=1 3=1", ""],
        [Offer::faulty(p(3), 'r'), Offer::faulty(p(3), 's'), must('l')],
        "10",
    );
}

#[test]
fn a_message_that_is_used_up_is_neither_available_nor_due() {
    ends(["0b2 0a1 1c2 2a3 3=1", ""], [never('b'), may('a'), may('c')], "00");
    ends(["0a1 1a2 1=1 2=2", ""], [Offer::faulty(p(3), 'a').due(When::always())], "10 20");
    ends(["0_r 0l1 1r2 1=1 2=2", ""], [must('r'), must('l')], "10 20");
    let offers = [Offer::faulty(p(1), 'x').fixing("s", 0).total().to(p(2)), must('a').fixing("s", 1)];
    ends(["0a1!y 1z2!x", "0_x 0y1!z 1x2 1=1 2=2"], offers, "01 02");
    // However late the search meets the second use.
    for length in 1..=8 {
        let messages = ('a'..).take(length);
        let chain = messages.clone().zip(0..).map(|(msg, state)| format!("{state}{msg}{}!z", state + 1)).join(" ");
        ends([&format!("{chain} {length}a9 9=1"), "0z1"], messages.map(may), "00");
    }
}

#[test]
fn a_heartbeat_is_idle_only_once_nobody_would_act_on_it() {
    ends(["0T0!x", "0x1 1=1"], [], "01");
    ends(["0T0!U", "0U1 1=1"], [], "01");
    ends(["0T0!U", "0U2 0b3 2=2"], [may('b')], "00 02");
}

#[test]
fn the_adversary_takes_the_worse_of_two_bets_before_the_draw() {
    let bettor = Machine("0a1!x 1h2 1t3 0b4!x 4h3 4t2 2=1".to_owned());
    let placed = When::Sent(p(1), 'x');
    let side = |msg, value| must(msg).after(placed.clone()).fixing("coin", value).total();
    for weights in [[1, 3], [3, 1]] {
        let offers = vec![must('a'), must('b'), side('h', 0), side('t', 1)];
        let pair = Pair([bettor.clone(), Machine(String::new())], offers, Faults::Offered);
        let odds = worst_odds(pair, &[Chance::new("coin", placed.clone(), weights)], [|views| views[0] == '1'], 1_000);
        assert_eq!(odds.unwrap().0, [Odds::new(1, 4)]);
    }
}

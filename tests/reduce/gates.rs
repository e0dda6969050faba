//! Tabulation leaves out the messages that a process's own past or their condition rules out, and no others.

use abalab::check::{Faults, Model, Offer, Options, Scope, Search, When};

use crate::guards::{Machine, Pair, ends, may, must, never, p};

fn tabulated_states(machines: [&str; 2], offers: &[Offer<char>]) -> u64 {
    let pair = Pair(machines.map(|words| Machine(words.to_owned())), offers.to_vec(), Faults::Offered);
    let options = Options { search: Some(Search::Tabulated), keep_going: true, ..Options::default() };
    Model::new("pair", "", Scope::default()).case(pair).check(&options).unwrap().states
}

#[test]
fn a_step_that_the_past_rules_out_is_not_tabulated() {
    let slot = [may('a').fixing("s", 0), may('b').fixing("s", 1)];
    for (machine, step) in [("0a1!S", "0S9"), ("0a1", "1a9"), ("0x1", "1x9"), ("0a1", "1b9")] {
        let states = |machine: &str| tabulated_states([machine, ">x"], &slot);
        assert_eq!(states(&format!("{machine} {step}")), states(machine), "{step}");
    }
}

#[test]
fn a_message_to_itself_can_come_if_any_path_or_anyone_else_sends_it() {
    ends([">S 0S1 1=1", ""], [], "10");
    ends(["0a1 0b2!S 2c5 5e1 1d3 3S4 4=1", ""], "abcde".chars().map(may), "00 10");
    ends(["0n9!S 0S1 1=1", ""], [never('n'), Offer::faulty(p(1), 'S')], "00 10");
}

#[test]
fn a_message_is_spent_only_if_every_path_has_read_it_and_it_cannot_come_again() {
    ends(["0a1 0b2 2c5 5e1 1d3 3a4 4=1", ""], "abcde".chars().map(may), "00 10");
    ends(["0a1!x 1b2 2c3!x", "0x1 1x2 2=1"], "abc".chars().map(must), "01");
    ends([">xx", "0x1 1x2 2=1"], [], "01");
    ends(["0a1!S 1S2!S 2S3 3=1", ""], [must('a')], "10");
    ends(["0a1 1a2 2=1", ""], [Offer::faulty(p(3), 'a')], "00 10");
    ends(["0T1 1T2 2=1", ""], [], "10");
}

#[test]
fn a_value_is_withdrawn_only_if_every_path_has_fixed_its_slot_to_another() {
    let (a, b) = (may('a').fixing("s", 0), may('b').fixing("s", 1));
    ends(["0a1 0c2 2d5 5e1 1b3 3=1", ""], [a.clone(), b.clone(), may('c'), may('d'), may('e')], "00 10");
    for others in [[b.clone(), may('a')], [b, may('b')], [may('b').fixing("s", 0), may('c').fixing("s", 1)]] {
        ends(["0a1 1b2 2=1", ""], others.into_iter().chain([a.clone()]), "00 10");
    }
}

#[test]
fn an_offer_is_tabulated_only_if_some_paths_send_what_it_waits_for() {
    let after = |sender, sent, msg| may(msg).after(When::Sent(p(sender), sent));
    let states = |machine: &str, offer| tabulated_states([machine, ">x"], &[offer, may('b')]);
    assert_eq!(states("0a9 0b1", after(2, 'y', 'a')), states("0b1", after(2, 'y', 'a')));
    assert!(states("0a9", never('a')) > states("", never('a')));
    ends(["0a1!y 1c2 2=1", ">x 0b1!z"], [after(2, 'x', 'a'), after(1, 'y', 'b'), after(2, 'z', 'c')], "00 10");
    ends(["0a1 1=1", ">x"], [after(2, 'y', 'a'), after(2, 'x', 'a')], "00 10");
}

#[test]
fn a_fact_that_a_condition_names_twice_counts_twice() {
    let twice = When::AtLeast(2, ['x', 'x', 'y'].map(|msg| When::Sent(p(2), msg)).into());
    ends(["0a1 1=1", "0b1!x"], [may('a').after(twice), may('b')], "00 10");
}

//! What the checker itself adds to a model's scope, from what its cases let the adversary do.

use itertools::Itertools;

use crate::address::Address;
use crate::check::describe::{Faults, Scope};
use crate::check::step::{Erased, Synchrony};

/// More sets of faulty processes are counted, and not listed.
const MOST_LISTED: usize = 7;

/// `scope`, with what the cases themselves say of their faults, and the one property that is checked.
pub(crate) fn scope_of(mut scope: Scope, cases: &[Erased], property: Option<&str>) -> Scope {
    let any = |has: fn(&Erased) -> bool| cases.iter().any(has);
    let network = [
        (any(|case| case.gossips), "what one correct process takes in from a faulty one, all get"),
        (any(|case| case.duplicates), "the network may duplicate messages"),
        (any(|case| case.loses_messages && case.synchrony.is_none()), "the network may lose messages"),
        (any(|case| case.loses_messages && case.synchrony.is_some()), "the network may lose messages before GST"),
        (any(|case| case.crashes_mid_step), "a crash may come between the sends and saves of a step"),
    ];
    let network = network.into_iter().filter(|(applies, _)| *applies).map(|(_, words)| words.to_owned());
    let powers = cases.iter().filter(|case| !case.faulty().is_empty()).flat_map(powers).unique();
    let powers = powers.map(|words| format!("a faulty process {words}"));
    [faulty(cases)].into_iter().chain(powers).chain(network).for_each(|words| append(&mut scope.adversary, &words));

    for Synchrony { before, after } in cases.iter().filter_map(|case| case.synchrony).sorted().dedup() {
        let (before, after) = (times(before as usize), times(after as usize));
        append(
            &mut scope.bounds,
            &format!("a correct process times out at most {before} before GST, and {after} after it"),
        );
    }
    if let Some(most) = cases.iter().map(|case| case.restarts).max().filter(|&most| most > 0) {
        append(&mut scope.bounds, &format!("correct processes crash and restart at most {} in all", times(most)));
    }
    match (any(|case| case.crashes_mid_step), any(|case| !case.crashes_mid_step)) {
        (false, _) => append(&mut scope.bounds, "a step is atomic, with its sends and its save"),
        (true, true) => append(&mut scope.bounds, "in some cases a step is atomic, with its sends and its save"),
        (true, false) => {}
    }
    if let Some(name) = property {
        append(&mut scope.bounds, &format!("only the property {name}"));
    }
    scope
}

fn faulty(cases: &[Erased]) -> String {
    let sets = cases.iter().map(Erased::faulty).sorted().dedup();
    let sets = sets.map(|set| if set.is_empty() { "none".to_owned() } else { set.iter().join("+") }).collect_vec();
    match &sets[..] {
        [only] if only == "none" => "no process is faulty".to_owned(),
        [only] => format!("only {only} {} faulty", if only.contains('+') { "are" } else { "is" }),
        [first, ..] if sets.len() > MOST_LISTED => format!("faulty in turn: {} sets, such as {first}", sets.len()),
        _ => format!("faulty in turn: {}", sets.join(", ")),
    }
}

/// What a faulty process can do in one case.
fn powers(case: &Erased) -> Vec<String> {
    let senders = case.any_offers().into_iter().map(|offer| offer.from).unique().collect_vec();
    let has_offers = senders.iter().any(|from| matches!(from, Address::Process(it) if !case.correct.contains(*it)));
    let actor = match case.faults {
        Faults::Offered if has_offers => None,
        Faults::Offered if senders.contains(&Address::Host) => {
            return vec!["is silent, but for the ideal layers".to_owned()];
        }
        Faults::Offered => return vec!["is silent".to_owned()],
        Faults::Omit => Some("runs the real actor, and omits or repeats messages"),
        Faults::Replay => Some("runs the real actor, omits or repeats messages, and replays those that it was sent"),
        Faults::Twins => {
            Some("is twins: two copies of the real actor under one identity, that omit or repeat messages")
        }
    };
    let changes = if case.mutates { " or changes their fields" } else { "" };
    let actor = actor.map(|words| format!("{words}{changes}, which is less than sending any message"));
    actor.into_iter().chain(has_offers.then(|| "may send the messages that the model offers".to_owned())).collect()
}

pub(super) fn times(count: usize) -> String {
    if count == 1 { "once".to_owned() } else { format!("{count} times") }
}

pub(super) fn append(text: &mut String, more: &str) {
    *text += if text.is_empty() { "" } else { "; " };
    *text += more;
}

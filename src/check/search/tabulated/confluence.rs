//! Steps that can be taken at once.
//!
//! A letter is *confluent* in a state if reading it now, then any others, ends in the same state
//! and sends the same as reading it at any later point. If it is also due, every complete run
//! reads it, so the search reads it first and skips all its other positions.

use super::bits::Bits;
use super::likeness::Likeness;
use super::machine::{Edge, Local, Machine};
use super::mail::{MailId, Mails, NOTHING};
use super::outline::Item;
use super::visibility::Healing;
use crate::check::search::budget::{Budget, Stop};

/// For each state, the letters to read at once. They are the lowest of their classes.
pub(super) fn eager_letters<const W: usize>(
    machine: &mut Machine<W>,
    likeness: &Likeness<W>,
    rivals: &[Bits<W>],
    contested: Bits<W>,
    healing: &Healing,
    budget: &Budget,
) -> Result<Vec<Bits<W>>, Stop> {
    let mut confluent: Vec<Bits<W>> = Vec::new();
    let (mut edges, mut pairs) = (Vec::new(), Pairs::new(rivals.len()));
    for state in 0..machine.rows.len() as Local {
        budget.check()?;
        edges.clear();
        edges.extend(machine.edges(state));
        // A contested letter may also come by an offer that fixes a slot, which is another run.
        let mut here = machine.row(state).now - contested;
        for &(letter, edge) in &edges {
            let (next, view) = (machine.row(edge.to), machine.row(state).view);
            let spoilt = (next.now - confluent[edge.to as usize] - rivals[letter]) - Bits::EMPTY.with(letter);
            here = here - spoilt;
            if healing.heals(view, next.view) {
                here = here - Bits::EMPTY.with(letter);
            }
        }
        if !here.is_empty() {
            pairs.fill(machine, &edges, contested);
        }
        for (place, &(letter, first)) in edges.iter().enumerate() {
            for (earlier, &(other, second)) in edges[..place].iter().enumerate() {
                let both = Bits::EMPTY.with(letter).with(other);
                if here.meets(both)
                    && !commute(
                        &mut machine.mails,
                        (first, pairs.get(place, earlier)),
                        (second, pairs.get(earlier, place)),
                    )
                    && !rivals[letter].contains(other)
                {
                    here = here - both;
                }
            }
        }
        confluent.push(here);
    }
    // An inbox shows only a letter's class, and alike letters can have different rivals.
    let whole_classes = |(state, &letters): (usize, &Bits<W>)| {
        let state = state as Local;
        likeness.canonical(state, letters) - likeness.canonical(state, machine.row(state).now - letters)
    };
    Ok(confluent.iter().enumerate().map(whole_classes).collect())
}

/// For each two edges of one state, the step that the letter of the second takes after the first.
struct Pairs {
    /// By letter: its place among those edges.
    places: Vec<usize>,
    count: usize,
    /// A letter without an effect stays where it is, unless it is contested.
    steps: Vec<Option<Edge>>,
}

impl Pairs {
    fn new(letters: usize) -> Self {
        Self { places: vec![0; letters], count: 0, steps: Vec::new() }
    }

    fn fill<const W: usize>(&mut self, machine: &Machine<W>, edges: &[(usize, Edge)], contested: Bits<W>) {
        let now: Bits<W> = edges.iter().map(|&(letter, _)| letter).collect();
        edges.iter().enumerate().for_each(|(place, &(letter, _))| self.places[letter] = place);
        self.count = edges.len();
        self.steps.clear();
        for &(_, Edge { to, .. }) in edges {
            let start = self.steps.len();
            self.steps.resize(start + self.count, Some(Edge { to, mail: NOTHING }));
            let steps = &mut self.steps[start..];
            (now & contested).iter().for_each(|letter| steps[self.places[letter]] = None);
            for (letter, edge) in machine.edges(to).filter(|&(letter, _)| now.contains(letter)) {
                steps[self.places[letter]] = Some(edge);
            }
        }
    }

    fn get(&self, first: usize, second: usize) -> Option<Edge> {
        self.steps[first * self.count + second]
    }
}

/// Whether two steps from one state, each followed by the other's letter, end in the same state and send the same.
#[inline]
fn commute<const W: usize>(
    mails: &mut Mails<W>,
    (first, ahead): (Edge, Option<Edge>),
    (second, behind): (Edge, Option<Edge>),
) -> bool {
    ahead.zip(behind).is_some_and(|(ahead, behind)| {
        let sends_the_same = (first.mail, second.mail) == (behind.mail, ahead.mail);
        ahead.to == behind.to
            && (sends_the_same || mails.union(first.mail, ahead.mail) == mails.union(second.mail, behind.mail))
    })
}

/// For each letter of process `to`, the letters that are never available in the same run: two
/// values of one slot, or two messages that their only sender never both sends.
pub(super) fn rival_letters<const W: usize>(
    machines: &[Machine<W>],
    to: usize,
    letters: usize,
    items: &[Item],
    rival_choices: &[Bits<W>],
) -> Vec<Bits<W>> {
    let mut rivals = vec![Bits::EMPTY; letters];
    let offered: Bits<W> = items.iter().map(|item| item.letter).collect();
    let all_of = |machine: &Machine<W>| {
        [machine.greeting, machine.row(machine.first).future].map(|mail| machine.mails[mail].inboxes[to].available)
    };
    // Twins send in one name, and so may an offer.
    let (mut sent, mut shared) = (Bits::EMPTY, offered);
    for [first, later] in machines.iter().map(all_of) {
        shared |= sent & (first | later);
        sent |= first | later;
    }
    for machine in machines {
        let letters_of = |mail: MailId| machine.mails[mail].inboxes[to].available;
        let mut together = vec![Bits::EMPTY; letters];
        let steps = machine.all_edges().iter().copied();
        for edge in
            steps.chain([Edge { to: machine.first, mail: machine.greeting }]).filter(|edge| edge.mail != NOTHING)
        {
            let onward = letters_of(edge.mail) | letters_of(machine.row(edge.to).future);
            letters_of(edge.mail).iter().for_each(|letter| together[letter] |= onward);
        }
        let all = letters_of(machine.greeting) | letters_of(machine.row(machine.first).future);
        for letter in (all - shared).iter() {
            let apart = (all - shared - together[letter]).iter();
            rivals[letter] = apart.filter(|&other| !together[other].contains(letter)).collect();
        }
    }
    let excludes = |a: &Item, b: &Item| a.choice.zip(b.choice).is_some_and(|(a, b)| rival_choices[a].contains(b));
    for letter in (offered - sent).iter() {
        let mut apart = offered - sent;
        for item in items.iter().filter(|item| item.letter == letter) {
            apart = apart - items.iter().filter(|other| !excludes(item, other)).map(|other| other.letter).collect();
        }
        rivals[letter] = apart;
    }
    rivals
}

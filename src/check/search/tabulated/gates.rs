//! Which letters can reach an actor in which of its states. Only those are tabulated.
//!
//! The actor's own past rules three kinds out:
//!
//! - what only it sends to itself, before it has sent it;
//! - a message that comes once, after it has acted on it;
//! - a value of a slot, after it has acted on another.
//!
//! An offer is also ruled out, in every state, until the actors' paths have sent enough for its condition.
//!
//! A letter is ruled out in a state only if every path to that state rules it out, and a message comes
//! once only if no path of its sender sends it twice. What an actor does in a real run is one of its
//! paths, so no run delivers such a letter, and the table may defer it without asking the handler.

use crate::check::search::alphabet::Alphabet;
use crate::check::search::findings::Halt;
use crate::check::step::{Input, Interner, Sent, Set, System, Terms};

/// A message on its way: the seat that it goes to, as what, and on which terms.
type Post = (usize, Input, Terms);

/// What the paths to one state have done.
#[derive(Clone, Default)]
pub(super) struct Past {
    /// The posts that some path has sent.
    sent: Set,
    /// The letters that every path has acted on or withdrawn.
    spent: Set,
}

impl Past {
    /// Adds more paths, and says whether that changes anything.
    #[inline]
    pub(super) fn join(&mut self, other: &Self) -> bool {
        self.sent.add_all(&other.sent) | self.spent.keep_only(&other.spent)
    }
}

/// One actor's letters, and what it sends.
#[derive(Default)]
pub(super) struct Gates {
    seat: usize,
    pub(super) letters: Alphabet,
    /// The letters that need not wait for the actor to send them.
    foreign: Set,
    /// The letters that are never spent.
    recurring: Set,
    /// One of these two sets has grown, so states may have new letters to try.
    pub(super) have_widened: bool,
    /// By letter: what acting on it spends. One that is not offered spends itself.
    spends: Vec<Set>,
    posts: Interner<Post>,
    /// The posts in each list of sends.
    lists: Vec<Set>,
    /// The posts that some path sends twice.
    resent: Set,
    /// The posts to the actor itself, with their letters.
    own: Vec<(u32, u32)>,
    /// The facts that some path makes true.
    pub(super) facts: Set,
    /// The offers whose conditions have not been met, each as its number and its letter.
    pub(super) locked: Vec<(usize, u32)>,
}

impl Gates {
    pub(super) fn new(system: &System, seat: usize, offered: Alphabet) -> Self {
        let network = &system.network;
        let only_ways: Vec<_> = (0..).zip(offered.inputs().iter().map(|input| network.only_way(input))).collect();
        let spends = |&(letter, ours): &(u32, Option<Terms>)| {
            let is_spent = |&&(other, theirs): &&(u32, Option<Terms>)| {
                ours.zip(theirs).is_some_and(|(ours, theirs)| {
                    let is_rival = ours.choice.zip(theirs.choice).is_some_and(|(a, b)| network.are_rivals(a, b));
                    is_rival || (other == letter && !ours.repeats)
                })
            };
            only_ways.iter().filter(is_spent).map(|(other, _)| *other).collect()
        };
        let spends = only_ways.iter().map(spends).collect();
        let ours = network.offers.iter().enumerate().filter(|(_, offer)| offer.reaches(system.seats()[seat]));
        let locked = ours.filter_map(|(number, offer)| Some((number, offered.find(&offer.input)? as u32))).collect();
        Self { seat, letters: offered, spends, locked, ..Self::default() }
    }

    /// Lets in the offers that `facts` make available.
    pub(super) fn unlock(&mut self, system: &System, facts: &Set) {
        for (offer, letter) in std::mem::take(&mut self.locked) {
            if system.network.offers[offer].may.holds(&|fact| facts.contains(fact as u32)) {
                self.widen(letter, true, false);
            } else {
                self.locked.push((offer, letter));
            }
        }
    }

    /// The letters that can come after `past`.
    pub(super) fn open(&self, past: &Past) -> Set {
        let (mut open, mut spent) = (self.foreign.clone(), past.spent.clone());
        self.own.iter().filter(|(post, _)| past.sent.contains(*post)).for_each(|&(_, letter)| open.insert(letter));
        spent.remove_all(&self.recurring);
        open.remove_all(&spent);
        open
    }

    /// The past of the first state.
    pub(super) fn at_start(&self) -> Past {
        Past { sent: self.lists[0].clone(), ..Past::default() }
    }

    /// The past after a step on `letter` that sends the list `sends`.
    #[inline(always)]
    pub(super) fn after(&mut self, past: &Past, letter: u32, sends: u32) -> Past {
        let (mut next, list) = (past.clone(), &self.lists[sends as usize]);
        next.spent.add_all(&self.spends[letter as usize]);
        list.iter().filter(|&post| past.sent.contains(post)).for_each(|post| self.resent.insert(post));
        next.sent.add_all(list);
        next
    }

    /// Numbers the posts of those of the actor's lists of sends that are new.
    pub(super) fn note_sends(&mut self, system: &System, all: &[Sent]) -> Result<(), Halt> {
        let seat = self.seat;
        for sent in &all[self.lists.len()..] {
            let mut list = Set::default();
            for (to, input, terms) in sent.iter().flat_map(|(to, msg)| system.network.routes(seat, *to, msg)) {
                if terms.total && system.has_liveness {
                    return Err(Halt::Declined("a faulty process runs the real actor, and A-Casts".to_owned()));
                }
                let (post, is_new) = self.posts.insert_full((to, input.clone(), terms));
                if is_new && to == seat {
                    self.own.push((post as u32, self.letters.insert_message(input, terms) as u32));
                    self.note_letters();
                }
                if terms.repeats || list.contains(post as u32) {
                    self.resent.insert(post as u32);
                }
                list.insert(post as u32);
            }
            self.lists.push(list);
            system.network.facts_of_all(seat, sent)?.into_iter().for_each(|fact| self.facts.insert(fact as u32));
        }
        Ok(())
    }

    /// All that the actor can send, each with whether it can arrive again.
    pub(super) fn posts(&self) -> Vec<(Post, bool)> {
        (0..).zip(&self.posts).map(|(number, post)| (post.clone(), self.resent.contains(number))).collect()
    }

    /// Adds one of the [posts](Self::posts) of the actor at `sender`.
    pub(super) fn expect(&mut self, sender: usize, input: Input, terms: Terms, recurs: bool) {
        let letter = self.letters.insert_message(input, terms);
        self.widen(letter as u32, sender != self.seat, recurs);
    }

    /// Adds a timer or a random outcome, which the actor can ask for again.
    pub(super) fn expect_internal(&mut self, input: &Input) {
        let letter = self.letters.insert(input);
        self.widen(letter as u32, true, true);
    }

    fn note_letters(&mut self) {
        let new = self.spends.len() as u32..self.letters.len() as u32;
        self.spends.extend(new.map(|letter| Set::from_iter([letter])));
    }

    fn widen(&mut self, letter: u32, is_foreign: bool, recurs: bool) {
        self.note_letters();
        for (set, belongs) in [(&mut self.foreign, is_foreign), (&mut self.recurring, recurs)] {
            if belongs && !set.contains(letter) {
                set.insert(letter);
                self.have_widened = true;
            }
        }
    }
}

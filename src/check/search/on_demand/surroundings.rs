//! What is in flight and what is on offer, in numbers.

use rustc_hash::FxHashMap;

use super::frontier::Outside;
use super::machines::{Machine, Machines};
use super::reader::{Change, Show, Ways};
use crate::check::search::findings::{ENDLESS, Halt};
use crate::check::step::{Environment, Interner, Terms};

pub(super) struct Surroundings {
    /// Inboxes, which are sorted by letter, and lists of offers.
    pub(super) ways: Interner<Ways>,
    pub(super) environments: Interner<Environment>,
    /// By seat, inbox and mail.
    next_inbox: FxHashMap<(usize, u32, u32), u32>,
    next_environment: FxHashMap<(u32, u32, Change), u32>,
    /// By seat and environment.
    offered: FxHashMap<(usize, u32), u32>,
}

impl Default for Surroundings {
    fn default() -> Self {
        let (ways, environments) = (Interner::from_iter([Vec::new()]), Interner::from_iter([Environment::default()]));
        let (next_inbox, next_environment, offered) = Default::default();
        Self { ways, environments, next_inbox, next_environment, offered }
    }
}

impl Surroundings {
    /// Applies what a step of `seat` shows.
    pub(super) fn show(
        &mut self,
        machines: &mut Machines,
        outside: &mut Outside,
        seat: usize,
        show: Show,
    ) -> Result<(), Halt> {
        if let Change::Relays(letter) = show.change {
            let mail = machines.relay(seat, letter);
            self.show(machines, outside, seat, Show { mail, change: Change::Nothing, ..show })?;
        }
        let Machines { system, seats, mails, .. } = machines;
        let (mail, network) = (&mails[show.mail as usize], &system.network);
        outside.views[seat] = show.view;
        for posts in mail.posts.chunk_by(|a, b| a.0 == b.0) {
            let (to, inbox) = (posts[0].0, outside.inboxes[posts[0].0]);
            let known = self.next_inbox.get(&(to, inbox, show.mail)).copied();
            outside.inboxes[to] = known.map_or_else(|| self.post(&mut seats[to], system.bound, inbox, posts), Ok)?;
            if known.is_none() {
                self.next_inbox.insert((to, inbox, show.mail), outside.inboxes[to]);
            }
        }
        if mail.facts.is_empty() && show.change == Change::Nothing {
            return Ok(());
        }
        let next = self.next_environment.entry((outside.environment, show.mail, show.change)).or_insert_with(|| {
            let mut environment = self.environments[outside.environment as usize].clone();
            environment.facts.extend(&mail.facts);
            match show.change {
                Change::Fixes(choice) => network.fix(&mut environment, choice as usize),
                Change::Restarts => environment.restarts += 1,
                Change::Nothing | Change::Spurns(_) | Change::Relays(_) => {}
            }
            self.environments.insert_full(environment).0 as u32
        });
        outside.environment = *next;
        Ok(())
    }

    fn post(
        &mut self,
        recipient: &mut Machine,
        bound: Option<u32>,
        inbox: u32,
        posts: &[(usize, u32, Terms)],
    ) -> Result<u32, Halt> {
        let mut inbox = self.ways[inbox as usize].clone();
        for &(_, letter, terms) in posts {
            let place = inbox.binary_search_by_key(&letter, |(other, _)| *other).unwrap_or_else(|place| {
                inbox.insert(place, (letter, Terms::default()));
                place
            });
            let known = &mut inbox[place].1;
            known.add(terms, bound);
            if known.copies > 1 {
                recipient.resent.insert(letter);
            }
            if !recipient.counted.contains(letter) {
                known.copies = 1;
            }
            if bound.is_none() && known.copies as usize > ENDLESS {
                return Err(Halt::Unbounded);
            }
        }
        Ok(self.ways.insert_full(inbox).0 as u32)
    }

    /// The number of the list of offers that are available to `seat`.
    pub(super) fn offered(&mut self, machines: &Machines, seat: usize, environment: u32) -> u32 {
        *self.offered.entry((seat, environment)).or_insert_with(|| {
            let (network, environment) = (&machines.system.network, &self.environments[environment as usize]);
            let ways = network.offers.iter().filter_map(|offer| {
                let terms = network.offered(offer, seat, environment)?;
                Some((machines.seats[seat].alphabet.find(&offer.input)? as u32, terms))
            });
            self.ways.insert_full(ways.collect()).0 as u32
        })
    }

    /// Whether sending this mail again would add nothing but copies.
    pub(super) fn is_old_news(&self, machines: &Machines, outside: &Outside, mail: u32) -> bool {
        let (mail, facts) = (&machines.mails[mail as usize], &self.environments[outside.environment as usize].facts);
        let is_there = |&(to, letter, _): &(usize, u32, Terms)| {
            self.ways[outside.inboxes[to] as usize].binary_search_by_key(&letter, |(other, _)| *other).is_ok()
        };
        mail.facts.iter().all(|fact| facts.contains(fact)) && mail.posts.iter().all(is_there)
    }
}

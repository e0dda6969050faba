//! One random run. Each possible event gets a time, and the earliest happens.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::habits::Habits;
use crate::address::Address;
use crate::check::describe::Kind;
use crate::check::search::budget::Alarm;
use crate::check::search::evidence::Evidence;
use crate::check::search::findings::Halt;
use crate::check::step::{Event, Input, MAX_STEPS, Sent, System, Terms, Transition, World};

/// An event that waits for its time, and whether it is a sent message that is sure to arrive.
type Ticket = (Event, bool);

pub(super) struct Walk<'a> {
    system: &'a System,
    rng: ChaCha8Rng,
    habits: Habits,
    world: World,
    now: f64,
    /// The time of each waiting ticket, as bits, which sort as the times do.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    tickets: Vec<Option<Ticket>>,
    /// How many of the waiting tickets are sure to arrive.
    owed: usize,
    /// By seat: what it has deferred since it last changed.
    deferred: Vec<Vec<Ticket>>,
    /// The timers and random outcomes that have a ticket.
    scheduled: FxHashSet<(usize, Input)>,
    /// The offers, each with a seat and a rate, whose conditions do not hold yet.
    locked: Vec<(usize, usize, f64)>,
    /// Whether the views break a `finally` property, should the run be able to end.
    must_go_on: bool,
    pub(super) events: Vec<Event>,
    pub(super) evidence: Evidence,
    /// The events tried.
    pub(super) work: u64,
    /// The events up to the first violation.
    pub(super) broken_after: Option<usize>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(system: &'a System, mut rng: ChaCha8Rng) -> Self {
        let seats = system.seats().len();
        Self {
            system,
            habits: Habits::draw(&mut rng, seats, system.network.offers.len()),
            rng,
            world: system.start.clone(),
            now: 0.0,
            queue: BinaryHeap::new(),
            tickets: Vec::new(),
            owed: 0,
            deferred: vec![Vec::new(); seats],
            scheduled: FxHashSet::default(),
            locked: Vec::new(),
            must_go_on: false,
            events: Vec::new(),
            evidence: Evidence::default(),
            work: 1,
            broken_after: None,
        }
    }

    /// Runs for at most `limit` steps, and says whether nothing was left to happen before that.
    pub(super) fn run(&mut self, limit: usize, keep_going: bool, alarm: &Alarm) -> Result<bool, Halt> {
        self.begin();
        self.judge(true)?;
        while self.events.len() < limit && (keep_going || self.broken_after.is_none()) && !self.world.has_panicked() {
            if let Some(&stop) = alarm.halt.get() {
                return Err(stop.into());
            }
            let Some(ticket) = self.next_ticket() else {
                if self.system.has_liveness && self.system.can_end(&self.world)? {
                    self.note(true);
                }
                return Ok(true);
            };
            self.take(ticket)?;
        }
        Ok(false)
    }

    fn begin(&mut self) {
        let system = self.system;
        for (place, &seat) in system.seats().iter().enumerate() {
            self.follow(place, &system.greetings[place]);
            for (index, offer) in system.network.offers.iter().enumerate().filter(|(_, it)| it.reaches(seat)) {
                let is_ideal = matches!(offer.input, Input::Message(Address::Host, _));
                if self.rng.random_bool(if is_ideal { 0.9 } else { self.habits.speaks }) {
                    self.locked.push((index, place, if is_ideal { 1.0 } else { self.habits.faulty_rate }));
                } else if is_ideal || offer.terms(seat).binding {
                    self.locked.push((index, place, self.habits.reluctant_rate()));
                }
            }
        }
        self.work += (system.network.offers.len() * system.seats().len()) as u64 / 16;
        self.unlock();
        let correct = system.spec.correct.len();
        for _ in (0..system.spec.restarts.min(MAX_STEPS)).filter(|_| correct > 0) {
            let seat = self.rng.random_range(0..correct);
            self.schedule((Event::new(seat, Input::Restart), false), self.habits.restart_rate);
        }
    }

    fn schedule(&mut self, ticket: Ticket, rate: f64) {
        let link = match ticket.0.input {
            Input::Message(Address::Process(from), _) => Some((from.index(), ticket.0.seat)),
            _ => None,
        };
        let time = self.now + self.habits.delay(&mut self.rng, rate, link);
        self.queue.push(Reverse((time.to_bits(), self.tickets.len())));
        self.owed += usize::from(ticket.1);
        self.tickets.push(Some(ticket));
    }

    fn next_ticket(&mut self) -> Option<Ticket> {
        let Reverse((time, index)) = self.queue.pop()?;
        let ticket = self.tickets[index].take()?;
        (self.now, self.owed) = (f64::from_bits(time), self.owed - usize::from(ticket.1));
        Some(ticket)
    }

    fn take(&mut self, (event, is_owed): Ticket) -> Result<(), Halt> {
        self.work += 1;
        if event.input.is_internal() {
            self.scheduled.remove(&(event.seat, event.input.clone()));
        }
        let facts = self.world.environment.facts.len();
        let Some(Transition { event, terms, before, sent, .. }) = self.system.apply(&mut self.world, &event)? else {
            if !event.input.is_internal() && self.system.admit(&self.world, &event).is_some() {
                self.deferred[event.seat].push((event, is_owed));
            }
            return if is_owed { self.judge(false) } else { Ok(()) };
        };
        let seat = event.seat;
        if terms.repeats && self.rng.random_bool(self.habits.repeats) {
            self.schedule((event.clone(), false), self.habits.faulty_rate);
        }
        self.events.push(event);
        if let Some(sent) = &sent {
            self.follow(seat, sent);
            for ticket in std::mem::take(&mut self.deferred[seat]) {
                self.schedule(ticket, 1.0);
            }
            if self.world.environment.facts.len() > facts {
                self.unlock();
            }
        }
        if sent.is_some() || is_owed { self.judge(before.view != self.world.local(seat).view) } else { Ok(()) }
    }

    /// Schedules what a step of `seat` has made possible.
    fn follow(&mut self, seat: usize, sent: &Sent) {
        let system = self.system;
        for (to, input, Terms { due, .. }) in sent.iter().flat_map(|(to, msg)| system.network.routes(seat, *to, msg)) {
            let is_faulty =
                matches!(input, Input::Message(Address::Process(from), _) if !system.spec.correct.contains(from));
            let arrives = if is_faulty { self.habits.speaks } else { 1.0 - self.habits.loses };
            if due || self.rng.random_bool(arrives) {
                self.schedule((Event::new(to, input), due), if is_faulty { self.habits.faulty_rate } else { 1.0 });
            }
        }
        for input in self.world.local(seat).agenda.pending.clone() {
            let rate = if matches!(input, Input::Timer(_)) { self.habits.timer_rate } else { 1.0 };
            if self.scheduled.insert((seat, input.clone())) {
                self.schedule((Event::new(seat, input), false), rate);
            }
        }
    }

    fn unlock(&mut self) {
        let network = &self.system.network;
        self.work += self.locked.len() as u64 / 16;
        for (index, seat, rate) in std::mem::take(&mut self.locked) {
            let offer = &network.offers[index];
            match network.offered(offer, seat, &self.world.environment) {
                Some(Terms { choice, .. }) => {
                    self.schedule((Event { seat, input: offer.input.clone(), choice }, false), rate)
                }
                None => self.locked.push((index, seat, rate)),
            }
        }
    }

    /// Asking whether the run can end is costly, so that waits until it would break a property.
    fn judge(&mut self, has_new_views: bool) -> Result<(), Halt> {
        if self.world.has_panicked() {
            self.evidence.note_panic();
            self.broken_after.get_or_insert(self.events.len());
            return Ok(());
        }
        if has_new_views {
            self.note(false);
            let (views, mut properties) = (self.system.views(&self.world), self.system.properties.iter());
            self.must_go_on = properties.any(|it| it.kind == Kind::Finally && it.is_broken(&views, true));
        }
        if self.must_go_on && self.owed == 0 && self.system.can_end(&self.world)? {
            self.note(true);
        }
        Ok(())
    }

    fn note(&mut self, can_end: bool) {
        if self.evidence.note(self.system, &self.system.views(&self.world), can_end) {
            self.broken_after.get_or_insert(self.events.len());
        }
    }
}

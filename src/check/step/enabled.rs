//! Which events can happen in a state.

use std::sync::Arc;

use itertools::Itertools;

use super::behaviour::Reaction;
use super::input::{Event, Input};
use super::network::{Tally, Terms};
use super::system::System;
use super::value::AnyMsg;
use super::world::World;
use crate::address::Address;
use crate::check::describe::CheckError;

impl System {
    /// The ways in which a message can now reach `seat`, whatever the bound. One without a choice comes first.
    pub(crate) fn ways(&self, world: &World, seat: usize, input: &Input) -> Result<Vec<Terms>, CheckError> {
        let (sent, tally) = world.count(seat, input);
        let offered = self.network.offers_of(input).filter_map(|it| self.network.offered(it, seat, &world.environment));
        let mut ways = [sent].into_iter().chain(offered).filter(|terms| terms.can_arrive(tally)).collect_vec();
        ways.sort_by_key(|terms| terms.choice.is_some());
        if let Input::Message(Address::Process(from), msg) = input
            && ways.is_empty()
            && self.spec.mutates
            && self.spec.faulty().contains(*from)
            && !self.is_forged(world, msg)?
        {
            ways.push(Terms { is_made_up: true, ..self.network.faulty_terms(seat) });
        }
        Ok(ways)
    }

    /// Whether a message holds a correct process's signature that nobody has sent.
    pub(crate) fn is_forged(&self, world: &World, msg: &AnyMsg) -> Result<bool, CheckError> {
        let mut missing =
            msg.signatures()?.iter().filter(|(signer, _)| self.spec.correct.contains(*signer)).collect_vec();
        // The faulty processes' copies come last, and have heard the most of what they pass on.
        for (_, known) in world.stations.iter().rev().flat_map(|it| it.inbox.keys()).filter_map(Input::message) {
            if missing.is_empty() {
                break;
            }
            let known = known.signatures()?;
            missing.retain(|signature| !known.contains(signature));
        }
        Ok(!missing.is_empty())
    }

    /// Every message that was sent or is offered to `seat`, and can arrive now, whatever the bound.
    pub(crate) fn messages<'a>(&'a self, world: &'a World, seat: usize) -> impl Iterator<Item = (Event, Terms, Tally)> {
        self.messages_that(world, seat, |terms, tally| terms.can_arrive(tally), false)
    }

    /// Those that are sure to arrive.
    pub(crate) fn owed<'a>(&'a self, world: &'a World, seat: usize) -> impl Iterator<Item = Event> {
        self.messages_that(world, seat, |terms, tally| terms.is_owed(tally), true).map(|(event, ..)| event)
    }

    fn messages_that<'a>(
        &'a self,
        world: &'a World,
        seat: usize,
        is_wanted: fn(&Terms, Tally) -> bool,
        must_bind: bool,
    ) -> impl Iterator<Item = (Event, Terms, Tally)> {
        let sent = world.stations[seat].inbox.iter().map(|(input, &(terms, tally))| (input, terms, tally));
        let offers = self.network.offers.iter().filter(move |offer| offer.binding || !must_bind);
        let offered = offers.filter_map(move |offer| {
            let terms = self.network.offered(offer, seat, &world.environment)?;
            Some((&offer.input, terms, world.count(seat, &offer.input).1))
        });
        (sent.chain(offered).filter(move |(_, terms, tally)| is_wanted(terms, *tally))).map(
            move |(input, terms, tally)| {
                (Event { choice: terms.choice, ..Event::new(seat, input.clone()) }, terms, tally)
            },
        )
    }

    /// The timers and random outcomes of `seat`, in an order that does not depend on their tokens.
    pub(crate) fn pending(&self, world: &World, seat: usize) -> Vec<Input> {
        let key = |input: &Input| if let Input::Random(key, _) = input { Some(Arc::clone(key)) } else { None };
        let mut pending = world.local(seat).agenda.pending.iter().cloned().collect_vec();
        pending.sort_by_cached_key(|input| (key(input), self.actors[seat].text(input)));
        pending
    }

    /// The terms on which `event` can be put to its actor, and the tally after it.
    pub(crate) fn admit(&self, world: &World, event: &Event) -> Result<Option<(Terms, Tally)>, CheckError> {
        let Event { seat, ref input, choice, crash_after } = *event;
        let may_restart = || self.network.may_restart(seat, &world.environment);
        let can_happen = match input {
            _ if world.has_panicked() => false,
            _ if crash_after.is_some() && !(self.spec.crashes_mid_step && may_restart()) => false,
            Input::Message(..) => return self.admit_message(world, seat, input, choice),
            Input::Restart => may_restart() && crash_after.is_none(),
            Input::Gst => self.can_stabilise(world) && crash_after.is_none(),
            _ => world.local(seat).agenda.pending.contains(input) && self.is_timely(world, seat, input)?,
        };
        Ok(can_happen.then(Default::default))
    }

    fn admit_message(
        &self,
        world: &World,
        seat: usize,
        input: &Input,
        choice: Option<usize>,
    ) -> Result<Option<(Terms, Tally)>, CheckError> {
        let (sent, tally) = world.count(seat, input);
        let way = if choice.is_none() && sent.can_arrive(tally) && !self.spec.gossips {
            Some(sent)
        } else {
            let ways = self.ways(world, seat, input)?;
            let fits = |terms: &&Terms| terms.choice == choice || (choice.is_none() && !terms.fixes);
            ways.iter().find(fits).map(|&way| Terms { total: ways.iter().any(|way| way.total), ..way })
        };
        let bound = self.bound.filter(|_| !(self.has_eventually && sent.is_unread(tally)));
        Ok(way.zip(tally.after(sent.copies, bound)))
    }

    /// GST comes once, and only while no correct process has got further ahead than the case allows.
    pub(crate) fn can_stabilise(&self, world: &World) -> bool {
        let (_, timeouts) = world.environment.clock.most_timeouts();
        self.is_timed() && !world.is_after_gst() && self.spec.synchrony.is_some_and(|it| timeouts <= it.before)
    }

    /// Whether the clock lets a pending timer or draw of `seat` happen now.
    pub(super) fn is_timely(&self, world: &World, seat: usize, input: &Input) -> Result<bool, CheckError> {
        match input {
            Input::Timer(timer) if world.is_after_gst() && self.seats()[seat].is_correct => {
                Ok(world.environment.clock.can_be_next(seat, *timer) && self.next_urgent(world)?.is_none())
            }
            _ => Ok(true),
        }
    }

    /// Whether it is a draw, or a message in flight that is sure to arrive. After GST those take no time.
    pub(crate) fn is_urgent(&self, world: &World, event: &Event) -> bool {
        let (terms, tally) = world.count(event.seat, &event.input);
        matches!(event.input, Input::Random(..)) || terms.is_owed(tally)
    }

    /// An event that, after GST, must come before any timer. One with an effect comes first.
    pub(crate) fn next_urgent(&self, world: &World) -> Result<Option<Event>, CheckError> {
        let mut ignored = None;
        for seat in 0..self.spec.correct.len() {
            let is_draw = |input: &Input| matches!(input, Input::Random(..));
            let has_draws = world.local(seat).agenda.pending.iter().any(is_draw);
            let draws = has_draws.then(|| self.pending(world, seat)).into_iter().flatten().filter(is_draw);
            for event in self.owed(world, seat).chain(draws.map(|input| Event::new(seat, input))) {
                match self.react(world, &event)? {
                    Reaction::Ignored(_) if event.input.message().is_some() => ignored = ignored.or(Some(event)),
                    Reaction::Ignored(_) | Reaction::Deferred => {}
                    Reaction::Effect(_) | Reaction::Panic(_) => return Ok(Some(event)),
                }
            }
        }
        Ok(ignored)
    }

    /// Every event worth making happen, in an order that depends on the state alone. [`Self::apply`]
    /// refuses those of them that the bound forbids. Messages that a faulty process makes up are not listed.
    pub(crate) fn actions(&self, world: &World) -> Result<Vec<Event>, CheckError> {
        let mut actions = Vec::new();
        for seat in (0..self.actors.len()).filter(|_| !world.has_panicked()) {
            self.add_actions(world, seat, &mut actions)?;
        }
        if self.can_stabilise(world) && !world.has_panicked() {
            actions.push(Event::GST);
        } else if world.is_after_gst() && !world.has_panicked() {
            // The timers wait even for messages that are ignored, and one order of those is as good as another.
            let urgent = self.next_urgent(world)?.filter(|event| !actions.contains(event));
            actions.extend(urgent);
        }
        Ok(actions)
    }

    /// Losing a message that is ignored matters only if the process would be bound to act on it
    /// later. That can wait until the last state in which it is ignored, and is an action only there;
    /// unless it comes by an offer that may be withdrawn by then, and could come another way. And a loop
    /// that sends such a message closes only if the copies do not pile up.
    fn add_actions(&self, world: &World, seat: usize, actions: &mut Vec<Event>) -> Result<(), CheckError> {
        let may_restart = self.network.may_restart(seat, &world.environment);
        let mut others = Vec::new();
        for input in self.pending(world, seat).into_iter().chain(may_restart.then_some(Input::Restart)) {
            if self.is_timely(world, seat, &input)? {
                others.push((Event::new(seat, input), Terms::default(), Tally::default()));
            }
        }
        let (mut successors, mut ignored) = (Vec::new(), Vec::new());
        for (event, terms, tally) in self.messages(world, seat).chain(others) {
            let can_be_lost = self.has_liveness && terms.binding && terms.is_unread(tally);
            match self.react(world, &event)? {
                Reaction::Effect(step) => {
                    let can_crash = self.spec.crashes_mid_step && may_restart && event.input != Input::Restart;
                    let crash = |done| Event { crash_after: Some(done), ..event.clone() };
                    actions.extend((0..step.deeds).filter(|_| can_crash).map(crash));
                    successors.push(step.local);
                    actions.push(event);
                }
                Reaction::Panic(_) => actions.push(event),
                Reaction::Ignored(Some(step)) if self.has_eventually && !step.timers.is_empty() => actions.push(event),
                Reaction::Ignored(_) if self.has_eventually && terms.due && terms.in_flight(tally) > 1 => {
                    actions.push(event)
                }
                Reaction::Ignored(_) if can_be_lost && terms.fixes && self.network.has_several_ways(&event.input) => {
                    actions.push(event)
                }
                Reaction::Ignored(_) if can_be_lost => ignored.push(event),
                Reaction::Ignored(_) | Reaction::Deferred => {}
            }
        }
        let is_noticed = |event: &Event| {
            let is_ignored =
                |next| matches!(self.actors[seat].react(next, &event.input, None), Ok(Reaction::Ignored(_)));
            !successors.iter().all(is_ignored)
        };
        actions.extend(ignored.into_iter().filter(is_noticed));
        Ok(())
    }
}

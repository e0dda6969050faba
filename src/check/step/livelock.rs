//! States from which what is due can never make a claim hold, and the runs that show it.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::behaviour::Reaction;
use super::input::{Event, Input};
use super::network::Post;
use super::system::System;
use super::value::AnyValue;
use super::world::{Lasso, MAX_STEPS, World};
use crate::check::describe::{CheckError, Kind, Property};

/// The most states in which to look for a way to the claim.
const MAX_STATES: usize = 20_000;
/// So many copies of a message in flight stand for any number.
const PILE: u32 = 4;
/// A loop of a fair schedule is looked for among so many of its latest rounds.
const RECENT_ROUNDS: usize = 64;
/// It is given up once so many of its loops have broken nothing.
const HARMLESS_LOOPS: usize = 4;

impl System {
    /// Whether it goes from one correct process to another, and may be lost.
    pub(super) fn is_lossy(&self, (seat, input, terms): &Post) -> bool {
        !terms.due && self.seats()[*seat].is_correct && self.is_from_correct(input)
    }

    /// Whether no events that are due can lead to views for which `property` holds. `None` if there are too many
    /// states to tell. What may be lost and is in flight is lost, but what is sent from here on may arrive.
    ///
    /// It ignores the clock and the bound, and never runs out of a message that has piled up. That only adds ways out.
    pub(crate) fn is_doomed(&self, world: &World, property: &Property<AnyValue>) -> Result<Option<bool>, CheckError> {
        if self.bound.is_some() {
            return self.bounded(None).is_doomed(world, property);
        }
        let mut start = world.clone();
        for station in &mut start.stations {
            Arc::make_mut(station)
                .inbox
                .retain(|input, (terms, _)| terms.due || terms.copies == 0 || !self.is_from_correct(input));
        }
        let (mut seen, mut stack) = (FxHashSet::default(), vec![start]);
        while let Some(mut world) = stack.pop() {
            if world.has_panicked() || property.holds(&self.views(&world)) {
                return Ok(Some(false));
            }
            self.pile_up(&mut world)?;
            if seen.len() == MAX_STATES {
                return Ok(None);
            } else if !seen.insert(world.clone()) {
                continue;
            }
            let correct = || 0..self.spec.correct.len();
            let own =
                correct().flat_map(|seat| self.pending(&world, seat).into_iter().map(move |it| Event::new(seat, it)));
            let messages = correct().flat_map(|seat| self.messages(&world, seat)).filter(|(event, terms, tally)| {
                let is_sent = world.count(event.seat, &event.input).0 == *terms;
                terms.is_owed(*tally) || (is_sent && !terms.due && self.is_from_correct(&event.input))
            });
            // Messages are tried first, since a way out seldom needs a timeout.
            for event in own.chain(messages.map(|(event, ..)| event)) {
                let mut next = world.clone();
                if self.apply_if(&mut next, &event, false)?.is_some() {
                    stack.push(next);
                }
            }
        }
        Ok(Some(true))
    }

    /// Stops the clock, lets every heartbeat fill its piles, and forgets what only the faulty processes can get.
    fn pile_up(&self, world: &mut World) -> Result<(), CheckError> {
        let correct = self.spec.correct.len();
        for seat in 0..correct {
            for event in self.pending(world, seat).into_iter().map(|input| Event::new(seat, input)) {
                if matches!(self.react(world, &event)?, Reaction::Effect(step) if step.local == *world.local(seat)) {
                    (0..PILE).try_for_each(|_| self.apply(world, &event).map(drop))?;
                }
            }
        }
        Arc::make_mut(&mut world.environment).clock = Default::default();
        for (seat, station) in world.stations.iter_mut().enumerate() {
            let is_tall = |(terms, tally): &(super::Terms, _)| terms.in_flight(*tally) >= PILE;
            if seat >= correct && !station.inbox.is_empty() {
                Arc::make_mut(station).inbox.clear();
            } else if station.inbox.values().any(is_tall) {
                let piles = Arc::make_mut(station).inbox.values_mut().filter(|it| is_tall(it));
                piles.for_each(|(terms, tally)| terms.copies = terms.copies - terms.in_flight(*tally) + 2 * PILE);
            }
        }
        Ok(())
    }

    /// Goes on from `world` by one fair schedule in which the faulty processes are silent, for at most `limit`
    /// events. Returns those if they break `property`: by an ending, a missed deadline or a loop.
    pub(crate) fn continue_fairly(
        &self,
        mut world: World,
        property: &Property<AnyValue>,
        limit: usize,
    ) -> Result<Option<Lasso>, CheckError> {
        let (mut events, mut rounds, mut lossy) = (Vec::new(), Vec::<(World, usize)>::new(), Vec::new());
        if property.kind == Kind::Eventually && self.apply(&mut world, &Event::GST)?.is_some() {
            events.push(Event::GST);
        }
        let mut harmless = 0..HARMLESS_LOOPS;
        let is_met = |world: &World| match property.kind {
            Kind::Eventually => world.environment.met.contains(property.name),
            _ => property.holds(&self.views(world)),
        };
        while events.len() <= limit.min(MAX_STEPS) && !world.has_panicked() && !is_met(&world) {
            if self.broken(&world)?.iter().any(|broken| broken.name == property.name) {
                return Ok(Some((events, None)));
            }
            for (earlier, start) in rounds.iter().rev().take(RECENT_ROUNDS).filter(|(it, _)| world.covers(it)) {
                if self.is_broken_by_loop(earlier, &events[*start..], property)? {
                    return Ok(Some((events, Some(*start))));
                } else if harmless.next().is_none() {
                    return Ok(None);
                }
            }
            let start = events.len();
            rounds.push((world.clone(), start));
            for event in [std::mem::take(&mut lossy), self.fair_round(&world, rounds.len())].concat() {
                if let Some(step) =
                    (!self.is_overdue(&world)).then(|| self.apply(&mut world, &event)).transpose()?.flatten()
                {
                    let posts = step.posts.into_iter().filter(|post| self.is_lossy(post));
                    lossy.extend(posts.map(|(seat, input, _)| Event::new(seat, input)));
                    events.push(step.event);
                }
            }
            if events.len() == start {
                break;
            }
        }
        Ok(None)
    }

    /// Each message that is owed, then each draw and timer. The outcome that comes first changes with the `round`.
    fn fair_round(&self, world: &World, round: usize) -> Vec<Event> {
        let correct = || 0..self.spec.correct.len();
        let own = correct().flat_map(|seat| {
            let key = |input: &Input| {
                if let Input::Random(key, _) = input { Ok(Arc::clone(key)) } else { Err(input.clone()) }
            };
            let pending = self.pending(world, seat);
            let choices = pending.chunk_by(|a, b| key(a) == key(b));
            choices.map(|outcomes| Event::new(seat, outcomes[round % outcomes.len()].clone())).collect_vec()
        });
        correct().flat_map(|seat| self.owed(world, seat)).chain(own).collect()
    }
}

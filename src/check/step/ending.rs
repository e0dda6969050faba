//! Where a run can end, and which properties one state breaks.

use super::behaviour::Reaction;
use super::input::{Event, Sent};
use super::system::System;
use super::value::AnyValue;
use super::world::World;
use crate::check::describe::{CheckError, Kind, Property};

impl System {
    /// An event that is sure to happen and would have an effect. Without one, the run can end.
    pub(crate) fn next_due(&self, world: &World) -> Result<Option<Event>, CheckError> {
        let correct = || (0..self.spec.correct.len()).filter(|_| !world.has_panicked());
        for event in correct().flat_map(|seat| self.owed(world, seat)) {
            if self.react(world, &event)?.has_effect() {
                return Ok(Some(event));
            }
        }
        for event in
            correct().flat_map(|seat| self.pending(world, seat).into_iter().map(move |it| Event::new(seat, it)))
        {
            let is_due = match self.react(world, &event)? {
                Reaction::Effect(step) => {
                    step.local != *world.local(event.seat) || self.is_news(world, event.seat, &step.sent)?
                }
                reaction => reaction.has_effect(),
            };
            if is_due {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// A timer that only sends again what nobody would act on, such as a heartbeat, keeps no run going.
    fn is_news(&self, world: &World, sender: usize, sent: &Sent) -> Result<bool, CheckError> {
        for (to, msg) in sent {
            if self.network.facts_of(sender, msg)?.any(|fact| !world.environment.facts.contains(&fact)) {
                return Ok(true);
            }
            for (seat, input, _) in self.network.routes(sender, *to, msg) {
                let is_first = world.count(seat, &input).0.copies == 0;
                if is_first
                    || (self.seats()[seat].is_correct && self.react(world, &Event::new(seat, input))?.has_effect())
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub(crate) fn can_end(&self, world: &World) -> Result<bool, CheckError> {
        Ok(!world.has_panicked() && self.next_due(world)?.is_none())
    }

    /// Whether a correct process has had more timeouts after GST than the case allows.
    pub(crate) fn is_overdue(&self, world: &World) -> bool {
        let (_, timeouts) = world.environment.clock.most_timeouts();
        world.is_after_gst() && self.spec.synchrony.is_some_and(|synchrony| timeouts > synchrony.after)
    }

    /// The `eventually` properties that have not held so far.
    pub(crate) fn unmet<'a>(&'a self, world: &'a World) -> impl Iterator<Item = &'a Property<AnyValue>> {
        self.properties.iter().filter(|it| it.kind == Kind::Eventually && !world.environment.met.contains(it.name))
    }

    /// Those of them that this state breaks. Where there is a GST, only what follows it counts.
    pub(crate) fn stalled<'a>(
        &'a self,
        world: &'a World,
        can_end: bool,
    ) -> impl Iterator<Item = &'a Property<AnyValue>> {
        let is_over = self.is_overdue(world) || (can_end && world.is_after_gst() == self.is_timed());
        self.unmet(world).filter(move |_| is_over)
    }

    /// The properties that this state breaks. After a panic, only that counts.
    pub(crate) fn broken(&self, world: &World) -> Result<Vec<Property<AnyValue>>, CheckError> {
        if world.has_panicked() {
            return Ok(vec![Property::no_panic()]);
        }
        let (views, can_end) = (self.views(world), self.has_liveness && self.can_end(world)?);
        let broken = self.properties.iter().filter(|property| property.is_broken(&views, can_end));
        Ok(broken.chain(self.stalled(world, can_end)).cloned().collect())
    }
}

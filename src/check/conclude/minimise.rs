//! Shrinks a counterexample until no single step can be left out, or its effort is spent.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;

use crate::check::describe::{CheckError, Kind, NO_PANIC, Property};
use crate::check::step::{AnyValue, Event, MAX_STEPS, Run, System, World};

/// The most events tried while shrinking one run. Only a run of about a thousand steps needs so many.
const MAX_EFFORT: u64 = 1_000_000;

/// The name of a property that `run` breaks, safety before liveness, and a minimal run that breaks it.
/// Shrinking ends at `deadline`.
pub(crate) fn minimise(run: &Run, deadline: Option<Instant>) -> Result<(&'static str, Run), CheckError> {
    let (system, no_panic) = (run.system.bounded(None), Property::no_panic());
    let of_kind = |kind| system.properties.iter().filter(move |property| property.kind == kind);
    for property in of_kind(Kind::Always).chain([&no_panic]).chain(of_kind(Kind::Finally)) {
        for keep_ignored in [false, true] {
            let goal = Goal { system: &system, property, keep_ignored, deadline, effort: 0.into() };
            if let Some(events) = goal.attempt(run.events.iter(), MAX_STEPS)? {
                return Ok((
                    property.name,
                    Run { events: goal.tidy(goal.shrink(events)?)?, system: Arc::clone(&system) },
                ));
            }
        }
    }
    Err(CheckError::Assumption(format!(
        "the search's counterexample breaks no property when run event by event (for at most \
         {MAX_STEPS} steps): is every actor deterministic?"
    )))
}

struct Goal<'a> {
    system: &'a System,
    property: &'a Property<AnyValue>,
    /// Whether ignored messages are consumed. Some runs get stuck only by losing one.
    keep_ignored: bool,
    deadline: Option<Instant>,
    effort: Cell<u64>,
}

impl Goal<'_> {
    /// Delta debugging: drops ever smaller stretches, from the end backwards.
    fn shrink(&self, mut run: Vec<Event>) -> Result<Vec<Event>, CheckError> {
        let mut stretch = run.len().div_ceil(2).max(1);
        loop {
            let before = run.len();
            for start in (0..before).step_by(stretch).rev() {
                if self.effort.get() > MAX_EFFORT || self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                    return Ok(run);
                }
                let rest = run.iter().take(start).chain(run.iter().skip(start + stretch));
                if let Some(shorter) = self.attempt(rest, run.len())?.filter(|other| other.len() < run.len()) {
                    run = shorter;
                }
            }
            if stretch == 1 && run.len() == before {
                return Ok(run);
            }
            stretch = stretch.div_ceil(2);
        }
    }

    /// Puts each silent step just before the next step of its process that sends or outputs, so
    /// that a reader finds a cause beside its effect. Nobody else can tell when it was taken.
    fn tidy(&self, run: Vec<Event>) -> Result<Vec<Event>, CheckError> {
        let (system, mut world) = (self.system, self.system.start.clone());
        let (mut order, mut waiting) = (Vec::new(), Vec::new());
        for event in &run {
            let Some(step) = system.apply(&mut world, event)? else { continue };
            let has_output =
                system.spec.output_of(&step.before.view) != system.spec.output_of(&world.local(event.seat).view);
            waiting.push(event);
            if has_output || step.sent.is_some_and(|sent| !sent.is_empty()) {
                order.extend(waiting.extract_if(.., |other| other.seat == event.seat));
            }
        }
        waiting.sort_by_key(|event| (world.local(event.seat).panic.is_some(), event.seat));
        // An offer can tell, by way of its slot.
        Ok(self.attempt(order.into_iter().chain(waiting), run.len())?.unwrap_or(run))
    }

    fn is_reached(&self, world: &World, can_end: bool) -> bool {
        match world.has_panicked() {
            true => self.property.name == NO_PANIC,
            false => self.property.is_broken(&self.system.views(world), can_end),
        }
    }

    /// Makes those of `planned` happen that can and, for liveness, then the due events. Returns what
    /// happened, if that breaks the property within `limit` steps.
    fn attempt<'r>(
        &self,
        mut planned: impl Iterator<Item = &'r Event>,
        limit: usize,
    ) -> Result<Option<Vec<Event>>, CheckError> {
        let (system, mut world, mut run) = (self.system, self.system.start.clone(), Vec::new());
        let mut has_changed = true;
        while !(std::mem::take(&mut has_changed) && self.is_reached(&world, false)) {
            self.effort.set(self.effort.get() + 1);
            let next = match planned.next() {
                None if self.property.kind == Kind::Finally => {
                    self.effort.set(self.effort.get() + run.len() as u64 / 16);
                    system.next_due(&world)?
                }
                next => next.cloned(),
            };
            let Some(event) = next else { return Ok(self.is_reached(&world, true).then_some(run)) };
            let Some(step) = system.apply_if(&mut world, &event, self.keep_ignored)? else { continue };
            if run.len() == limit {
                return Ok(None);
            }
            has_changed = world.has_panicked() || step.before.view != world.local(event.seat).view;
            run.push(step.event);
        }
        Ok(Some(run))
    }
}

//! Shrinks a counterexample until no single step can be left out, or its effort is spent.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use crate::check::describe::{CheckError, Kind, NO_PANIC, Property};
use crate::check::step::{AnyValue, Event, Input, Lasso, MAX_STEPS, Run, System, World};

/// The most events tried while shrinking one run. Only a run of about a thousand steps needs so many.
const MAX_EFFORT: u64 = 1_000_000;

/// What follows the events that are planned.
#[derive(Clone, Copy, PartialEq)]
enum Completion {
    Nothing,
    /// The events that are due, until the run can end.
    Due,
    /// A fair schedule, until it ends, misses the deadline or loops.
    Fair,
    /// Their own loop, for one that takes the adversary's doing.
    Loop,
}

/// The name of a property that `run` breaks, safety before liveness, and a minimal run that breaks it.
/// Shrinking ends at `deadline`.
pub(crate) fn minimise(run: &Run, deadline: Option<Instant>) -> Result<(&'static str, Run), CheckError> {
    let (system, no_panic) = (run.system.bounded(None), Property::no_panic());
    let of_kind = |kind| system.properties.iter().filter(move |property| property.kind == kind);
    for property in
        of_kind(Kind::Always).chain([&no_panic]).chain(of_kind(Kind::Finally)).chain(of_kind(Kind::Eventually))
    {
        let is_timed = property.kind == Kind::Eventually && system.is_timed();
        let completions: &[_] = match run.loop_start {
            _ if !property.is_liveness() => &[Completion::Nothing],
            Some(_) => &[Completion::Fair, Completion::Loop],
            None if is_timed => &[Completion::Fair],
            None => &[Completion::Due],
        };
        for (&completion, keep_ignored) in completions.iter().cartesian_product([false, true]) {
            let goal =
                Goal { system: &system, property, is_timed, completion, keep_ignored, deadline, effort: 0.into() };
            if let Some(lasso) = goal.attempt(run.events.iter(), run.loop_start, MAX_STEPS)? {
                return Ok((property.name, Run::new(&system, Vec::new()).followed_by(goal.tidy(goal.shrink(lasso)?)?)));
            }
        }
    }
    Err(CheckError::Assumption(format!(
        "the search's counterexample breaks no property when run event by event (for at most \
         {MAX_STEPS} steps): is every actor deterministic?"
    )))
}

struct Goal<'a> {
    system: &'a Arc<System>,
    property: &'a Property<AnyValue>,
    /// Whether the run needs its GST.
    is_timed: bool,
    completion: Completion,
    /// Whether ignored messages are consumed. Some runs get stuck only by losing one.
    keep_ignored: bool,
    deadline: Option<Instant>,
    effort: Cell<u64>,
}

/// The events before GST or a loop, or else all.
fn opening((events, loop_start): &Lasso) -> usize {
    events.iter().position(|event| *event == Event::GST).or(*loop_start).unwrap_or(events.len())
}

impl Goal<'_> {
    /// What follows GST is mostly routine, so a step before it weighs more.
    fn cost(&self, run: &Lasso) -> usize {
        run.0.len() + if self.is_timed { 2 * opening(run) } else { 0 }
    }

    /// Delta debugging: drops ever smaller stretches, from the end backwards.
    fn shrink(&self, mut run: Lasso) -> Result<Lasso, CheckError> {
        let mut stretch = run.0.len().div_ceil(2).max(1);
        loop {
            let (before, planned) = (self.cost(&run), self.planned(&run)?);
            for start in (0..planned).step_by(stretch).rev() {
                if self.effort.get() > MAX_EFFORT || self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                    return Ok(run);
                }
                let (end, planned) =
                    (start + stretch, if planned < run.0.len() { self.planned(&run)? } else { usize::MAX });
                let rest = run.0.iter().take(planned).enumerate().filter(|(place, _)| !(start..end).contains(place));
                let loop_start = run.1.map(|place| place - (place.clamp(start, end) - start));
                let shorter = self.attempt(rest.map(|(_, event)| event), loop_start, self.cost(&run))?;
                if let Some(shorter) = shorter.filter(|other| self.cost(other) < self.cost(&run)) {
                    run = shorter;
                }
            }
            if stretch == 1 && self.cost(&run) == before {
                return Ok(run);
            }
            stretch = stretch.div_ceil(2);
        }
    }

    /// How many of the events need be planned: not those after GST, if a fair schedule does as well.
    fn planned(&self, run: &Lasso) -> Result<usize, CheckError> {
        let opening = &run.0[..opening(run)];
        let is_fair = self.is_timed && self.attempt(opening.iter(), None, self.cost(run))?.is_some();
        Ok(if is_fair { opening.len() } else { run.0.len() })
    }

    /// Puts each silent step just before the next step of its process that sends or outputs, so
    /// that a reader finds a cause beside its effect. Nobody else can tell when it was taken.
    fn tidy(&self, run: Lasso) -> Result<Lasso, CheckError> {
        let (system, mut world) = (self.system, self.system.start.clone());
        let ((opening, rest), mut order, mut waiting) = (run.0.split_at(opening(&run)), Vec::new(), Vec::new());
        for event in opening {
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
        Ok(self.attempt(order.into_iter().chain(waiting).chain(rest), run.1, run.0.len())?.unwrap_or(run))
    }

    fn is_reached(&self, world: &World, can_end: bool) -> bool {
        match world.has_panicked() {
            true => self.property.name == NO_PANIC,
            false => {
                self.property.is_broken(&self.system.views(world), can_end)
                    || self.system.stalled(world, can_end).any(|stalled| stalled.name == self.property.name)
            }
        }
    }

    /// Makes those of `planned` happen that can, and then completes the run. Returns what happened, if that breaks
    /// the property within `limit` steps.
    fn attempt<'r>(
        &self,
        planned: impl Iterator<Item = &'r Event>,
        loop_start: Option<usize>,
        limit: usize,
    ) -> Result<Option<Lasso>, CheckError> {
        let (system, mut world, mut run) = (self.system, self.system.start.clone(), Vec::new());
        let (mut looped, mut has_changed) = (None, true);
        for (place, event) in planned.enumerate().filter(|(_, event)| self.is_timed || **event != Event::GST) {
            if std::mem::take(&mut has_changed) && self.is_reached(&world, false) {
                break;
            }
            if self.completion == Completion::Loop && loop_start == Some(place) {
                looped = Some((world.clone(), run.len()));
            }
            let is_timeout = matches!(event.input, Input::Timer(_)) && system.seats()[event.seat].is_correct;
            while is_timeout
                && world.is_after_gst()
                && run.len() <= limit
                && let Some(urgent) = system.next_urgent(&world)?
                && self.take(&mut world, &urgent, &mut run)?.is_some()
            {}
            has_changed = self.take(&mut world, event, &mut run)?.is_some_and(|shows| shows || is_timeout);
        }
        while self.completion == Completion::Due
            && run.len() <= limit
            && let Some(event) = system.next_due(&world)?
        {
            self.effort.set(self.effort.get() + run.len() as u64 / 16);
            self.take(&mut world, &event, &mut run)?;
        }
        Ok(match (self.completion, looped) {
            _ if run.len() > limit.min(MAX_STEPS) => None,
            (Completion::Fair, _) => {
                let rest = system.continue_fairly(world, self.property, limit.min(MAX_STEPS) - run.len())?;
                self.effort.set(self.effort.get() + rest.as_ref().map_or(limit / 4, |(events, _)| events.len()) as u64);
                let whole = rest.map(|rest| Run::new(system, run).followed_by(rest));
                whole.map(|whole| (whole.events, whole.loop_start))
            }
            (Completion::Loop, Some((first, start))) => {
                system.is_broken_by_loop(&first, &run[start..], self.property)?.then_some((run, Some(start)))
            }
            (completion, _) => self.is_reached(&world, completion == Completion::Due).then_some((run, None)),
        })
    }

    /// Adds `event` to the `run` if it can happen, and says whether it changes a view or is a panic.
    fn take(&self, world: &mut World, event: &Event, run: &mut Vec<Event>) -> Result<Option<bool>, CheckError> {
        self.effort.set(self.effort.get() + 1);
        let may_be_lost = self.keep_ignored || (world.is_after_gst() && self.system.is_urgent(world, event));
        let Some(step) = self.system.apply_if(world, event, may_be_lost)? else { return Ok(None) };
        run.push(step.event);
        Ok(Some(world.has_panicked() || step.before.view != world.local(event.seat).view))
    }
}

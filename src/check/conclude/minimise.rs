//! Shrinks a counterexample until no single step can be left out.

use crate::check::describe::{CheckError, Kind, Msg, Property, Spec};
use crate::check::step::{Delivery, System, World};

/// The longest trace that is built or replayed.
pub(crate) const MAX_STEPS: usize = 10_000;

type Run<S> = Vec<Delivery<Msg<S>>>;

/// A property that `run` breaks, safety before liveness, and a minimal run that breaks it.
pub(crate) fn minimise<'a, S: Spec>(
    system: &'a System<S>,
    run: &[Delivery<Msg<S>>],
) -> Result<(&'a Property<S::View>, Run<S>), CheckError> {
    let of_kind = |kind| system.properties.iter().filter(move |property| property.kind == kind);
    for property in of_kind(Kind::Always).chain(of_kind(Kind::Finally)) {
        for keep_ignored in [false, true] {
            let goal = Goal { system, property, keep_ignored };
            if let Some(run) = goal.attempt(run.iter())? {
                return Ok((property, goal.tidy(goal.shrink(run)?)?));
            }
        }
    }
    Err(CheckError::Assumption(format!(
        "the search's counterexample breaks no property when run message by message (for at most \
         {MAX_STEPS} steps): is every actor deterministic?"
    )))
}

struct Goal<'a, S: Spec> {
    system: &'a System<S>,
    property: &'a Property<S::View>,
    /// Whether ignored messages are consumed. Some runs get stuck only by losing one.
    keep_ignored: bool,
}

impl<S: Spec> Goal<'_, S> {
    /// Delta debugging: drops ever smaller stretches, from the end backwards.
    fn shrink(&self, mut run: Run<S>) -> Result<Run<S>, CheckError> {
        let mut stretch = run.len().div_ceil(2).max(1);
        loop {
            let before = run.len();
            for start in (0..before).step_by(stretch).rev() {
                let rest = run.iter().take(start).chain(run.iter().skip(start + stretch));
                if let Some(shorter) = self.attempt(rest)?.filter(|other| other.len() < run.len()) {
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
    fn tidy(&self, run: Run<S>) -> Result<Run<S>, CheckError> {
        let (system, mut world) = (self.system, self.system.start());
        let (mut order, mut waiting) = (Vec::new(), Vec::new());
        for delivery in &run {
            let (Some(next), Some(position)) = (system.apply(&world, delivery)?, system.position(delivery.to)) else {
                continue;
            };
            let output = |world: &World<S>| system.spec.output(&world.locals[position].view);
            waiting.push(delivery);
            if next.sent.is_some_and(|sent| !sent.is_empty()) || output(&next.world) != output(&world) {
                order.extend(waiting.extract_if(.., |step| step.to == delivery.to));
            }
            world = next.world;
        }
        waiting.sort_by_key(|step| step.to);
        // An offer can tell, by way of its slot.
        let tidied = self.attempt(order.into_iter().chain(waiting))?;
        Ok(tidied.filter(|tidied| tidied.len() <= run.len()).unwrap_or(run))
    }

    /// Makes those of `planned` that are possible and, for liveness, then the due deliveries.
    /// Returns the deliveries made, if they break the property.
    fn attempt<'r>(
        &self,
        mut planned: impl Iterator<Item = &'r Delivery<Msg<S>>>,
    ) -> Result<Option<Run<S>>, CheckError> {
        let (system, mut world, mut run) = (self.system, self.system.start(), Vec::new());
        while !self.property.is_broken(&world.views(), false) {
            let is_available =
                |step: &&Delivery<_>| system.matching(&world, (step.to, step.from, &step.msg)).contains(step);
            let next = match planned.find(is_available) {
                None if self.property.kind == Kind::Finally => system.next_due(&world)?,
                next => next.cloned(),
            };
            let Some(delivery) = next else {
                return Ok(self.property.is_broken(&world.views(), true).then_some(run));
            };
            if run.len() == MAX_STEPS {
                return Ok(None);
            }
            let transition = system.apply(&world, &delivery)?;
            if let Some(next) = transition.filter(|next| self.keep_ignored || next.sent.is_some()) {
                world = next.world;
                run.push(delivery);
            }
        }
        Ok(Some(run))
    }
}

//! What an exhaustive search makes of a state in which a run may go on for ever.

use super::budget::Stop;
use super::findings::{Findings, Halt};
use crate::check::describe::{CheckError, Kind};
use crate::check::step::{AnyValue, MAX_STEPS, Run, System, World};

impl Findings {
    /// Whether these views could be those of a livelock that is not known yet.
    pub(super) fn could_be_stuck(&self, system: &System, views: &[AnyValue]) -> bool {
        system.properties.iter().any(|it| it.is_broken(views, true) && !self.evidence.breaks(it))
    }

    /// Notes each `finally` property that what is due can never make hold after `world`, which `run` leads to.
    /// Where that can be neither shown nor ruled out, the search is incomplete.
    pub(super) fn look_for_livelock(
        &mut self,
        system: &System,
        world: &World,
        run: impl Fn() -> Run,
    ) -> Result<(), CheckError> {
        let views = system.views(world);
        for property in system.properties.iter().filter(|it| it.kind == Kind::Finally && !it.holds(&views)) {
            let is_doomed =
                if self.evidence.breaks(property) { Some(false) } else { system.is_doomed(world, property)? };
            let lasso = (is_doomed == Some(true))
                .then(|| system.bounded(None).continue_fairly(world.clone(), property, MAX_STEPS / 2));
            if let Some(lasso) = lasso.transpose()?.flatten() {
                self.evidence.note_broken(property);
                self.counterexample.get_or_insert_with(|| run().followed_by(lasso));
            } else if is_doomed != Some(false) {
                self.stopped = Some(Stop::Endless);
            }
        }
        Ok(())
    }

    /// A limit that strikes while livelocks are looked for leaves the search unfinished.
    pub(super) fn note_halt(&mut self, result: Result<(), Halt>) -> Result<(), Halt> {
        let Err(Halt::Stopped(stop)) = result else { return result };
        self.stopped = Some(stop);
        Ok(())
    }

    /// Whether looking at more states can change nothing.
    pub(super) fn is_settled(&self, keep_going: bool) -> bool {
        self.stopped.is_some() || (self.counterexample.is_some() && !keep_going)
    }
}

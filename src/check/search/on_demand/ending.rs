//! Whether a run can end in a global state: for one choice of a point from each actor's closure.
//!
//! Silent steps concern one actor alone, so each can come to rest by itself. Only heartbeats tie
//! them together: a timer that sends the same again is idle only if no recipient would act on it.

use std::sync::Arc;

use itertools::Itertools;

use super::frontier::Global;
use super::graph::{Graph, Idler, Prospects};
use super::reader::Point;
use crate::check::search::budget::Work;
use crate::check::search::findings::Halt;

impl Graph {
    /// A point for each correct process at which the run can end, if there are such.
    pub(super) fn ending(&mut self, state: &Global, prospects: &[Arc<Prospects>]) -> Result<Option<Vec<Point>>, Halt> {
        let prospects = &prospects[..self.machines.system.spec.correct.len()];
        let rests: Option<Vec<_>> = prospects.iter().map(|it| it.rest).collect();
        if rests.is_some() || !prospects.iter().all(|it| it.can_idle) {
            return Ok(rests);
        }
        let idlers: Vec<_> = (0..prospects.len()).map(|seat| self.idlers(state, seat)).try_collect()?;
        let mut chosen = Vec::new();
        Ok(self.complete(state, &idlers, &mut chosen)?.then(|| chosen.iter().map(|idler| idler.point).collect()))
    }

    fn idlers(&mut self, state: &Global, seat: usize) -> Result<Arc<[Idler]>, Halt> {
        let situation = self.situation(state, seat);
        if !self.idlers.contains_key(&situation) {
            let (closure, reader) = self.closure(situation)?;
            let idler =
                |&point: &Point| Some(Idler { point, beats: reader.heartbeats(point)?, awake: reader.awake(point) });
            let idlers =
                closure.points.iter().filter_map(idler).unique_by(|it| (it.beats.clone(), it.awake.clone())).collect();
            self.idlers.insert(situation, idlers);
        }
        Ok(Arc::clone(&self.idlers[&situation]))
    }

    fn complete<'a>(&self, state: &Global, all: &'a [Arc<[Idler]>], chosen: &mut Vec<&'a Idler>) -> Result<bool, Halt> {
        self.machines.budget.work(Work::Graph(1))?;
        let is_idle = |&mail: &u32| {
            let mut posts = self.machines.mails[mail as usize].posts.iter();
            self.surroundings.is_old_news(&self.machines, &state.outside, mail)
                && !posts.any(|(to, letter, _)| chosen.get(*to).is_some_and(|idler| idler.awake.contains(letter)))
        };
        if !chosen.iter().flat_map(|idler| &idler.beats).all(is_idle) {
            return Ok(false);
        }
        let Some(idlers) = all.get(chosen.len()) else { return Ok(true) };
        for idler in idlers.iter() {
            chosen.push(idler);
            if self.complete(state, all, chosen)? {
                return Ok(true);
            }
            chosen.pop();
        }
        Ok(false)
    }
}

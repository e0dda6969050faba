//! Looks for livelocks, once the search has found no other violation.
//!
//! From a livelock, what is due leads on to states that recur. In those, each actor is idle but for its heartbeats,
//! or on a cycle of its table, or held up by the bound on repeats; and if all were idle, the run could end. So only
//! such points are tried, each on the real actors.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::frontier::Global;
use super::graph::Graph;
use super::machines::{FAILED, Machine};
use super::reader::Point;
use crate::check::search::budget::Work;
use crate::check::search::cycles::on_cycles;
use crate::check::search::findings::{Findings, Halt};
use crate::check::step::Run;

/// Trying one combination of points costs about as much as so many calls of a handler.
const WORK_PER_TRIAL: Work = Work::Graph(100);

impl Machine {
    /// The states on cycles of those steps that `counts`, given each one's source, letter and target.
    fn states_on_cycles(&self, counts: impl Fn(u32, u32, u32) -> bool) -> FxHashSet<u32> {
        let edges = (0..).zip(&self.rows).flat_map(|(source, row)| row.edges.iter().map(move |edge| (source, edge)));
        let edges = edges.filter(|(source, edge)| edge.to < FAILED && counts(*source, edge.letter, edge.to));
        on_cycles(edges.collect(), |(source, edge)| (*source, edge.to)).into_iter().flatten().map(|it| it.0).collect()
    }
}

impl Graph {
    pub(super) fn look_for_livelocks(&mut self, findings: &mut Findings, keep_going: bool) -> Result<(), Halt> {
        let (system, seats) = (std::sync::Arc::clone(&self.machines.system), &self.machines.seats);
        let has_cycles = seats.iter().any(|machine| !machine.states_on_cycles(|_, _, _| true).is_empty());
        findings.may_never_end = has_cycles || self.tallies.is_cut;
        let restless = |machine: &Machine| {
            machine.states_on_cycles(|source, letter, target| match machine.internal.contains(letter) {
                true => source != target,
                false => machine.alphabet.can_be_due(letter as usize, &system),
            })
        };
        let restless =
            seats[..system.spec.correct.len()].iter().filter(|_| findings.may_never_end).map(restless).collect_vec();
        if restless.iter().all(FxHashSet::is_empty) && !self.tallies.is_cut {
            return Ok(());
        }
        for state in self.origins.keys().filter(|state| !self.frontier.is_overtaken(state)).cloned().collect_vec() {
            if !findings.could_be_stuck(&system, &self.views(&state)) {
                continue;
            }
            let points: Vec<_> = restless.iter().enumerate().map(|it| self.recurring(&state, it)).try_collect()?;
            for choice in points.into_iter().multi_cartesian_product().filter(|it| it.iter().any(|(_, moves)| *moves)) {
                self.machines.budget.work(WORK_PER_TRIAL)?;
                let points = choice.into_iter().map(|(point, _)| point).collect();
                let (events, mut world) = (self.unfold_to(&state, points)?, system.start.clone());
                events.iter().try_for_each(|event| system.apply(&mut world, event).map(drop))?;
                findings.look_for_livelock(&system, &world, || Run::new(&system, events.clone()))?;
                if findings.is_settled(keep_going) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// The points of one actor that can recur, each with whether it is other than idle.
    fn recurring(
        &mut self,
        state: &Global,
        (seat, restless): (usize, &FxHashSet<u32>),
    ) -> Result<Vec<(Point, bool)>, Halt> {
        let situation = self.situation(state, seat);
        let (closure, reader) = self.closure(situation)?;
        let moves = |point: Point| restless.contains(&point.state) || reader.is_held_up(point);
        let points = closure.points.iter().map(|&point| (point, moves(point)));
        Ok(points.filter(|&(point, moves)| moves || reader.heartbeats(point).is_some()).collect())
    }
}

//! Turns a path of global states into events, from its end backwards: each group holds many points,
//! and only the end tells which one the run needs.

use super::frontier::Global;
use super::graph::Graph;
use super::reader::{Change, Point, Show, Step};
use crate::check::describe::CheckError;
use crate::check::search::findings::Halt;
use crate::check::step::Event;

/// A loud step, by what tells it from others.
type Wanted<'a> = &'a dyn Fn(&Step) -> bool;

impl Graph {
    pub(super) fn unfold(&mut self, steps: &[(Global, (usize, Show))], last: &Global) -> Result<Vec<Event>, Halt> {
        let mut roots: Vec<_> = last.groups.iter().map(|&group| self.frontier.points(group)[0]).collect();
        let mut stretches = Vec::new();
        let prospects = self.all_prospects(last)?;
        if self.is_broken(last, false) {
            // The views alone break a property.
        } else if let Some(seat) = prospects.iter().position(|it| it.can_panic) {
            let panicked = self.machines.seats[seat].table.views().iter().position(Option::is_none);
            stretches.push(self.loud_stretch(
                last,
                seat,
                &|step| Some(step.show.view as usize) == panicked,
                &mut roots,
            )?);
        } else {
            for (seat, point) in self.ending(last, &prospects)?.into_iter().flatten().enumerate() {
                stretches.push(self.silent_stretch(last, seat, point, &mut roots)?);
            }
        }
        self.retrace(steps, stretches, roots)
    }

    /// The events that lead to `last`, and there take each correct process to its one of `points`.
    pub(super) fn unfold_to(&mut self, last: &Global, points: Vec<Point>) -> Result<Vec<Event>, Halt> {
        let mut roots: Vec<_> = last.groups.iter().map(|&group| self.frontier.points(group)[0]).collect();
        let stretch = |(seat, point)| self.silent_stretch(last, seat, point, &mut roots);
        let stretches = points.into_iter().enumerate().map(stretch).collect::<Result<_, _>>()?;
        let origins = std::iter::successors(self.origins[last], |&(place, _)| self.origins[place]);
        let mut steps: Vec<_> =
            origins.filter_map(|(place, step)| Some((self.origins.get_index(place)?.0.clone(), step))).collect();
        steps.reverse();
        self.retrace(&steps, stretches, roots)
    }

    /// Adds the events of `steps` before the `stretches`, which stand last first and begin at the `roots`.
    fn retrace(
        &mut self,
        steps: &[(Global, (usize, Show))],
        mut stretches: Vec<Vec<Event>>,
        mut roots: Vec<Point>,
    ) -> Result<Vec<Event>, Halt> {
        for (state, (seat, show)) in steps.iter().rev() {
            let target = roots[*seat];
            stretches.push(self.loud_stretch(
                state,
                *seat,
                &|step| step.show == *show && step.to == target,
                &mut roots,
            )?);
        }
        Ok(stretches.into_iter().rev().flatten().collect())
    }

    /// The silent events that take `seat` to `point`. Its entry in `roots` becomes where they begin.
    fn silent_stretch(
        &mut self,
        state: &Global,
        seat: usize,
        point: Point,
        roots: &mut [Point],
    ) -> Result<Vec<Event>, Halt> {
        let situation = self.situation(state, seat);
        let (root, letters) = self.closure(situation)?.0.path_to(point).ok_or_else(lost)?;
        roots[seat] = root;
        Ok(letters.into_iter().map(|letter| self.event(seat, letter)).collect())
    }

    fn loud_stretch(
        &mut self,
        state: &Global,
        seat: usize,
        wanted: Wanted,
        roots: &mut [Point],
    ) -> Result<Vec<Event>, Halt> {
        let situation = self.situation(state, seat);
        let (source, step) = self.closure(situation)?.0.find(wanted).ok_or_else(lost)?;
        let choice = match step.show.change {
            Change::Fixes(choice) | Change::Spurns(choice) => Some(choice as usize),
            Change::Nothing | Change::Restarts | Change::Relays(_) => None,
        };
        let mut events = self.silent_stretch(state, seat, source, roots)?;
        events.push(Event { choice, ..self.event(seat, step.letter) });
        Ok(events)
    }

    fn event(&self, seat: usize, letter: u32) -> Event {
        Event::new(seat, self.machines.seats[seat].alphabet.input(letter as usize).clone())
    }
}

fn lost() -> CheckError {
    CheckError::Assumption("the on-demand search cannot retrace its counterexample".to_owned())
}

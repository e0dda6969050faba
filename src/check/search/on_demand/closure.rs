//! Lazy delivery: all that one actor can reach without anybody noticing, and the steps that show.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::reader::{Point, Reader, Show, Step};
use crate::check::search::budget::Work;
use crate::check::search::findings::Halt;
use crate::check::step::Interner;

/// So many known steps cost about as much as one call of a handler.
const STEPS_PER_WORK: usize = 24;

/// Is called now and then while a closure grows, which may be for ever.
pub(super) type Watch<'a> = &'a mut dyn FnMut(&mut Reader) -> Result<(), Halt>;

pub(super) struct Closure {
    /// The roots, and then the points that they reach silently, breadth first.
    pub(super) points: Interner<Point>,
    roots: usize,
    /// The silent steps to later points, as (source, letter, target).
    silent: Vec<(u32, u32, u32)>,
    /// The other steps, point by point.
    loud: Vec<Step>,
    /// Where each point's part of `loud` starts, and where the last ends.
    bounds: Vec<usize>,
}

impl Closure {
    pub(super) fn new(reader: &mut Reader, roots: &[Point], watch: Watch) -> Result<Self, Halt> {
        let mut points: Interner<_> = roots.iter().copied().collect();
        let (mut silent, mut loud, mut bounds, mut steps) = (Vec::new(), Vec::new(), vec![0], Vec::new());
        let mut work = 0;
        while let Some(&point) = points.get_index(bounds.len() - 1) {
            let source = bounds.len() - 1;
            reader.steps(point, None, &mut steps)?;
            work += steps.len() + 2;
            for step in steps.drain(..) {
                if !reader.is_silent(point, step.show) {
                    loud.push(step);
                } else if let (target, _) = points.insert_full(step.to)
                    && target > source
                {
                    silent.push((source as u32, step.letter, target as u32));
                }
            }
            bounds.push(loud.len());
            if source % 256 == 255 || source + 1 == points.len() {
                reader.machines.budget.work(Work::Graph((std::mem::take(&mut work) / STEPS_PER_WORK) as u64))?;
                watch(reader)?;
            }
        }
        Ok(Self { points, roots: roots.len(), silent, loud, bounds })
    }

    fn loud_from(&self, point: u32) -> std::ops::Range<usize> {
        self.bounds[point as usize]..self.bounds[point as usize + 1]
    }

    /// The loud steps' targets, sorted, by what the steps show.
    ///
    /// A target is left out if the same step from an earlier point, and then the silent step between
    /// the two, reaches it as well. By induction on the order of the points, the closure of the
    /// targets that are kept holds it.
    pub(super) fn moves(&self, reader: &mut Reader) -> Result<IndexMap<Show, Vec<Point>, FxBuildHasher>, Halt> {
        let (mut is_needed, mut late) = (vec![true; self.loud.len()], Vec::new());
        // Having used up fewer messages takes nothing away, unless it matters where a run can end.
        let ignores_tallies = !reader.machines.system.has_liveness;
        for &(source, letter, target) in &self.silent {
            for index in self.loud_from(target) {
                let long = &self.loud[index];
                let is_same = |short: &&Step| short.letter == long.letter && short.show == long.show;
                let Some(short) =
                    is_needed[index].then(|| self.loud[self.loud_from(source)].iter().find(is_same)).flatten()
                else {
                    continue;
                };
                if short.to == long.to || (ignores_tallies && short.to.state == long.to.state) {
                    is_needed[index] = false;
                    continue;
                }
                late.clear();
                reader.steps(short.to, Some(letter), &mut late)?;
                is_needed[index] = !late.iter().any(|late| late.to == long.to && reader.is_silent(short.to, late.show));
            }
        }
        let mut moves = IndexMap::<_, Vec<_>, _>::default();
        for (step, _) in self.loud.iter().zip(is_needed).filter(|(_, is_needed)| *is_needed) {
            moves.entry(step.show).or_default().push(step.to);
        }
        for targets in moves.values_mut() {
            targets.sort_unstable();
            targets.dedup();
        }
        Ok(moves)
    }

    /// The root that `point` is reached from, and the letters that lead there.
    pub(super) fn path_to(&self, point: Point) -> Option<(Point, Vec<u32>)> {
        let (mut index, mut letters) = (self.points.get_index_of(&point)?, Vec::new());
        while index >= self.roots {
            let &(source, letter, _) = self.silent.iter().find(|(_, _, target)| *target as usize == index)?;
            letters.insert(0, letter);
            index = source as usize;
        }
        Some((self.points[index], letters))
    }

    /// The first loud step that `is_wanted`, with the point that it is taken from.
    pub(super) fn find(&self, is_wanted: impl Fn(&Step) -> bool) -> Option<(Point, Step)> {
        let index = self.loud.iter().position(is_wanted)?;
        Some((self.points[self.bounds.partition_point(|&bound| bound <= index) - 1], self.loud[index]))
    }
}

//! The graph of global states.

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::closure::Closure;
use super::frontier::{BySeat, Frontier, Global, Outside};
use super::machines::Machines;
use super::reader::{Change, Point, Reader, Show, Tallies};
use super::surroundings::Surroundings;
use crate::check::describe::CheckError;
use crate::check::search::budget::{Stop, Work};
use crate::check::search::evidence::Evidence;
use crate::check::search::findings::Halt;
use crate::check::step::AnyValue;

/// What an actor can do next.
pub(super) struct Prospects {
    /// Each with the group that it leads to.
    moves: Vec<(Show, u32)>,
    pub(super) can_panic: bool,
    /// A point at which nothing is sure to move it on, and it has no heartbeat.
    pub(super) rest: Option<Point>,
    /// Whether there is such a point but for heartbeats.
    pub(super) can_idle: bool,
}

/// All that an actor's prospects depend on: its seat, group, inbox and offers, and whether it may restart.
pub(super) type Situation = (usize, u32, u32, u32, bool);

/// The place of a state, and the move that leaves it.
type Origin = (usize, (usize, Show));

/// A point at which an actor does nothing but repeat itself.
pub(super) struct Idler {
    pub(super) point: Point,
    /// The mails of its heartbeats.
    pub(super) beats: Vec<u32>,
    /// The letters that would have an effect on it.
    pub(super) awake: Vec<u32>,
}

/// One attempt at the search, for one set of counted letters.
pub(super) struct Graph {
    pub(super) machines: Machines,
    pub(super) tallies: Tallies,
    pub(super) surroundings: Surroundings,
    pub(super) frontier: Frontier,
    pub(super) evidence: Evidence,
    pub(super) idlers: FxHashMap<Situation, Arc<[Idler]>>,
    /// For liveness: each state, with how it was reached.
    pub(super) origins: IndexMap<Global, Option<Origin>, FxBuildHasher>,
    prospects: FxHashMap<Situation, Arc<Prospects>>,
    /// Whether these views, where a run can end or not, break a property.
    verdicts: FxHashMap<(BySeat, bool), bool>,
    recount: Recount,
}

/// Looks for letters to count each time that the work has doubled.
#[derive(Default)]
struct Recount {
    turns: u64,
    next: u64,
    is_stale: bool,
}

impl Recount {
    fn turn(&mut self, machines: &mut Machines) -> Result<(), Halt> {
        self.turns += 1;
        if self.turns + machines.calls > self.next {
            self.next = 2 * (self.turns + machines.calls);
            self.is_stale |= machines.count_more()?;
        }
        if self.is_stale { Err(Stop::Cancelled.into()) } else { Ok(()) }
    }
}

impl Graph {
    pub(super) fn new(machines: Machines) -> Self {
        let (tallies, surroundings, frontier, evidence, idlers, origins, prospects, verdicts, recount) =
            Default::default();
        Self { machines, tallies, surroundings, frontier, evidence, idlers, origins, prospects, verdicts, recount }
    }

    /// Whether this attempt took a used-up message as available, so that nothing it found counts.
    pub(super) fn is_stale(&mut self) -> Result<bool, CheckError> {
        Ok(self.machines.count_more()? || self.recount.is_stale)
    }

    pub(super) fn start(&mut self) -> Result<Global, Halt> {
        let (seats, first) = (self.machines.seats.len(), self.frontier.group(vec![Point::default()]));
        let mut outside =
            Outside { environment: 0, inboxes: BySeat::from_elem(0, seats), views: BySeat::from_elem(0, seats) };
        for seat in 0..seats {
            let show = Show { mail: self.machines.mail(seat, 0)?, view: 0, change: Change::Nothing };
            self.surroundings.show(&mut self.machines, &mut outside, seat, show)?;
        }
        let start = Global { outside, groups: BySeat::from_elem(first, seats) };
        self.frontier.admit(&start);
        self.origins.insert(start.clone(), None);
        Ok(start)
    }

    pub(super) fn visit(&mut self, state: &Global, add: &mut dyn FnMut((usize, Show), Global)) -> Result<bool, Halt> {
        if self.frontier.is_overtaken(state) {
            return Ok(false);
        }
        self.recount.turn(&mut self.machines)?;
        let prospects = self.all_prospects(state)?;
        let place = self.machines.system.has_liveness.then(|| self.origins.get_index_of(state)).flatten();
        for (seat, &(show, group)) in
            prospects.iter().enumerate().flat_map(|(seat, it)| it.moves.iter().map(move |m| (seat, m)))
        {
            let mut next = state.clone();
            next.groups[seat] = group;
            self.surroundings.show(&mut self.machines, &mut next.outside, seat, show)?;
            if self.frontier.admit(&next) {
                self.origins.extend(place.map(|place| (next.clone(), Some((place, (seat, show))))));
                add((seat, show), next);
            }
        }
        self.machines.budget.work(Work::Graph(prospects.iter().map(|it| it.moves.len() as u64).sum::<u64>() / 4))?;
        let can_panic = prospects.iter().any(|it| it.can_panic);
        if can_panic {
            self.evidence.note_panic();
        }
        let can_end = self.machines.system.has_liveness && self.ending(state, &prospects)?.is_some();
        Ok(self.is_broken(state, can_end) || can_panic)
    }

    pub(super) fn views(&self, state: &Global) -> Vec<AnyValue> {
        let views = self.machines.seats.iter().zip(&state.outside.views).take(self.machines.system.spec.correct.len());
        views.filter_map(|(machine, &view)| machine.table.views()[view as usize].clone()).collect()
    }

    pub(super) fn is_broken(&mut self, state: &Global, can_end: bool) -> bool {
        let key = (state.outside.views.clone(), can_end);
        if !self.verdicts.contains_key(&key) {
            let views = self.views(state);
            self.verdicts.insert(key.clone(), self.evidence.note(&self.machines.system, &views, can_end));
        }
        self.verdicts[&key]
    }

    pub(super) fn situation(&mut self, Global { outside, groups }: &Global, seat: usize) -> Situation {
        let environment = &self.surroundings.environments[outside.environment as usize];
        let may_restart = self.machines.system.network.may_restart(seat, environment);
        let offered = self.surroundings.offered(&self.machines, seat, outside.environment);
        (seat, groups[seat], outside.inboxes[seat], offered, may_restart)
    }

    pub(super) fn closure(
        &mut self,
        (seat, group, inbox, offered, may_restart): Situation,
    ) -> Result<(Closure, Reader<'_>), Halt> {
        let ways = (&self.surroundings.ways[inbox as usize], &self.surroundings.ways[offered as usize]);
        let mut reader = Reader::new((&mut self.machines, &mut self.tallies), seat, ways, may_restart);
        let mut watch = |reader: &mut Reader| self.recount.turn(reader.machines);
        Ok((Closure::new(&mut reader, self.frontier.points(group), &mut watch)?, reader))
    }

    pub(super) fn all_prospects(&mut self, state: &Global) -> Result<Vec<Arc<Prospects>>, Halt> {
        (0..state.groups.len()).map(|seat| self.prospects(state, seat)).try_collect()
    }

    fn prospects(&mut self, state: &Global, seat: usize) -> Result<Arc<Prospects>, Halt> {
        let situation = self.situation(state, seat);
        if let Some(known) = self.prospects.get(&situation) {
            return Ok(Arc::clone(known));
        }
        let (closure, mut reader) = self.closure(situation)?;
        let (mut moves, mut rest, mut can_idle) = (closure.moves(&mut reader)?, None, false);
        for &point in closure.points.iter().take_while(|_| reader.machines.system.has_liveness) {
            let beats = reader.heartbeats(point);
            can_idle |= beats.is_some();
            if beats.is_some_and(|beats| beats.is_empty()) {
                rest = Some(point);
                break;
            }
        }
        if self.needs_bound(seat, &moves) {
            return Err(Halt::Unbounded);
        }
        let (all, views) = (moves.len(), self.machines.seats[seat].table.views());
        moves.retain(|show, _| views[show.view as usize].is_some());
        let can_panic = moves.len() < all;
        let moves = moves.into_iter().map(|(show, points)| (show, self.frontier.group(points))).collect();
        let prospects = Arc::new(Prospects { moves, can_panic, rest, can_idle });
        self.prospects.insert(situation, Arc::clone(&prospects));
        Ok(prospects)
    }

    /// Whether some move can be made again and again, each time sending another copy that is counted.
    fn needs_bound<'a>(&self, seat: usize, moves: impl IntoIterator<Item = (&'a Show, &'a Vec<Point>)>) -> bool {
        let Machines { system, seats, mails, .. } = &self.machines;
        let adds_copies = |mail: u32| {
            let mut posts = mails[mail as usize].posts.iter();
            posts.any(|(to, letter, terms)| seats[*to].counted.contains(*letter) && terms.copies_with(1, None) > 1)
        };
        let can_recur =
            |letter: u32| seats[seat].internal.contains(letter) || seats[seat].alphabet.can_repeat(letter as usize);
        let loops = |mail: u32, point: &Point| {
            let mut edges = self.machines.row(seat, point.state).edges.iter();
            edges.any(|edge| edge.to == point.state && edge.mail == mail && can_recur(edge.letter))
        };
        let mut moves = moves.into_iter().filter(|(show, _)| system.bound.is_none() && adds_copies(show.mail));
        moves.any(|(show, points)| points.iter().any(|point| loops(show.mail, point)))
    }
}

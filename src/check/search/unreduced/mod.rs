//! The concrete system, one event at a time. The other exhaustive searches are tested against it.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use smallvec::SmallVec;

use super::bfs::{self, Space};
use super::budget::Budget;
use super::evidence::Evidence;
use super::findings::{ENDLESS, Findings, Halt, is_endless};
use super::growth::Growth;
use super::options::Search;
use crate::check::step::{Environment, Event, Interner, Reaction, Run, Station, System, Transition, World, lock};

/// One thread makes the first counterexample a shortest one.
pub(super) fn search(system: &Arc<System>, budget: &Budget) -> Result<Findings, Halt> {
    let space = Arc::new(Unreduced { system: Arc::clone(system), log: Mutex::default() });
    let explored = bfs::explore(&space, budget, 1);
    let (stopped, mut log) = (explored.stopped()?, lock(&space.log));
    let events = explored.path.map(|(steps, _)| steps.into_iter().map(|(_, event)| event).collect());
    Ok(Findings {
        states: explored.states,
        stopped,
        growth: stopped.map(|_| Growth::new((Search::Unreduced, explored.depth, explored.states), system, [])),
        evidence: std::mem::take(&mut log.evidence),
        counterexample: events.map(|events| Run { system: Arc::clone(system), events }),
        repeats: system.bound.filter(|_| log.is_cut),
        ..Findings::new(Search::Unreduced)
    })
}

struct Unreduced {
    system: Arc<System>,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    stations: Interner<Arc<Station>>,
    environments: Interner<Arc<Environment>>,
    evidence: Evidence,
    /// The bound has kept a message from having an effect.
    is_cut: bool,
}

/// A world with the numbers of its parts, which tell it from others however poorly states hash.
#[derive(Clone)]
struct Numbered(World, SmallVec<[usize; 8]>);

impl PartialEq for Numbered {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl Hash for Numbered {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.1.hash(hasher);
    }
}

fn share<T: Eq + Hash>(known: &mut Interner<Arc<T>>, part: &mut Arc<T>) -> usize {
    let number = known.insert_full(Arc::clone(part)).0;
    *part = Arc::clone(&known[number]);
    number
}

impl Log {
    fn number(&mut self, mut world: World, before: Option<&Numbered>) -> Numbered {
        let number = |(seat, station): (usize, &mut Arc<Station>)| match before {
            Some(Numbered(old, numbers)) if Arc::ptr_eq(&old.stations[seat], station) => numbers[seat],
            _ => share(&mut self.stations, station),
        };
        let mut numbers: SmallVec<_> = world.stations.iter_mut().enumerate().map(number).collect();
        numbers.push(share(&mut self.environments, &mut world.environment));
        Numbered(world, numbers)
    }
}

impl Unreduced {
    /// Whether taking this step again and again makes new states without end.
    fn needs_bound(
        &self,
        world: &World,
        Transition { event, terms, before, sent, .. }: &Transition,
    ) -> Result<bool, Halt> {
        let (local, mut posts) = (world.local(event.seat), sent.iter().flatten());
        let adds_copies = posts.any(|(to, msg)| {
            self.system.network.routes(event.seat, *to, msg).any(|(_, _, terms)| terms.copies_with(1, None) > 1)
        });
        let mut counts = world.stations.iter().flat_map(|station| station.inbox.values());
        let can_recur = terms.repeats || event.input.is_internal();
        if adds_copies && ((can_recur && before == local) || counts.any(|(sent, _)| sent.copies as usize > ENDLESS)) {
            return Ok(true);
        }
        let again = |local: &_| match self.system.actors[event.seat].react(local, &event.input)? {
            Reaction::Effect((next, _)) => Ok(Some(next)),
            _ => Ok(None),
        };
        Ok(terms.repeats && local.panic.is_none() && is_endless(local.clone(), again)?)
    }
}

impl Space for Unreduced {
    type State = Numbered;
    type Move = Event;

    fn start(&self) -> Numbered {
        lock(&self.log).number(self.system.start.clone(), None)
    }

    fn visit(&self, state: &Numbered, add: &mut dyn FnMut(Event, Numbered)) -> Result<bool, Halt> {
        let (system, world, mut log) = (&self.system, &state.0, lock(&self.log));
        if world.has_panicked() {
            log.evidence.note_panic();
            return Ok(true);
        }
        for event in system.actions(world)? {
            let mut next = world.clone();
            match system.apply(&mut next, &event)? {
                Some(step) if system.bound.is_none() && self.needs_bound(&next, &step)? => return Err(Halt::Unbounded),
                Some(_) => add(event, log.number(next, Some(state))),
                None => log.is_cut |= system.react(world, &event)?.has_effect(),
            }
        }
        Ok(log.evidence.note(system, &system.views(world), system.has_liveness && system.can_end(world)?))
    }
}

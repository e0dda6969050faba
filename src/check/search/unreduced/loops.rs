//! Finds the loops that break liveness, in the whole graph of states.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::describe::Property;
use crate::check::search::budget::Budget;
use crate::check::search::cycles::on_cycles;
use crate::check::search::findings::Halt;
use crate::check::step::{AnyValue, Event, Obligations, System, World};

pub(super) struct Edge {
    pub(super) source: u32,
    pub(super) target: u32,
    pub(super) event: Event,
}

/// A step on a cycle.
type Step<'a> = (&'a Edge, Obligations);

pub(super) struct Graph<'a> {
    pub(super) worlds: Vec<&'a World>,
    /// In breadth-first order.
    pub(super) edges: &'a [Edge],
}

impl Graph<'_> {
    /// The edges on cycles, by component.
    pub(super) fn cycles(&self) -> Vec<Vec<&Edge>> {
        on_cycles(self.edges.iter().collect(), |edge| (edge.source, edge.target))
    }

    /// For each state but the first: the edge that first reached it.
    pub(super) fn origins(&self) -> FxHashMap<u32, &Edge> {
        self.edges.iter().rev().filter(|edge| edge.target != 0).map(|edge| (edge.target, edge)).collect()
    }

    /// A fair loop in which the `eventually` property has not held: its first state, and its events.
    ///
    /// A step whose obligations its component does not meet lies on no fair loop. Without such steps the
    /// component may fall apart, and each part is looked at again, as for Streett automata.
    pub(super) fn fair_loop(
        &self,
        system: &System,
        cycles: &[Vec<&Edge>],
        property: &Property<AnyValue>,
        budget: &Budget,
    ) -> Result<Option<(u32, Vec<Event>)>, Halt> {
        let world = |edge: &Edge| self.worlds[edge.source as usize];
        let is_open = |edges: &&Vec<&Edge>| system.stalled(world(edges[0]), true).any(|it| it.name == property.name);
        for edges in cycles.iter().filter(is_open) {
            let step = |&edge| -> Result<Step, Halt> {
                budget.check()?;
                Ok((edge, system.obligations(world(edge), edge.source as usize, &edge.event)?))
            };
            let steps: Vec<_> = edges.iter().map(step).try_collect()?;
            let mut components = vec![steps.iter().collect_vec()];
            while let Some(mut component) = components.pop() {
                let met: FxHashSet<_> = component.iter().flat_map(|step| &step.1.met).collect();
                let before = component.len();
                component.retain(|step| step.1.raised.iter().all(|obligation| met.contains(obligation)));
                if component.len() == before {
                    return Ok(Some((component[0].0.source, tour(&component))));
                }
                components.extend(on_cycles(component, |step| (step.0.source, step.0.target)));
            }
        }
        Ok(None)
    }
}

/// A closed walk from the first state of a fair component, which makes a detour for each obligation that it raises.
fn tour(component: &[&Step]) -> Vec<Event> {
    let (start, mut walk) = (component[0].0.source, Vec::<&Step>::new());
    let mut next = Some(component[0]);
    while let Some(step) = next {
        walk.extend(path(component, start, step.0.source).into_iter().chain([step]));
        walk.extend(path(component, step.0.target, start));
        let met: FxHashSet<_> = walk.iter().flat_map(|step| &step.1.met).collect();
        let unmet = walk.iter().flat_map(|step| &step.1.raised).find(|obligation| !met.contains(obligation));
        next = unmet.and_then(|unmet| component.iter().copied().find(|step| step.1.met.contains(unmet)));
    }
    walk.into_iter().map(|step| step.0.event.clone()).collect()
}

fn path<'a>(component: &[&'a Step<'a>], from: u32, to: u32) -> Vec<&'a Step<'a>> {
    let leaving = component.iter().copied().into_group_map_by(|step| step.0.source);
    let (mut origins, mut queue) = (FxHashMap::default(), VecDeque::from([from]));
    while let Some(state) = queue.pop_front().filter(|&state| state != to) {
        for &step in leaving[&state].iter().filter(|step| step.0.target != from) {
            if let Entry::Vacant(origin) = origins.entry(step.0.target) {
                queue.push_back(origin.insert(step).0.target);
            }
        }
    }
    let mut steps = std::iter::successors(origins.get(&to), |step| origins.get(&step.0.source)).copied().collect_vec();
    steps.reverse();
    steps
}

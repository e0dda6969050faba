//! The concrete semantics, one message at a time and without reductions.
//!
//! The network is a set: a recipient consumes each (source, message) at most once.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Local, Machine, Only, Response, Sent};
use crate::Process;
use crate::address::Address;
use crate::check::describe::{CheckError, Choice, Msg, Offer, Property, Spec, When};

/// One message reaches one correct process.
#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) struct Delivery<M> {
    pub(crate) to: Process,
    pub(crate) from: Address,
    pub(crate) msg: M,
    /// The choice of the offer that it comes from, if any.
    pub(crate) choice: Option<Choice>,
}

/// A message that could be delivered now.
pub(crate) struct Available<M> {
    pub(crate) delivery: Delivery<M>,
    /// No run ends while it could have an effect.
    pub(crate) due: bool,
    /// It is due, or may become so.
    binding: bool,
}

/// A state of the whole system.
pub(crate) struct World<S: Spec> {
    /// The correct processes, in order.
    pub(crate) locals: Vec<Arc<Local<S>>>,
    slots: Arc<BTreeMap<String, usize>>,
}

impl<S: Spec> World<S> {
    pub(crate) fn views(&self) -> Vec<S::View> {
        self.locals.iter().map(|local| local.view.clone()).collect()
    }

    fn ids(&self) -> impl Iterator<Item = usize> {
        self.locals.iter().map(|local| local.id)
    }
}

impl<S: Spec> Clone for World<S> {
    fn clone(&self) -> Self {
        Self { locals: self.locals.clone(), slots: Arc::clone(&self.slots) }
    }
}

impl<S: Spec> PartialEq for World<S> {
    fn eq(&self, other: &Self) -> bool {
        self.ids().eq(other.ids()) && self.slots == other.slots
    }
}

impl<S: Spec> Hash for World<S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.ids().for_each(|id| id.hash(hasher));
        self.slots.hash(hasher);
    }
}

/// Where a delivery leads.
pub(crate) struct Transition<S: Spec> {
    pub(crate) world: World<S>,
    /// What the recipient sent; `None` if it ignored the message.
    pub(crate) sent: Option<Arc<Sent<S>>>,
}

/// The actors of one case in their environment.
pub(crate) struct System<S: Spec> {
    pub(crate) spec: Arc<S>,
    pub(crate) machines: Vec<Machine<S>>,
    pub(crate) properties: Vec<Property<S::View>>,
    offers: Vec<Offer<Msg<S>>>,
}

impl<S: Spec> System<S> {
    pub(crate) fn new(spec: &Arc<S>) -> Result<Self, CheckError> {
        Self::checking(spec, &Only::default())
    }

    pub(crate) fn checking(spec: &Arc<S>, only: &Only) -> Result<Self, CheckError> {
        let machines = spec.correct().iter().map(|process| Machine::start(spec, process));
        Ok(Self {
            spec: Arc::clone(spec),
            machines: machines.collect::<Result<_, _>>()?,
            properties: only.properties(&**spec),
            offers: spec.offers(),
        })
    }

    pub(crate) fn start(&self) -> World<S> {
        let locals = self.machines.iter().map(|machine| Arc::clone(&machine.first)).collect();
        World { locals, slots: Arc::default() }
    }

    /// Where a correct process stands in [`World::locals`].
    pub(crate) fn position(&self, process: Process) -> Option<usize> {
        self.machines.iter().position(|machine| machine.process == process)
    }

    /// What can reach the process at `position`: sent messages in their order, then offers in
    /// theirs. `wanted` filters by source and message.
    pub(crate) fn available(
        &self,
        world: &World<S>,
        position: usize,
        wanted: impl Fn(Address, &Msg<S>) -> bool,
    ) -> Vec<Available<Msg<S>>> {
        let to = self.machines[position].process;
        let consumed = &world.locals[position].consumed;
        let is_fresh = |from, msg: &Msg<S>| wanted(from, msg) && !consumed.contains(&(from, msg.clone()));
        let mut available = Vec::new();
        for (machine, local) in self.machines.iter().zip(&world.locals) {
            let from = Address::Process(machine.process);
            for (address, msg) in local.sent.iter() {
                if [Address::Everyone, Address::Process(to)].contains(address) && is_fresh(from, msg) {
                    let due = self.spec.is_reliable(msg);
                    let delivery = Delivery { to, from, msg: msg.clone(), choice: None };
                    available.push(Available { delivery, due, binding: due });
                }
            }
        }
        let has_sent = |process, msg: &Msg<S>| {
            let sender = self.position(process).map(|position| &world.locals[position]);
            sender.is_some_and(|local| local.sent.iter().any(|(_, sent)| sent == msg))
        };
        for offer in self.offers.iter().filter(|offer| offer.to.contains(to)) {
            let Offer { from, msg, choice, .. } = offer;
            if !is_fresh(*from, msg) {
                continue;
            }
            let chosen =
                choice.as_ref().and_then(|choice| world.slots.get(&choice.slot).map(|&value| value == choice.value));
            if chosen != Some(false) && offer.may.holds(&has_sent) {
                let due = (offer.total && chosen == Some(true)) || offer.must.holds(&has_sent);
                let binding = offer.total || When::holds(&offer.must, &|_, _| true);
                let delivery = Delivery { to, from: *from, msg: msg.clone(), choice: choice.clone() };
                available.push(Available { delivery, due, binding });
            }
        }
        available
    }

    /// The ways in which `msg` can now go from `from` to `to`. They differ in their choice,
    /// and one without any comes first: a stored step names no choice for the first way.
    pub(crate) fn matching(
        &self,
        world: &World<S>,
        (to, from, msg): (Process, Address, &Msg<S>),
    ) -> Vec<Delivery<Msg<S>>> {
        let is_it = |source, other: &Msg<S>| source == from && other == msg;
        let available = self.position(to).map(|position| self.available(world, position, is_it));
        let mut ways: Vec<_> = available.into_iter().flatten().map(|available| available.delivery).collect();
        ways.sort_by_key(|way| way.choice.is_some());
        ways
    }

    /// Carries out an available delivery, unless the recipient defers it.
    pub(crate) fn apply(
        &self,
        world: &World<S>,
        delivery: &Delivery<Msg<S>>,
    ) -> Result<Option<Transition<S>>, CheckError> {
        let Some(position) = self.position(delivery.to) else { return Ok(None) };
        let (machine, local) = (&self.machines[position], &world.locals[position]);
        let (local, sent) = match machine.respond(local, delivery.from, &delivery.msg)? {
            Response::Deferred => return Ok(None),
            Response::Ignored => (machine.discard(local, (delivery.from, delivery.msg.clone())), None),
            Response::Effect(local, sent) => (local, Some(sent)),
        };
        let mut world = world.clone();
        world.locals[position] = local;
        if let Some(choice) = delivery.choice.as_ref().filter(|_| sent.is_some()) {
            Arc::make_mut(&mut world.slots).insert(choice.slot.clone(), choice.value);
        }
        Ok(Some(Transition { world, sent }))
    }

    /// Every delivery worth making, in an order that depends on the state alone.
    ///
    /// Consuming an ignored message matters only if the process would be bound to act on it
    /// later. That can wait until the last state in which it is ignored, and is an action only there.
    pub(crate) fn actions(&self, world: &World<S>) -> Result<Vec<Delivery<Msg<S>>>, CheckError> {
        let mut actions = Vec::new();
        for (position, (machine, local)) in self.machines.iter().zip(&world.locals).enumerate() {
            let (mut successors, mut ignored) = (Vec::new(), Vec::new());
            for Available { delivery, binding, .. } in self.available(world, position, |_, _| true) {
                match machine.respond(local, delivery.from, &delivery.msg)? {
                    Response::Effect(next, _) => {
                        successors.push(next);
                        actions.push(delivery);
                    }
                    Response::Ignored if binding => ignored.push(delivery),
                    Response::Ignored | Response::Deferred => {}
                }
            }
            for delivery in ignored {
                for next in &successors {
                    let later = machine.respond(next, delivery.from, &delivery.msg)?;
                    if !matches!(later, Response::Ignored) {
                        actions.push(delivery);
                        break;
                    }
                }
            }
        }
        Ok(actions)
    }

    /// A due message that would have an effect. Without one, the run can end.
    pub(crate) fn next_due(&self, world: &World<S>) -> Result<Option<Delivery<Msg<S>>>, CheckError> {
        for (position, (machine, local)) in self.machines.iter().zip(&world.locals).enumerate() {
            for Available { delivery, due, .. } in self.available(world, position, |_, _| true) {
                let respond = || machine.respond(local, delivery.from, &delivery.msg);
                if due && matches!(respond()?, Response::Effect(..)) {
                    return Ok(Some(delivery));
                }
            }
        }
        Ok(None)
    }

    /// The properties that this state breaks.
    pub(crate) fn broken(&self, world: &World<S>) -> Result<Vec<&Property<S::View>>, CheckError> {
        let (views, can_end) = (world.views(), self.next_due(world)?.is_none());
        Ok(self.properties.iter().filter(|property| property.is_broken(&views, can_end)).collect())
    }
}

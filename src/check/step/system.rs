//! The concrete semantics: one event at a time, without reductions or hints.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::behaviour::{Behaviour, Local};
use super::erased::Erased;
use super::handler::Reaction;
use super::input::{Event, Input, Seat, Sent};
use super::network::{Environment, Network, Tally, Terms};
use super::only::Only;
use super::table::{Hints, Table};
use super::value::{AnyMsg, AnyValue};
use crate::address::Address;
use crate::check::describe::{CheckError, Kind, Property};

/// The longest run that is sampled, stored or replayed.
pub(crate) const MAX_STEPS: usize = 10_000;

/// One actor, and its part of the network.
#[derive(Clone, Eq, Hash, PartialEq)]
pub(crate) struct Station {
    pub(crate) local: Local,
    /// Each message that was sent to it or that it has received. One that was only offered has no copies.
    pub(crate) inbox: BTreeMap<Input, (Terms, Tally)>,
}

/// A state of the whole system.
#[derive(Clone, Default)]
pub(crate) struct World {
    /// By seat.
    pub(crate) stations: Vec<Arc<Station>>,
    pub(crate) environment: Arc<Environment>,
}

impl World {
    pub(crate) fn local(&self, seat: usize) -> &Local {
        &self.stations[seat].local
    }

    /// A panic ends the run.
    pub(crate) fn has_panicked(&self) -> bool {
        self.stations.iter().any(|station| station.local.panic.is_some())
    }

    /// How often a message was sent to `seat`, and what has arrived of it.
    fn count(&self, seat: usize, input: &Input) -> (Terms, Tally) {
        self.stations[seat].inbox.get(input).copied().unwrap_or_default()
    }
}

/// What an event did.
pub(crate) struct Transition {
    /// With the choice of the offer that its message came by.
    pub(crate) event: Event,
    pub(crate) terms: Terms,
    /// The message had arrived as often as it was sent.
    pub(crate) is_repeat: bool,
    /// The actor before the step.
    pub(crate) before: Local,
    /// `None` if it ignored the message.
    pub(crate) sent: Option<Sent>,
}

/// Events that can happen one after the other in a system. Their tokens belong to that system.
#[derive(Clone)]
pub(crate) struct Run {
    pub(crate) system: Arc<System>,
    pub(crate) events: Vec<Event>,
}

/// The actors of one case in their environment.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) spec: Erased,
    pub(crate) network: Arc<Network>,
    pub(crate) properties: Arc<[Property<AnyValue>]>,
    /// Whether it matters where a run can end.
    pub(crate) has_liveness: bool,
    /// The most times that one message may reach one actor.
    pub(crate) bound: Option<u32>,
    /// By seat.
    pub(crate) actors: Vec<Arc<dyn Behaviour>>,
    /// What each sent on starting.
    pub(crate) greetings: Vec<Sent>,
    pub(crate) start: World,
}

impl System {
    pub(crate) fn new(spec: &Erased, only: &Only) -> Result<Self, CheckError> {
        Self::with_network(spec, only, Network::new(spec, spec.any_offers(), &[]))
    }

    pub(crate) fn with_network(spec: &Erased, only: &Only, network: Network) -> Result<Self, CheckError> {
        let properties: Arc<[_]> = only.properties(spec).into();
        let has_liveness = properties.iter().any(|property| property.kind == Kind::Finally);
        let network = Arc::new(network);
        let (actors, greetings, start) = Default::default();
        Self { spec: spec.clone(), network, properties, has_liveness, bound: None, actors, greetings, start }.afresh()
    }

    /// The same system with new actors, which have handed out no tokens but their first.
    pub(crate) fn afresh(&self) -> Result<Self, CheckError> {
        let actors = self.network.seats.iter().map(|&seat| self.spec.behaviour(seat)).collect_vec();
        let (locals, greetings): (Vec<_>, Vec<_>) =
            actors.iter().map(|actor| actor.start()).process_results(|it| it.unzip())?;
        let stations = locals.into_iter().map(|local| Arc::new(Station { local, inbox: BTreeMap::new() })).collect();
        let mut start = World { stations, environment: Arc::default() };
        greetings.iter().enumerate().for_each(|(seat, sent)| self.post(&mut start, seat, sent));
        let (spec, network, properties) = (self.spec.clone(), Arc::clone(&self.network), Arc::clone(&self.properties));
        Ok(Self { spec, network, properties, actors, greetings, start, ..*self })
    }

    pub(crate) fn bounded(&self, bound: Option<u32>) -> Arc<Self> {
        Arc::new(Self { bound, ..self.clone() })
    }

    pub(crate) fn table(&self, seat: usize, hints: Hints) -> Result<Box<dyn Table>, CheckError> {
        let contested = if self.has_liveness { self.network.contested() } else { FxHashSet::default() };
        Arc::clone(&self.actors[seat]).table(hints, contested)
    }

    pub(crate) fn seats(&self) -> &[Seat] {
        &self.network.seats
    }

    /// The views of the correct processes, in order.
    pub(crate) fn views(&self, world: &World) -> Vec<AnyValue> {
        world.stations[..self.spec.correct.len()].iter().map(|station| station.local.view.clone()).collect()
    }

    /// The ways in which a message can now reach `seat`, whatever the bound. One without a choice comes first.
    pub(crate) fn ways(&self, world: &World, seat: usize, input: &Input) -> Vec<Terms> {
        let (sent, tally) = world.count(seat, input);
        let offered = self.network.offers_of(input).filter_map(|it| self.network.offered(it, seat, &world.environment));
        let mut ways = [sent].into_iter().chain(offered).filter(|terms| terms.can_arrive(tally)).collect_vec();
        ways.sort_by_key(|terms| terms.choice.is_some());
        ways
    }

    /// Every message that can now reach `seat`, whatever the bound: those sent, then those offered.
    pub(crate) fn messages<'a>(&'a self, world: &'a World, seat: usize) -> impl Iterator<Item = (Event, Terms, Tally)> {
        let sent = world.stations[seat].inbox.iter().map(|(input, &(terms, tally))| (input, terms, tally));
        let offered = self.network.offers.iter().filter_map(move |offer| {
            let terms = self.network.offered(offer, seat, &world.environment)?;
            Some((&offer.input, terms, world.count(seat, &offer.input).1))
        });
        (sent.chain(offered).filter(|(_, terms, tally)| terms.can_arrive(*tally))).map(move |(input, terms, tally)| {
            (Event { seat, input: input.clone(), choice: terms.choice }, terms, tally)
        })
    }

    /// The timers and random outcomes of `seat`, in an order that does not depend on their tokens.
    pub(crate) fn pending(&self, world: &World, seat: usize) -> Vec<Input> {
        let key = |input: &Input| if let Input::Random(key, _) = input { Some(Arc::clone(key)) } else { None };
        let mut pending = world.local(seat).agenda.pending.iter().cloned().collect_vec();
        pending.sort_by_cached_key(|input| (key(input), self.actors[seat].text(input)));
        pending
    }

    pub(crate) fn react(&self, world: &World, event: &Event) -> Result<Reaction<(Local, Sent)>, CheckError> {
        self.actors[event.seat].react(world.local(event.seat), &event.input)
    }

    /// The terms on which `event` can be put to its actor, and the tally after it.
    pub(crate) fn admit(&self, world: &World, Event { seat, input, choice }: &Event) -> Option<(Terms, Tally)> {
        match input {
            _ if world.has_panicked() => None,
            Input::Message(..) => {
                let fits = |terms: &Terms| terms.choice == *choice || (choice.is_none() && !terms.fixes);
                let (sent, tally) = world.count(*seat, input);
                self.ways(world, *seat, input).into_iter().find(fits).zip(tally.after(sent.copies, self.bound))
            }
            Input::Restart => self.network.may_restart(*seat, &world.environment).then(Default::default),
            _ => world.local(*seat).agenda.pending.contains(input).then(Default::default),
        }
    }

    /// Carries out an event, unless it cannot happen, is deferred, or is no message and changes nothing.
    pub(crate) fn apply(&self, world: &mut World, event: &Event) -> Result<Option<Transition>, CheckError> {
        self.apply_if(world, event, true)
    }

    /// The same, but a message that would be ignored stays in flight unless it `may_be_lost`.
    pub(crate) fn apply_if(
        &self,
        world: &mut World,
        event: &Event,
        may_be_lost: bool,
    ) -> Result<Option<Transition>, CheckError> {
        let Some((terms, tally)) = self.admit(world, event) else { return Ok(None) };
        let (seat, is_message) = (event.seat, event.input.message().is_some());
        let (local, sent) = match self.react(world, event)? {
            Reaction::Ignored if is_message && may_be_lost => (world.local(seat).clone(), None),
            Reaction::Ignored | Reaction::Deferred => return Ok(None),
            Reaction::Panic(panic) => (Local { panic: Some(panic), ..world.local(seat).clone() }, Some(Vec::new())),
            Reaction::Effect((local, sent)) => (local, Some(sent)),
        };
        let station = Arc::make_mut(&mut world.stations[seat]);
        let (before, mut is_repeat) = (std::mem::replace(&mut station.local, local), false);
        if is_message {
            let (_, old) = station.inbox.entry(event.input.clone()).or_default();
            is_repeat = !terms.is_unread(std::mem::replace(old, tally));
        }
        if let Some(sent) = &sent {
            if let Some(choice) = terms.choice.filter(|_| terms.fixes) {
                self.network.fix(Arc::make_mut(&mut world.environment), choice);
            } else if event.input == Input::Restart {
                Arc::make_mut(&mut world.environment).restarts += 1;
            }
            self.post(world, seat, sent);
        }
        Ok(Some(Transition { event: Event { choice: terms.choice, ..event.clone() }, terms, is_repeat, before, sent }))
    }

    fn post(&self, world: &mut World, sender: usize, sent: &[(Address, AnyMsg)]) {
        for (to, msg) in sent {
            for fact in self.network.facts_of(sender, msg) {
                Arc::make_mut(&mut world.environment).facts.insert(fact);
            }
            for (seat, input, terms) in self.network.routes(sender, *to, msg) {
                let (known, _) = Arc::make_mut(&mut world.stations[seat]).inbox.entry(input).or_default();
                *known = Terms { copies: Terms { copies: known.copies, ..terms }.copies_with(1, self.bound), ..terms };
            }
        }
    }

    /// Every event worth making happen, in an order that depends on the state alone. [`Self::apply`]
    /// refuses those of them that the bound forbids.
    ///
    /// Losing a message that is ignored matters only if the process would be bound to act on it
    /// later. That can wait until the last state in which it is ignored, and is an action only there;
    /// unless it comes by an offer that may be withdrawn by then, and could come another way.
    pub(crate) fn actions(&self, world: &World) -> Result<Vec<Event>, CheckError> {
        let mut actions = Vec::new();
        for seat in (0..self.actors.len()).filter(|_| !world.has_panicked()) {
            let restart = self.network.may_restart(seat, &world.environment).then_some(Input::Restart);
            let others = self.pending(world, seat).into_iter().chain(restart);
            let others = others.map(|input| (Event::new(seat, input), Terms::default(), Tally::default()));
            let (mut successors, mut ignored) = (Vec::new(), Vec::new());
            for (event, terms, tally) in self.messages(world, seat).chain(others) {
                let can_be_lost = self.has_liveness && terms.binding && terms.is_unread(tally);
                match self.react(world, &event)? {
                    Reaction::Effect((next, _)) => {
                        successors.push(next);
                        actions.push(event);
                    }
                    Reaction::Panic(_) => actions.push(event),
                    Reaction::Ignored if can_be_lost && terms.fixes && self.network.has_several_ways(&event.input) => {
                        actions.push(event)
                    }
                    Reaction::Ignored if can_be_lost => ignored.push(event),
                    Reaction::Ignored | Reaction::Deferred => {}
                }
            }
            let is_noticed = |event: &Event| {
                successors
                    .iter()
                    .any(|next| !matches!(self.actors[seat].react(next, &event.input), Ok(Reaction::Ignored)))
            };
            actions.extend(ignored.into_iter().filter(is_noticed));
        }
        Ok(actions)
    }

    /// An event that is sure to happen and would have an effect. Without one, the run can end.
    pub(crate) fn next_due(&self, world: &World) -> Result<Option<Event>, CheckError> {
        let correct = || (0..self.spec.correct.len()).filter(|_| !world.has_panicked());
        for (event, terms, tally) in correct().flat_map(|seat| self.messages(world, seat)) {
            if terms.is_owed(tally) && self.react(world, &event)?.has_effect() {
                return Ok(Some(event));
            }
        }
        for event in
            correct().flat_map(|seat| self.pending(world, seat).into_iter().map(move |it| Event::new(seat, it)))
        {
            let is_due = match self.react(world, &event)? {
                Reaction::Effect((next, sent)) => {
                    next != *world.local(event.seat) || self.is_news(world, event.seat, &sent)?
                }
                reaction => reaction.has_effect(),
            };
            if is_due {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// A timer that only sends again what nobody would act on, such as a heartbeat, keeps no run going.
    fn is_news(&self, world: &World, sender: usize, sent: &Sent) -> Result<bool, CheckError> {
        for (to, msg) in sent {
            if self.network.facts_of(sender, msg).any(|fact| !world.environment.facts.contains(&fact)) {
                return Ok(true);
            }
            for (seat, input, _) in self.network.routes(sender, *to, msg) {
                let is_first = world.count(seat, &input).0.copies == 0;
                if is_first
                    || (self.seats()[seat].is_correct && self.react(world, &Event::new(seat, input))?.has_effect())
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub(crate) fn can_end(&self, world: &World) -> Result<bool, CheckError> {
        Ok(!world.has_panicked() && self.next_due(world)?.is_none())
    }

    /// The properties that this state breaks. After a panic, only that counts.
    pub(crate) fn broken(&self, world: &World) -> Result<Vec<Property<AnyValue>>, CheckError> {
        if world.has_panicked() {
            return Ok(vec![Property::no_panic()]);
        }
        let (views, can_end) = (self.views(world), self.has_liveness && self.can_end(world)?);
        Ok(self.properties.iter().filter(|property| property.is_broken(&views, can_end)).cloned().collect())
    }

    /// An input in words: `"echo 1" from P4`, `timer Retry`.
    pub(crate) fn name(&self, seat: usize, input: &Input) -> String {
        match input {
            Input::Message(Address::Process(from), msg) => format!("\"{msg}\" from {from}"),
            Input::Message(_, msg) => format!("\"{msg}\" from an ideal layer"),
            Input::Timer(_) => format!("timer {}", self.actors[seat].text(input)),
            Input::Random(key, _) => format!("the draw of {} for \"{key}\"", self.actors[seat].text(input)),
            Input::Restart => "a restart".to_owned(),
        }
    }
}

//! The concrete semantics: one event at a time, without reductions or hints.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::audit::{audit_offers, audit_pair};
use super::behaviour::{Behaviour, Local, Reaction, Stepped};
use super::clock::Timers;
use super::erased::Erased;
use super::input::{Event, Input, Seat, Sent};
use super::network::{Network, Post, Tally, Terms};
use super::only::Only;
use super::table::{Hints, Table};
use super::value::AnyValue;
use super::world::{Station, Transition, World};
use crate::address::Address;
use crate::check::describe::{CheckError, Kind, Property};

/// The actors of one case in their environment.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) spec: Erased,
    pub(crate) network: Arc<Network>,
    pub(crate) properties: Arc<[Property<AnyValue>]>,
    /// Whether it matters where a run can end.
    pub(crate) has_liveness: bool,
    /// Whether it matters which runs are fair, and when GST comes.
    pub(crate) has_eventually: bool,
    /// The most times that one message may reach one actor. If it `has_eventually`, a loop may send a message
    /// any number of times, so only repeats count.
    pub(crate) bound: Option<u32>,
    pub(crate) follows_hints: bool,
    /// By seat.
    pub(crate) actors: Vec<Arc<dyn Behaviour>>,
    /// What each sent on starting.
    pub(crate) greetings: Vec<Sent>,
    /// The timers that each set on starting.
    pub(crate) first_timers: Vec<Timers>,
    pub(crate) start: World,
}

impl System {
    pub(crate) fn new(spec: &Erased, only: &Only) -> Result<Self, CheckError> {
        Self::with_network(spec, only, Network::new(spec, spec.any_offers(), &[])?)
    }

    pub(crate) fn with_network(spec: &Erased, only: &Only, network: Network) -> Result<Self, CheckError> {
        audit_offers(network.offers.iter().filter_map(|offer| Some(offer.input.message()?.1)))?;
        let properties: Arc<[_]> = only.properties(spec).into();
        let system = Self {
            spec: spec.clone(),
            network: Arc::new(network),
            has_liveness: properties.iter().any(Property::is_liveness),
            has_eventually: properties.iter().any(|property| property.kind == Kind::Eventually),
            properties,
            bound: None,
            follows_hints: true,
            actors: Vec::new(),
            greetings: Vec::new(),
            first_timers: Vec::new(),
            start: World::default(),
        };
        let system = system.afresh()?;
        system.audit_start().map(|()| system)
    }

    /// The same system with new actors, which have handed out no tokens but their first.
    pub(crate) fn afresh(&self) -> Result<Self, CheckError> {
        let actors = self.network.seats.iter().map(|&seat| self.spec.behaviour(seat)).collect_vec();
        let starts: Vec<_> = actors.iter().map(|actor| actor.start()).try_collect()?;
        let (locals, greetings, first_timers): (Vec<_>, Vec<_>, Vec<_>) =
            starts.into_iter().map(|it| (it.local, it.sent, it.timers)).multiunzip();
        let stations = locals.into_iter().map(|local| Arc::new(Station { local, inbox: BTreeMap::new() })).collect();
        let mut start = World { stations, environment: Arc::default() };
        for (seat, (sent, timers)) in greetings.iter().zip(&first_timers).enumerate() {
            self.post(&mut start, seat, sent)?;
            self.set_timers(&mut start, seat, timers);
        }
        self.note_claims(&mut start);
        let (spec, network, properties) = (self.spec.clone(), Arc::clone(&self.network), Arc::clone(&self.properties));
        Ok(Self { spec, network, properties, actors, greetings, first_timers, start, ..*self })
    }

    pub(crate) fn bounded(&self, bound: Option<u32>) -> Arc<Self> {
        Arc::new(Self { bound, ..self.clone() })
    }

    pub(crate) fn table(&self, seat: usize, hints: Hints) -> Result<Box<dyn Table>, CheckError> {
        let contested = if self.has_liveness { self.network.contested() } else { FxHashSet::default() };
        Arc::clone(&self.actors[seat]).table(if self.follows_hints { hints } else { Hints::None }, contested)
    }

    pub(crate) fn seats(&self) -> &[Seat] {
        &self.network.seats
    }

    /// Whether runs have a GST. Only `eventually` can tell.
    pub(crate) fn is_timed(&self) -> bool {
        self.has_eventually && self.spec.synchrony.is_some()
    }

    /// Why only the unreduced search and the hunt can take it, if that is so.
    pub(crate) fn needs_exact_search(&self) -> Option<&'static str> {
        let causes = [
            (self.has_eventually, "it has an `eventually` property"),
            (self.spec.crashes_mid_step, "its steps are not atomic"),
        ];
        causes.into_iter().find_map(|(applies, cause)| applies.then_some(cause))
    }

    /// The views of the correct processes, in order.
    pub(crate) fn views(&self, world: &World) -> Vec<AnyValue> {
        world.stations[..self.spec.correct.len()].iter().map(|station| station.local.view.clone()).collect()
    }

    /// What the actor would do, whether or not the event can happen.
    pub(crate) fn react(&self, world: &World, event: &Event) -> Result<Reaction, CheckError> {
        let actor = &self.actors[event.seat];
        let reaction = actor.react(world.local(event.seat), &event.input, event.crash_after)?;
        let (Some(_), Reaction::Effect(torn)) = (event.crash_after, &reaction) else { return Ok(reaction) };
        Ok(match actor.react(&torn.local, &Input::Restart, None)? {
            Reaction::Effect(restart) => {
                Reaction::Effect(Stepped { sent: [&torn.sent[..], &restart.sent].concat(), ..restart })
            }
            Reaction::Ignored(restart) => {
                Reaction::Effect(Stepped { timers: restart.map(|it| it.timers).unwrap_or_default(), ..torn.clone() })
            }
            failure => failure,
        })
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
        let Some((terms, tally)) = self.admit(world, event)? else { return Ok(None) };
        let (seat, is_message) = (event.seat, event.input.message().is_some());
        let unchanged = || Stepped::quiet(world.local(seat).clone());
        let reaction =
            if event.input == Input::Gst { Reaction::Effect(unchanged()) } else { self.react(world, event)? };
        let (Stepped { local, sent, timers, .. }, has_effect) = match reaction {
            Reaction::Ignored(Some(step)) if self.has_eventually && !step.timers.is_empty() => (step, !is_message),
            Reaction::Ignored(step) if is_message && may_be_lost => (step.unwrap_or_else(unchanged), false),
            Reaction::Ignored(_) | Reaction::Deferred => return Ok(None),
            Reaction::Panic(panic) => (Stepped::quiet(Local { panic: Some(panic), ..world.local(seat).clone() }), true),
            Reaction::Effect(step) => (step, true),
        };
        self.pass_time(world, event)?;
        let station = Arc::make_mut(&mut world.stations[seat]);
        let (before, mut is_repeat) = (std::mem::replace(&mut station.local, local), false);
        if is_message {
            let (sent, old) = station.inbox.entry(event.input.clone()).or_default();
            is_repeat = !terms.is_unread(std::mem::replace(old, tally));
            if self.bound.is_none() || self.has_eventually {
                old.cancel_against(sent);
            }
        }
        let mut posts = Vec::new();
        if has_effect {
            self.change_environment(world, event, terms);
            posts = self.post(world, seat, &sent)?;
            if terms.total && !terms.fixes && self.seats()[seat].is_correct {
                self.relay(world, &event.input, &mut posts);
            }
        }
        if !timers.is_empty() || before.agenda != world.local(seat).agenda {
            self.set_timers(world, seat, &timers);
        }
        if self.has_eventually && before.view != world.local(seat).view {
            self.note_claims(world);
        }
        let (event, sent) = (Event { choice: terms.choice, ..event.clone() }, has_effect.then_some(sent));
        Ok(Some(Transition { event, terms, is_repeat, before, sent, posts, timers }))
    }

    fn change_environment(&self, world: &mut World, event: &Event, terms: Terms) {
        if let Some(choice) = terms.choice.filter(|_| terms.fixes) {
            self.network.fix(Arc::make_mut(&mut world.environment), choice);
        }
        if event.input == Input::Restart || event.crash_after.is_some() {
            Arc::make_mut(&mut world.environment).restarts += 1;
        }
        if event.input == Input::Gst {
            Arc::make_mut(&mut world.environment).clock.stabilise();
            self.lose_messages(world);
        }
    }

    /// What may be lost and is in flight at GST is lost. Delivering it later is as good as a later GST.
    fn lose_messages(&self, world: &mut World) {
        let stations = world.stations.iter_mut().zip(self.seats()).filter(|_| self.spec.loses_messages);
        for (station, _) in stations.filter(|(_, seat)| seat.is_correct) {
            for (input, (terms, tally)) in &mut Arc::make_mut(station).inbox {
                if !terms.due && self.is_from_correct(input) {
                    terms.lose_copies(*tally);
                }
            }
        }
    }

    pub(crate) fn is_from_correct(&self, input: &Input) -> bool {
        matches!(input, Input::Message(Address::Process(from), _) if self.spec.correct.contains(*from))
    }

    /// Moves the clock to the moment of `event`, which is about to happen.
    fn pass_time(&self, world: &mut World, event: &Event) -> Result<(), CheckError> {
        match event.input {
            _ if !self.is_timed() || !self.seats()[event.seat].is_correct => {}
            Input::Timer(timer) => Arc::make_mut(&mut world.environment).clock.fire(event.seat, timer),
            _ if world.is_after_gst() && !self.is_urgent(world, event) && self.next_urgent(world)?.is_none() => {
                Arc::make_mut(&mut world.environment).clock.wait()
            }
            _ => {}
        }
        Ok(())
    }

    fn set_timers(&self, World { stations, environment }: &mut World, seat: usize, set: &Timers) {
        if self.is_timed() && self.seats()[seat].is_correct {
            let is_pending = |timer| stations[seat].local.agenda.pending.contains(&Input::Timer(timer));
            Arc::make_mut(environment).clock.update(seat, set, is_pending);
        }
    }

    /// Notes the `eventually` properties that hold now, unless it is too late.
    fn note_claims(&self, world: &mut World) {
        if self.has_eventually && !world.has_panicked() && !self.is_overdue(world) {
            let views = self.views(world);
            let met = self.unmet(world).filter(|it| it.holds(&views)).map(|it| it.name).collect_vec();
            met.into_iter().for_each(|name| _ = Arc::make_mut(&mut world.environment).met.insert(name));
        }
    }

    fn post(&self, world: &mut World, sender: usize, sent: &Sent) -> Result<Vec<Post>, CheckError> {
        let (mut posts, is_after_gst) = (Vec::with_capacity(sent.len()), world.is_after_gst());
        for (place, (to, msg)) in sent.iter().enumerate() {
            if place == 0 || sent[place - 1].1 != *msg {
                for fact in self.network.facts_of(sender, msg)? {
                    Arc::make_mut(&mut world.environment).facts.insert(fact);
                }
            }
            for (seat, input, terms) in self.network.routes_when(sender, *to, msg, is_after_gst) {
                let entry = Arc::make_mut(&mut world.stations[seat]).inbox.entry(input.clone());
                entry.key().message().map_or(Ok(()), |(_, known)| audit_pair(known, msg))?;
                let bound = self.bound.filter(|_| !(self.has_eventually && terms.due));
                entry.or_default().0.add(terms, bound);
                posts.push((seat, input, terms));
            }
        }
        Ok(posts)
    }

    /// Makes a faulty process's message due to every correct one.
    fn relay(&self, world: &mut World, input: &Input, posts: &mut Vec<Post>) {
        for seat in 0..self.spec.correct.len() {
            if !world.count(seat, input).0.due {
                let (known, _): &mut (Terms, Tally) =
                    Arc::make_mut(&mut world.stations[seat]).inbox.entry(input.clone()).or_default();
                known.add(Terms::RELAYED, None);
                posts.push((seat, input.clone(), Terms::RELAYED));
            }
        }
    }

    /// An input in words: `"echo 1" from P4`, `timer Retry`.
    pub(crate) fn name(&self, seat: usize, input: &Input) -> String {
        match input {
            Input::Message(Address::Process(from), msg) => format!("\"{msg}\" from {from}"),
            Input::Message(_, msg) => format!("\"{msg}\" from an ideal layer"),
            Input::Timer(_) => format!("timer {}", self.actors[seat].text(input)),
            Input::Random(key, _) => format!("the draw of {} for \"{key}\"", self.actors[seat].text(input)),
            Input::Restart => "a restart".to_owned(),
            Input::Gst => "GST".to_owned(),
        }
    }
}

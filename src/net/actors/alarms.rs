//! The timers and random choices that an actor waits for.
//!
//! Their types need not be `Send`, so they stay on the thread that runs the actor, and end with it.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::time::{Duration, Instant};

use rand::Rng;
use stateright::actor::{Actor, Command};

use crate::Process;
use crate::net::guest::Alarm;

/// A timer that is further off never fires, and a clock could not hold its time.
const NEVER: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

thread_local! {
    /// Each run has threads of its own, so a process is one actor here.
    static BY_PROCESS: RefCell<HashMap<Process, Box<dyn Any>>> = RefCell::default();
}

/// Why an actor is woken.
pub(super) enum Cause<A: Actor> {
    Timer(A::Timer),
    Choice(A::Random),
}

enum Wish<A: Actor> {
    Timer(A::Timer),
    Choice(String, Vec<A::Random>),
}

pub(super) struct Alarms<A: Actor> {
    /// How many there have been. It names each, and does so alike when the actor is restored.
    count: u64,
    pending: Vec<(Instant, Alarm, Wish<A>)>,
}

impl<A: Actor + 'static> Alarms<A> {
    pub(super) fn of<T>(process: Process, access: impl FnOnce(&mut Self) -> T) -> T {
        BY_PROCESS.with_borrow_mut(|all| {
            let alarms = all.entry(process).or_insert_with(|| Box::new(Self { count: 0, pending: Vec::new() }));
            access(alarms.downcast_mut().expect("a process keeps its actor"))
        })
    }

    /// As in stateright's model, a timer or a choice replaces the one of the same name.
    pub(super) fn obey(&mut self, command: Command<A::Msg, A::Timer, A::Random, A::Storage>) {
        match command {
            Command::SetTimer(timer, range) => {
                self.cancel(&timer);
                let delay = if range.is_empty() { range.start } else { rand::rng().random_range(range) };
                self.add(delay.min(NEVER), 0, Wish::Timer(timer));
            }
            Command::CancelTimer(timer) => self.cancel(&timer),
            Command::ChooseRandom(key, choices) => {
                self.pending.retain(|(.., wish)| !matches!(wish, Wish::Choice(other, _) if *other == key));
                if !choices.is_empty() {
                    self.add(Duration::ZERO, rand::random_range(..choices.len()), Wish::Choice(key, choices));
                }
            }
            // The journal restores the whole state, and with it whatever would be saved.
            Command::Save(_) | Command::Send(..) => {}
        }
    }

    fn cancel(&mut self, timer: &A::Timer) {
        self.pending.retain(|(.., wish)| !matches!(wish, Wish::Timer(other) if other == timer));
    }

    fn add(&mut self, delay: Duration, choice: usize, wish: Wish<A>) {
        self.pending.push((Instant::now() + delay, Alarm { serial: self.count, choice }, wish));
        self.count += 1;
    }

    pub(super) fn next(&self) -> Option<(Instant, Alarm)> {
        self.pending.iter().map(|&(due, alarm, _)| (due, alarm)).min_by_key(|(due, _)| *due)
    }

    pub(super) fn take(&mut self, alarm: Alarm) -> Option<Cause<A>> {
        let place = self.pending.iter().position(|(_, pending, _)| pending.serial == alarm.serial)?;
        match self.pending.remove(place).2 {
            Wish::Timer(timer) => Some(Cause::Timer(timer)),
            Wish::Choice(_, choices) => choices.into_iter().nth(alarm.choice).map(Cause::Choice),
        }
    }
}

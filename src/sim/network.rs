//! The messages in flight, the order in which they arrive, and the clock.

use std::collections::VecDeque;

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::{Scheduler, seeds};
use crate::protocol::NodeMsg;
use crate::{Params, Process, ProcessSet};

#[derive(Clone, Debug)]
pub(super) struct Envelope<M = NodeMsg> {
    pub(super) from: Process,
    pub(super) to: Process,
    pub(super) msg: M,
    /// When it was sent, if the clock waits for it.
    pub(super) sent: Option<u32>,
}

/// The paper's asynchronous time: total time over the longest delay.
///
/// An order of arrivals fixes no times, so this takes the worst that fit it. Each arrival happens
/// as late as it can: one unit after the oldest message in flight between correct processes left.
#[derive(Default)]
struct Clock {
    now: u32,
    /// How many messages in flight left at `oldest`, and at each later time.
    in_flight: VecDeque<u32>,
    oldest: u32,
}

impl Clock {
    fn send(&mut self) -> u32 {
        let age = (self.now - self.oldest) as usize;
        if self.in_flight.len() <= age {
            self.in_flight.resize(age + 1, 0);
        }
        self.in_flight[age] += 1;
        self.now
    }

    fn arrive(&mut self, sent: u32) {
        while self.in_flight.front() == Some(&0) {
            self.in_flight.pop_front();
            self.oldest += 1;
        }
        self.now = self.oldest + 1;
        self.in_flight[(sent - self.oldest) as usize] -= 1;
    }
}

/// A scheduler sees who sends to whom, and nothing else.
pub(super) struct Network<M = NodeMsg> {
    params: Params,
    scheduler: Scheduler,
    rng: ChaCha8Rng,
    prompt: Vec<Envelope<M>>,
    /// These arrive only when `prompt` is empty.
    slow: Vec<Envelope<M>>,
    /// The victims, or one side of the cut.
    side: ProcessSet,
    /// Arrivals until `side` is drawn again.
    patience: u32,
    /// Messages that were parked and have come within the horizon. They have arrived, so they go first.
    pub(super) due: Vec<Envelope<M>>,
    pub(super) arrivals: u64,
    clock: Clock,
}

impl<M> Network<M> {
    pub(super) fn new(params: Params, scheduler: Scheduler, rng: ChaCha8Rng) -> Self {
        let (prompt, slow, due, clock) = Default::default();
        Self { params, scheduler, rng, prompt, slow, side: ProcessSet::EMPTY, patience: 0, due, arrivals: 0, clock }
    }

    pub(super) fn now(&self) -> u32 {
        self.clock.now
    }

    /// The envelope of a message that leaves now. The clock waits for it if it is between `correct` processes.
    pub(super) fn stamp(&mut self, from: Process, to: Process, msg: M, correct: ProcessSet) -> Envelope<M> {
        Envelope { from, to, msg, sent: (correct.contains(from) && correct.contains(to)).then(|| self.clock.send()) }
    }

    pub(super) fn push(&mut self, envelope: Envelope<M>) {
        let (from, to) = (self.side.contains(envelope.from), self.side.contains(envelope.to));
        let is_slow = if self.scheduler == Scheduler::Starve { from || to } else { from != to };
        if is_slow { &mut self.slow } else { &mut self.prompt }.push(envelope);
    }

    /// The next message to hand to its recipient.
    pub(super) fn pop(&mut self) -> Option<Envelope<M>> {
        self.due.pop().or_else(|| {
            let mut envelope = self.choose()?;
            self.arrivals += 1;
            envelope.sent.take().into_iter().for_each(|sent| self.clock.arrive(sent));
            Some(envelope)
        })
    }

    fn choose(&mut self) -> Option<Envelope<M>> {
        if self.scheduler != Scheduler::Random {
            if self.patience == 0 {
                self.redraw();
            }
            self.patience -= 1;
        }
        let pool = if self.prompt.is_empty() { &mut self.slow } else { &mut self.prompt };
        (!pool.is_empty()).then(|| pool.swap_remove(self.rng.random_range(0..pool.len() as u32) as usize))
    }

    fn redraw(&mut self) {
        let n = self.params.n();
        let size = if self.scheduler == Scheduler::Starve {
            self.params.t().max(1)
        } else {
            self.rng.random_range(1..=n.div_ceil(2))
        };
        self.side = seeds::some_of(self.params.everyone(), size, &mut self.rng);
        // From about one A-Cast by every process to several rounds.
        self.patience = (n.pow(3) as u32) << self.rng.random_range(1..8u32);
        let in_flight = [std::mem::take(&mut self.prompt), std::mem::take(&mut self.slow)];
        in_flight.into_iter().flatten().for_each(|envelope| self.push(envelope));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_takes_a_unit_for_each_hop_unless_it_overtakes_a_slow_message() {
        for (overtakes, duration) in [(false, 5), (true, 1)] {
            let mut clock = Clock::default();
            let slow = overtakes.then(|| clock.send());
            for _ in 0..5 {
                let sent = clock.send();
                clock.arrive(sent);
            }
            slow.into_iter().for_each(|sent| clock.arrive(sent));
            assert_eq!(clock.now, duration);
        }
    }
}

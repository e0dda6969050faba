//! Seeded random runs of a case, for the tests that back its restrictions.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::record::{Record, Recorded};
use crate::address::Address;
use crate::check::Spec;
use crate::protocol::layer::{Layer, LayerActor, Outbox, Reading, Target};
use crate::{Process, ProcessSet};

/// A process at one moment of a run.
pub(super) struct Moment<L: Layer> {
    pub(super) process: Process,
    pub(super) layer: L,
    pub(super) state: L::State,
    /// All that it has sent so far.
    pub(super) sent: Vec<L::Msg>,
}

impl<L: Layer> Moment<L> {
    /// Its state after these messages, and what it sends on them.
    pub(super) fn after(&self, from: Address, messages: &[L::Msg]) -> (L::State, Vec<L::Msg>) {
        let (mut state, mut out) = (self.state.clone(), Outbox::default());
        for msg in messages {
            let _ = self.layer.receive(self.process, &mut state, from, msg, &mut out);
        }
        (state, out.into_iter().map(|(_, msg)| msg).collect())
    }
}

impl<L: Layer<State: PartialEq>, R: Record<L::Msg>> Moment<Recorded<L, R>> {
    pub(super) fn ignores(&self, from: Process, msg: &L::Msg) -> bool {
        let (state, sent) = self.after(Address::Process(from), std::slice::from_ref(msg));
        state.own == self.state.own && sent.is_empty()
    }
}

/// Every moment of `runs` runs. Offers come regardless of their conditions and slots, and one in
/// ten is withheld.
pub(super) fn moments<L: Layer, S>(spec: &S, runs: u64) -> Vec<Moment<L>>
where
    S: Spec<Actor = LayerActor<L>>,
    LayerActor<L>: stateright::actor::Actor<Msg = L::Msg>,
{
    let (correct, mut moments) = (spec.correct(), Vec::new());
    for seed in 0..runs {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut flight = Vec::new();
        for offer in spec.offers().into_iter().filter(|_| rng.random_bool(0.9)) {
            flight.extend((offer.to & correct).iter().map(|to| (to, offer.from, offer.msg.clone())));
        }
        let mut latest: Vec<(L::State, Vec<L::Msg>)> = Vec::new();
        let mut record = |process: Process, (state, sent): &mut (L::State, Vec<_>), out: Outbox<L::Msg>| {
            let mut mail = Vec::new();
            for (target, msg) in out {
                let recipients = match target {
                    Target::One(to) => correct & to.into(),
                    Target::Each | Target::ACast => correct,
                    Target::Host => ProcessSet::EMPTY,
                };
                mail.extend(recipients.iter().map(|to| (to, Address::Process(process), msg.clone())));
                sent.push(msg);
            }
            moments.push(Moment { process, layer: spec.actor(process).0, state: state.clone(), sent: sent.clone() });
            mail
        };
        for process in correct.iter() {
            let mut out = Outbox::default();
            latest.push((spec.actor(process).0.start(process, &mut out), Vec::new()));
            flight.extend(record(process, &mut latest[process.index()], out));
        }
        let mut deferred = Vec::new();
        while let Some((to, from, msg)) = {
            flight.shuffle(&mut rng);
            flight.pop()
        } {
            let (local, mut out) = (&mut latest[to.index()], Outbox::default());
            if spec.actor(to).0.receive(to, &mut local.0, from, &msg, &mut out) == Reading::Later {
                deferred.push((to, from, msg));
            } else {
                flight.extend(record(to, local, out));
                flight.append(&mut deferred);
            }
        }
    }
    moments
}

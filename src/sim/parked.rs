//! The messages that lie beyond one node's horizon, which its host holds back.

use super::network::Envelope;

/// `L` names a lane.
pub(super) struct Parked<M, L> {
    /// Each with its lane and position.
    envelopes: Vec<(Envelope<M>, (L, u32))>,
    /// For each lane, the first position held.
    firsts: Vec<(L, u32)>,
}

impl<M, L> Default for Parked<M, L> {
    fn default() -> Self {
        Self { envelopes: Vec::new(), firsts: Vec::new() }
    }
}

impl<M, L: Copy + Eq> Parked<M, L> {
    pub(super) fn is_empty(&self) -> bool {
        self.envelopes.is_empty()
    }

    pub(super) fn push(&mut self, envelope: Envelope<M>, (lane, position): (L, u32)) {
        match self.firsts.iter_mut().find(|(known, _)| *known == lane) {
            Some((_, first)) => *first = position.min(*first),
            None => self.firsts.push((lane, position)),
        }
        self.envelopes.push((envelope, (lane, position)));
    }

    /// Moves what now lies before its lane's `horizon` to `due`.
    pub(super) fn release(&mut self, horizon: impl Fn(L) -> u32, due: &mut Vec<Envelope<M>>) {
        if self.firsts.iter().any(|&(lane, first)| first < horizon(lane)) {
            for (envelope, place @ (lane, position)) in std::mem::take(self).envelopes {
                if position < horizon(lane) { due.push(envelope) } else { self.push(envelope, place) }
            }
        }
    }
}

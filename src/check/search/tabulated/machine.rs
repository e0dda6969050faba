//! One process as a table, in which states with the same future are one state.

use super::bits::Bits;
use super::compile::Automaton;
use super::mail::{MailId, Mails, NOTHING};
use crate::check::search::budget::{Budget, Stop};
use crate::check::step::Interner;

/// The number of a state of a [`Machine`]. Successors have lower numbers.
pub(super) type Local = u32;

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) struct Edge {
    pub(super) to: Local,
    pub(super) mail: MailId,
}

/// All that tells a state from another.
#[derive(Clone, Eq, Hash, PartialEq)]
struct Signature<const W: usize> {
    view: u32,
    now: Bits<W>,
    edges: Box<[Edge]>,
}

pub(super) struct Row<const W: usize> {
    pub(super) view: u32,
    /// The letters that have an effect here.
    pub(super) now: Bits<W>,
    /// Those of them that another process or a property can notice.
    pub(super) loud: Bits<W>,
    /// Those that have one here or after silent steps.
    pub(super) soon: Bits<W>,
    /// Those that have one here or in any later state.
    pub(super) live: Bits<W>,
    /// All that the process may still send.
    pub(super) future: MailId,
    first_edge: usize,
}

pub(super) struct Machine<const W: usize> {
    pub(super) first: Local,
    /// What it sends on starting.
    pub(super) greeting: MailId,
    pub(super) rows: Vec<Row<W>>,
    edges: Vec<Edge>,
    pub(super) mails: Mails<W>,
}

impl<const W: usize> Machine<W> {
    /// `order` has successors first, and `mail_of` translates an edge's `sends`. A step on a
    /// `contested` letter is kept even if it changes nothing here, for it may fix a slot.
    pub(super) fn minimise(
        automaton: &Automaton,
        order: &[u32],
        mails: Mails<W>,
        mail_of: &[MailId],
        contested: Bits<W>,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let mut signatures = Interner::<Signature<W>>::default();
        let mut merged = vec![0; order.len()];
        for &state in order {
            budget.check()?;
            let raw = || automaton[state as usize].edges.iter();
            let signature = Signature {
                view: automaton[state as usize].view,
                now: raw().map(|edge| usize::from(edge.letter)).collect(),
                edges: raw()
                    .map(|edge| Edge { to: merged[edge.to as usize], mail: mail_of[edge.sends as usize] })
                    .collect(),
            };
            // If it is equivalent to a successor, all its other successors come before that one.
            let latest = signature.edges.iter().map(|edge| edge.to).max();
            merged[state as usize] = latest
                .filter(|&to| signature.idles_into(to, &signatures[to as usize], contested))
                .unwrap_or_else(|| signatures.insert_full(signature).0 as Local);
        }
        let mut machine = Self { first: merged[0], greeting: mail_of[0], rows: Vec::new(), edges: Vec::new(), mails };
        signatures.into_iter().try_for_each(|signature| budget.check().map(|()| machine.push(&signature)))?;
        Ok(machine)
    }

    fn push(&mut self, Signature { view, now, edges }: &Signature<W>) {
        let mut row = Row {
            view: *view,
            now: *now,
            loud: Bits::EMPTY,
            soon: *now,
            live: *now,
            future: NOTHING,
            first_edge: self.edges.len(),
        };
        for (letter, edge) in now.iter().zip(edges) {
            let next = &self.rows[edge.to as usize];
            row.live |= next.live;
            if edge.mail == NOTHING && next.view == *view {
                row.soon |= next.soon;
            } else {
                row.loud.insert(letter);
            }
            let onward = self.mails.union(edge.mail, next.future);
            row.future = self.mails.union(row.future, onward);
        }
        self.edges.extend(edges);
        self.rows.push(row);
    }

    pub(super) fn row(&self, state: Local) -> &Row<W> {
        &self.rows[state as usize]
    }

    pub(super) fn edge(&self, state: Local, letter: usize) -> Option<Edge> {
        let row = self.row(state);
        row.now.contains(letter).then(|| self.edges[row.first_edge + row.now.rank(letter)])
    }

    pub(super) fn all_edges(&self) -> &[Edge] {
        &self.edges
    }

    pub(super) fn edges(&self, state: Local) -> impl Iterator<Item = (usize, Edge)> {
        let row = self.row(state);
        row.now.iter().zip(self.edges[row.first_edge..].iter().copied())
    }
}

impl<const W: usize> Signature<W> {
    /// Whether this state is `next` but for silent steps into `next`.
    fn idles_into(&self, to: Local, next: &Self, contested: Bits<W>) -> bool {
        if self.view != next.view {
            return false;
        }
        let idle = Edge { to, mail: NOTHING };
        let steps = self.now.iter().zip(&self.edges);
        let real = steps.filter(|&(letter, edge)| *edge != idle || contested.contains(letter));
        real.eq(next.now.iter().zip(&next.edges))
    }
}

//! What is in flight, and what steps add to it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::bits::Bits;
use super::outline::Output;
use crate::check::step::Interner;

/// The letters that can reach one process, and those of them that are sure to.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) struct Inbox<const W: usize> {
    pub(super) available: Bits<W>,
    pub(super) due: Bits<W>,
}

/// An inbox for each process, and the facts.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(super) struct Mail<const W: usize> {
    pub(super) inboxes: SmallVec<[Inbox<W>; 5]>,
    pub(super) facts: Bits<W>,
}

impl<const W: usize> Mail<W> {
    pub(super) fn empty(processes: usize) -> Self {
        let inbox = Inbox { available: Bits::EMPTY, due: Bits::EMPTY };
        Self { inboxes: smallvec::smallvec![inbox; processes], facts: Bits::EMPTY }
    }

    pub(super) fn add(&mut self, output: Output) {
        match output {
            Output::Fact(fact) => self.facts.insert(fact),
            Output::Letter { to, letter, due } => {
                self.inboxes[to].available.insert(letter);
                if due {
                    self.inboxes[to].due.insert(letter);
                }
            }
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.facts |= other.facts;
        for (inbox, more) in self.inboxes.iter_mut().zip(&other.inboxes) {
            inbox.available |= more.available;
            inbox.due |= more.due;
        }
    }
}

/// The number of an interned [`Mail`].
pub(super) type MailId = u32;

/// The empty mail.
pub(super) const NOTHING: MailId = 0;

/// The mails that one process can send.
pub(super) struct Mails<const W: usize> {
    known: Interner<Mail<W>>,
    unions: FxHashMap<(MailId, MailId), MailId>,
}

impl<const W: usize> Mails<W> {
    pub(super) fn new(processes: usize) -> Self {
        Self { known: Interner::from_iter([Mail::empty(processes)]), unions: FxHashMap::default() }
    }

    pub(super) fn intern(&mut self, mail: Mail<W>) -> MailId {
        self.known.insert_full(mail).0 as MailId
    }

    pub(super) fn find(&self, mail: &Mail<W>) -> Option<MailId> {
        self.known.get_index_of(mail).map(|id| id as MailId)
    }

    pub(super) fn len(&self) -> usize {
        self.known.len()
    }

    #[inline]
    pub(super) fn union(&mut self, a: MailId, b: MailId) -> MailId {
        if a == b || a == NOTHING || b == NOTHING { a.max(b) } else { self.proper_union(a, b) }
    }

    fn proper_union(&mut self, a: MailId, b: MailId) -> MailId {
        *self.unions.entry((a.min(b), a.max(b))).or_insert_with(|| {
            let mut mail = self.known[a as usize].clone();
            mail.merge(&self.known[b as usize]);
            self.known.insert_full(mail).0 as MailId
        })
    }
}

impl<const W: usize> std::ops::Index<MailId> for Mails<W> {
    type Output = Mail<W>;

    fn index(&self, id: MailId) -> &Mail<W> {
        &self.known[id as usize]
    }
}

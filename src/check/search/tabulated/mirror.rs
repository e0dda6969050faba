//! The proof that a case does not notice a [`Swap`].
//!
//! Nothing is declared: a swap counts only if it maps every table, offer and healing step onto its counterpart.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::bits::Bits;
use super::machine::Local;
use super::mail::{Inbox, Mail};
use super::outline::Item;
use super::swap::Swap;
use super::tables::Tables;

impl Swap {
    pub(super) fn mail<const W: usize>(&self, mail: &Mail<W>) -> Mail<W> {
        let rename = |set: Bits<W>, names: &[usize]| set.iter().map(|member| names[member]).collect();
        let inbox = |to| {
            let (Inbox { available, due }, names) = (mail.inboxes[self.image(to)], &self.letters[self.image(to)]);
            Inbox { available: rename(available, names), due: rename(due, names) }
        };
        Mail { inboxes: (0..mail.inboxes.len()).map(inbox).collect(), facts: rename(mail.facts, &self.facts) }
    }

    /// For each process, the image of each of its states, if this is a symmetry.
    pub(super) fn prove<const W: usize>(&self, tables: &Tables<W>) -> Option<Vec<Vec<Local>>> {
        let prove = |process: usize| {
            let (own, image) = (&tables.processes[process], &tables.processes[self.image(process)]);
            let holds = self.keeps_offers(&tables.environment.items, process)
                && own.healing.maps_into(&image.healing, &self.views[process]);
            holds.then(|| self.states(tables, process))?
        };
        (0..tables.processes.len()).map(prove).collect()
    }

    fn keeps_offers(&self, items: &[Vec<Item>], process: usize) -> bool {
        let identity = (0..self.facts.len()).collect_vec();
        let shape = |item: &Item, letter: usize, facts: &[usize]| {
            (letter, item.choice, item.total, item.may.renamed(facts), item.must.renamed(facts))
        };
        let renamed = items[process].iter().map(|item| shape(item, self.letters[process][item.letter], &self.facts));
        renamed.sorted().eq(items[self.image(process)].iter().map(|item| shape(item, item.letter, &identity)).sorted())
    }

    /// Walks a machine and its image in step. The image is walked in its turn, so it has no other edges.
    fn states<const W: usize>(&self, tables: &Tables<W>, process: usize) -> Option<Vec<Local>> {
        let (own, image) = (&tables.processes[process].machine, &tables.processes[self.image(process)].machine);
        let mut mails = FxHashMap::default();
        let mut sends_alike = |ours, theirs| {
            *mails.entry((ours, theirs)).or_insert_with(|| self.mail(&own.mails[ours]) == image.mails[theirs])
        };
        let mut images = vec![None; own.rows.len()];
        images[own.first as usize] = sends_alike(own.greeting, image.greeting).then_some(image.first);
        for state in (0..own.rows.len() as Local).rev() {
            let twin = images[state as usize]?;
            let looks_alike = self.views[process][own.row(state).view as usize] == image.row(twin).view;
            if !looks_alike {
                return None;
            }
            for (letter, edge) in own.edges(state) {
                let mirrored = image.edge(twin, self.letters[process][letter])?;
                if *images[edge.to as usize].get_or_insert(mirrored.to) != mirrored.to
                    || !sends_alike(edge.mail, mirrored.mail)
                {
                    return None;
                }
            }
        }
        images.into_iter().collect()
    }
}

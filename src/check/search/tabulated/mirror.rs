//! The proof that a case does not notice a [`Swap`].
//!
//! Nothing is taken on trust: a swap counts only if it maps the start, and every table, offer, slot and
//! healing step, onto its counterpart. What it makes of states, views and choices is found on the way.

use itertools::Itertools;

use super::bits::Bits;
use super::environment::Environment;
use super::machine::Local;
use super::mail::{Inbox, Mail};
use super::swap::Swap;
use super::tables::Tables;

/// A swap that is a symmetry.
pub(super) struct Mirror {
    pub(super) swap: Swap,
    pub(super) choices: Vec<usize>,
    /// By process, into the numbers of its image.
    pub(super) states: Vec<Vec<Local>>,
    pub(super) views: Vec<Vec<u32>>,
}

pub(super) fn renamed<const W: usize>(set: Bits<W>, names: &[usize]) -> Bits<W> {
    set.iter().map(|member| names[member]).collect()
}

impl Swap {
    pub(super) fn mail<const W: usize>(&self, mail: &Mail<W>) -> Mail<W> {
        let inbox = |to| {
            let (Inbox { available, due }, names) = (mail.inboxes[self.image(to)], &self.letters[self.image(to)]);
            Inbox { available: renamed(available, names), due: renamed(due, names) }
        };
        Mail { inboxes: (0..mail.inboxes.len()).map(inbox).collect(), facts: renamed(mail.facts, &self.facts) }
    }

    pub(super) fn prove<const W: usize>(&self, tables: &Tables<W>) -> Option<Mirror> {
        let greetings = tables.greetings();
        let choices = (self.mail(&greetings) == greetings).then(|| self.choices(&tables.environment))??;
        let walks = (0..tables.processes.len()).map(|process| self.walk(tables, process));
        let (states, views) = walks.collect::<Option<_>>()?;
        Some(Mirror { swap: self.clone(), choices, states, views })
    }

    /// The image of each choice, if the offers and the slots have their counterparts.
    fn choices<const W: usize>(&self, Environment { items, rivals, .. }: &Environment<W>) -> Option<Vec<usize>> {
        let identity = (0..self.facts.len()).collect_vec();
        // The offers of each choice, and last those that have none.
        let mut ours = vec![Vec::new(); rivals.len() + 1];
        let mut theirs = ours.clone();
        for (process, item) in
            items.iter().enumerate().flat_map(|(process, own)| own.iter().map(move |it| (process, it)))
        {
            let terms = |facts| (item.total, item.may.renamed(facts), item.must.renamed(facts));
            let group = item.choice.unwrap_or(rivals.len());
            ours[group].push((self.image(process), self.letters[process][item.letter], terms(&self.facts)));
            theirs[group].push((process, item.letter, terms(&identity)));
        }
        ours.iter_mut().chain(&mut theirs).for_each(|offers: &mut Vec<_>| offers.sort());
        let (is_rest_alike, mut free) = (ours.pop() == theirs.pop(), (0..rivals.len()).collect_vec());
        let claim = |offers: &Vec<_>| Some(free.remove(free.iter().position(|&other| theirs[other] == *offers)?));
        let choices: Vec<_> = ours.iter().map(claim).collect::<Option<_>>()?;
        let keeps_slot = |(&others, &image): (&Bits<W>, &usize)| renamed(others, &choices) == rivals[image];
        (is_rest_alike && rivals.iter().zip(&choices).all(keeps_slot)).then_some(choices)
    }

    /// Walks a machine and its image in step, and finds the images of its states and views. Enough rounds of
    /// the swap bring every letter back, and so every state: hence no two have one image, and it has no other edges.
    fn walk<const W: usize>(&self, tables: &Tables<W>, process: usize) -> Option<(Vec<Local>, Vec<u32>)> {
        let (table, other) = (&tables.processes[process], &tables.processes[self.image(process)]);
        let (own, image) = (&table.machine, &other.machine);
        let (mut states, mut mails) = (vec![None; own.rows.len()], vec![None; own.mails.len()]);
        let mut views = vec![None; own.rows.iter().map(|row| row.view as usize).max()? + 1];
        states[own.first as usize] = Some(image.first);
        for state in (0..own.rows.len() as Local).rev() {
            let twin = states[state as usize]?;
            let (view, shown) = (own.row(state).view, image.row(twin).view);
            if *views[view as usize].get_or_insert(shown) != shown
                || (table.panicked == Some(view)) != (other.panicked == Some(shown))
            {
                return None;
            }
            for (letter, edge) in own.edges(state) {
                let mirrored = image.edge(twin, self.letters[process][letter])?;
                let mail = mails[edge.mail as usize]
                    .get_or_insert_with(|| image.mails.find(&self.mail(&own.mails[edge.mail])));
                if *states[edge.to as usize].get_or_insert(mirrored.to) != mirrored.to || *mail != Some(mirrored.mail) {
                    return None;
                }
            }
        }
        let views = views.into_iter().map(Option::unwrap_or_default).collect_vec();
        let states = states.into_iter().collect::<Option<_>>()?;
        table.healing.maps_into(&other.healing, &views).then_some((states, views))
    }
}

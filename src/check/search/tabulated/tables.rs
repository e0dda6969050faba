//! Everything that the search knows about a case before it starts.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::audit::{Breach, audit};
use super::bits::Bits;
use super::confluence::{eager_letters, rival_letters};
use super::environment::{Environment, Needs};
use super::likeness::Likeness;
use super::machine::{Local, Machine};
use super::mail::{Mail, Mails};
use super::outline::{Outline, Output, ProcessOutline};
use super::visibility::Healing;

/// One correct process.
pub(super) struct Table<const W: usize> {
    pub(super) machine: Machine<W>,
    pub(super) likeness: Likeness<W>,
    pub(super) healing: Healing,
    pub(super) contested: Bits<W>,
    /// By state: the confluent letters.
    pub(super) eager: Vec<Bits<W>>,
    /// By state.
    pub(super) needs: Vec<Needs<W>>,
}

pub(super) struct Tables<const W: usize> {
    pub(super) processes: Vec<Table<W>>,
    pub(super) environment: Environment<W>,
}

impl<const W: usize> Tables<W> {
    /// Fails with the process that breaks an assumption.
    pub(super) fn new(outline: &mut Outline, healing: Vec<Healing>) -> Result<Self, (usize, Breach)> {
        let processes = std::mem::take(&mut outline.processes);
        let environment = Environment::new(processes.iter().map(|process| process.items.clone()).collect(), outline);
        let letters: Vec<_> = processes.iter().map(|process| process.letters).collect();
        let machines = Self::machines(processes, &environment)?;
        let rivals_of =
            |to: usize| rival_letters(&machines, to, letters[to], &environment.items[to], &environment.rivals);
        let rivals: Vec<_> = (0..machines.len()).into_par_iter().map(rivals_of).collect();
        let analyse = |(process, (mut machine, healing)): (usize, (Machine<W>, Healing))| {
            let likeness = Likeness::new(&machine, letters[process]);
            let contested = environment.contested(process);
            let eager = eager_letters(&mut machine, &likeness, &rivals[process], contested, &healing);
            let mut known = FxHashMap::default();
            let needs = machine
                .rows
                .iter()
                .map(|row| *known.entry(row.live).or_insert_with(|| environment.needs(process, row.live)));
            Table { needs: needs.collect(), machine, likeness, healing, contested, eager }
        };
        let processes = machines.into_par_iter().zip(healing).enumerate().map(analyse).collect();
        Ok(Self { processes, environment })
    }

    fn machines(
        processes: Vec<ProcessOutline>,
        environment: &Environment<W>,
    ) -> Result<Vec<Machine<W>>, (usize, Breach)> {
        let count = processes.len();
        let mut everything = Mail::<W>::empty(count);
        for (to, process) in processes.iter().enumerate() {
            process.outputs.iter().flatten().for_each(|&output| everything.add(output));
            for item in &process.items {
                everything.add(Output::Letter { to, letter: item.letter, due: item.total || item.can_be_forced() });
            }
        }
        let check = |(index, process): (usize, &ProcessOutline)| {
            audit(&process.automaton, everything.inboxes[index].due).map_err(|breach| (index, breach))
        };
        let audits: Vec<_> = processes.par_iter().enumerate().map(check).collect();
        let audits = audits.into_iter().collect::<Result<Vec<_>, _>>()?;
        let minimise = |(index, process): (usize, ProcessOutline)| {
            let mut mails = Mails::new(count);
            let mail_of = |outputs: &Vec<Output>| {
                let mut mail = Mail::empty(count);
                // Sending what its recipient never reads is no event.
                let is_read = |output: &&Output| !matches!(**output, Output::Letter { to, letter, .. } if !audits[to].1.contains(letter));
                outputs.iter().filter(is_read).for_each(|&output| mail.add(output));
                mails.intern(mail)
            };
            let mail_of: Vec<_> = process.outputs.iter().map(mail_of).collect();
            Machine::minimise(&process.automaton, &audits[index].0, mails, &mail_of, environment.contested(index))
        };
        Ok(processes.into_par_iter().enumerate().map(minimise).collect())
    }
}

impl<const W: usize> Table<W> {
    /// The live ones of `letters`, each as the lowest of its class.
    pub(super) fn canonical(&self, state: Local, letters: Bits<W>) -> Bits<W> {
        self.likeness.canonical(state, letters & self.machine.row(state).live)
    }
}

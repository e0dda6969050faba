//! Everything that the search knows about a case before it starts.

use rayon::prelude::*;

use super::audit::{Breach, audit};
use super::bits::Bits;
use super::confluence::{eager_letters, rival_letters};
use super::environment::{Environment, Needs};
use super::likeness::Likeness;
use super::machine::{Local, Machine};
use super::mail::{Mail, Mails};
use super::outline::{Outline, Output, ProcessOutline};
use super::visibility::Healing;
use crate::check::search::budget::{Budget, Stop};

/// Why there are no tables.
pub(super) enum Refusal {
    Stopped(Stop),
    /// The process at this seat breaks an assumption.
    Breach(usize, Breach),
}

/// One correct process.
pub(super) struct Table<const W: usize> {
    pub(super) machine: Machine<W>,
    pub(super) likeness: Likeness<W>,
    pub(super) healing: Healing,
    pub(super) contested: Bits<W>,
    /// The number of its view after a panic.
    pub(super) panicked: Option<u32>,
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
    pub(super) fn new(outline: &mut Outline, healing: Vec<Healing>, budget: &Budget) -> Result<Self, Refusal> {
        let processes = std::mem::take(&mut outline.processes);
        let environment = Environment::new(processes.iter().map(|process| process.items.clone()).collect(), outline);
        let (letters, panicked): (Vec<_>, Vec<_>) = processes.iter().map(|it| (it.letters, it.panicked)).unzip();
        let contested: Vec<Bits<W>> =
            processes.iter().map(|process| process.contested.iter().copied().collect()).collect();
        let machines = Self::machines(processes, &contested, budget)?;
        let rivals_of =
            |to: usize| rival_letters(&machines, to, letters[to], &environment.items[to], &environment.rivals);
        let rivals: Vec<_> = (0..machines.len()).into_par_iter().map(rivals_of).collect();
        let analyse = |(process, (mut machine, healing)): (usize, (Machine<W>, Healing))| {
            let likeness = Likeness::new(&machine, budget)?;
            let contested = contested[process];
            let eager = eager_letters(&mut machine, &likeness, &rivals[process], contested, &healing, budget)?;
            let needs = environment.needs(process);
            let needs = machine.rows.iter().map(|row| needs(row.live));
            Ok(Table {
                needs: needs.collect(),
                machine,
                likeness,
                healing,
                contested,
                panicked: panicked[process],
                eager,
            })
        };
        let processes = machines.into_par_iter().zip(healing).enumerate().map(analyse).collect::<Result<_, _>>();
        Ok(Self { processes: processes.map_err(Refusal::Stopped)?, environment })
    }

    /// All that is sent on starting.
    pub(super) fn greetings(&self) -> Mail<W> {
        let mut all = Mail::empty(self.processes.len());
        self.processes.iter().for_each(|Table { machine, .. }| all.merge(&machine.mails[machine.greeting]));
        all
    }

    fn machines(
        processes: Vec<ProcessOutline>,
        contested: &[Bits<W>],
        budget: &Budget,
    ) -> Result<Vec<Machine<W>>, Refusal> {
        let count = processes.len();
        let check = |(index, process): (usize, &ProcessOutline)| {
            audit::<W>(process).map_err(|breach| Refusal::Breach(index, breach))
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
            Machine::minimise(&process.automaton, &audits[index].0, mails, &mail_of, contested[index], budget)
        };
        processes.into_par_iter().enumerate().map(minimise).collect::<Result<_, _>>().map_err(Refusal::Stopped)
    }
}

impl<const W: usize> Table<W> {
    /// The live ones of `letters`, each as the lowest of its class.
    pub(super) fn canonical(&self, state: Local, letters: Bits<W>) -> Bits<W> {
        self.likeness.canonical(state, letters & self.machine.row(state).live)
    }
}

//! Compiles the actors of a case together: what one can send is a letter of another.

use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use rayon::prelude::*;

use super::compile::{Compiled, Compiler, check_width};
use crate::check::search::budget::{Budget, LONGEST_TURN};
use crate::check::search::findings::Halt;
use crate::check::search::growth::Growth;
use crate::check::search::options::Search;
use crate::check::step::{Set, System};

/// The compiling of one case, which can be done a little at a time.
pub(crate) struct Tabulation {
    system: Arc<System>,
    compilers: Vec<Compiler>,
}

impl Tabulation {
    pub(in crate::check::search) fn start(system: &Arc<System>) -> Result<Self, Halt> {
        let own = [(system.spec.restarts > 0, "it has restarts"), (system.spec.gossips, "it has gossip")];
        if let Some(cause) =
            system.needs_exact_search().or(own.into_iter().find_map(|(applies, it)| applies.then_some(it)))
        {
            return Err(Halt::Declined(cause.to_owned()));
        }
        let compilers = (0..system.seats().len()).map(|seat| Compiler::start(system, seat)).try_collect()?;
        Ok(Self { system: Arc::clone(system), compilers })
    }

    /// Compiles on every thread, at the budget's expense.
    pub(in crate::check::search) fn finish(&mut self, budget: &Budget) -> Result<(), Halt> {
        while !self.exchange()? {
            let mut results = vec![Ok(()); self.compilers.len()];
            rayon::scope_fifo(|scope| {
                for (compiler, result) in self.compilers.iter_mut().zip(&mut results) {
                    compiler.take_turns(scope, &self.system, budget, result);
                }
            });
            // The first failure is the same whichever thread is faster.
            results.into_iter().try_collect::<_, (), _>()?;
        }
        Ok(())
    }

    /// Compiles for about `calls` calls of a handler, and says whether it is done.
    pub(in crate::check::search) fn advance(&mut self, mut calls: u64) -> Result<bool, Halt> {
        let deadline = Instant::now() + LONGEST_TURN;
        while !self.exchange()? {
            if calls == 0 || Instant::now() > deadline {
                return Ok(false);
            }
            let share = calls.div_ceil(self.compilers.len() as u64);
            for compiler in &mut self.compilers {
                let mut spent = 0;
                compiler.extend(&self.system, |_, letters| {
                    let goes_on = spent < share && Instant::now() <= deadline;
                    spent += letters as u64;
                    Ok(goes_on)
                })?;
                calls = calls.saturating_sub(spent);
            }
        }
        Ok(true)
    }

    /// Passes on what has been sent, and the offers that this makes available. It says whether the tables are complete.
    fn exchange(&mut self) -> Result<bool, Halt> {
        let facts: Set = self.compilers.iter().flat_map(|compiler| compiler.gates.facts.iter()).collect();
        for seat in 0..self.compilers.len() {
            self.compilers[seat].gates.unlock(&self.system, &facts);
            for ((to, input, terms), recurs) in self.compilers[seat].gates.posts() {
                self.compilers[to].gates.expect(seat, input, terms, recurs);
            }
        }
        self.compilers.iter().try_for_each(|it| check_width(&it.gates.letters))?;
        Ok(self.compilers.iter().all(Compiler::is_done))
    }

    /// The states that [`Self::finish`] has counted.
    pub(super) fn paid(&self) -> u64 {
        self.compilers.iter().map(Compiler::visited).sum::<usize>() as u64
    }

    pub(super) fn growth(&self) -> Growth {
        let depth = self.compilers.iter().map(Compiler::depth).max().unwrap_or(0);
        let tables = self.compilers.iter().map(|compiler| (&*compiler.table, &compiler.gates.letters));
        Growth::new((Search::Tabulated, depth, 0), &self.system, tables)
    }

    pub(super) fn into_tables(self) -> (Arc<System>, Vec<Compiled>) {
        // Freeing the actors' states takes a while.
        (self.system, self.compilers.into_par_iter().map(Compiler::into_compiled).collect())
    }
}

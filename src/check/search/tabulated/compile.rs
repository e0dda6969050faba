//! Runs each real handler once on every (state, letter) that could ever meet.
//!
//! An actor's alphabet is all that it is offered, all that any actor sends it from any state, and its
//! own timers and random outcomes. So it covers every run, and much that no run reaches.

use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use rayon::prelude::*;

use crate::check::describe::CheckError;
use crate::check::search::alphabet::Alphabet;
use crate::check::search::budget::{Budget, LONGEST_TURN, Stop};
use crate::check::search::findings::{ENDLESS, Halt};
use crate::check::search::growth::Growth;
use crate::check::search::options::Search;
use crate::check::step::{AnyValue, Hints, Input, Interner, Outcome, Sent, System, Table};

/// The most letters of one actor, and the most conditions and choices of one case.
pub(super) const MAX_LETTERS: usize = 512;

/// The target of a message that is handed back.
pub(super) const DEFERRED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct RawEdge {
    pub(super) letter: u16,
    pub(super) to: u32,
    pub(super) sends: u32,
}

/// One actor. State 0 is the first; edges are sorted by letter, and ignored letters have none.
#[derive(Default)]
pub(super) struct Automaton {
    pub(super) views: Vec<u32>,
    pub(super) edges: Vec<Vec<RawEdge>>,
}

/// An automaton, and what its numbers stand for.
pub(super) struct Compiled {
    pub(super) letters: Alphabet,
    /// `None` is the view after a panic.
    pub(super) views: Interner<Option<AnyValue>>,
    /// What steps send. Entry 0 is what starting sends.
    pub(super) sends: Vec<Sent>,
    pub(super) automaton: Automaton,
    pub(super) is_hinted: bool,
}

struct Compiler {
    seat: usize,
    table: Box<dyn Table>,
    letters: Alphabet,
    edges: Vec<Vec<RawEdge>>,
    /// The edge that first reached each state, as (state, letter).
    origins: Vec<(u32, u16)>,
    /// How many letters each state has been tried on.
    tried: Vec<u16>,
    /// The states before the first number have been tried on as many letters as the second says.
    covered: (usize, usize),
    /// So many of its lists of sends are in the recipients' alphabets.
    posted: usize,
}

/// The compiling of one case, which can be done a little at a time.
pub(crate) struct Tabulation {
    system: Arc<System>,
    compilers: Vec<Compiler>,
}

pub(super) fn too_wide(what: &str) -> Halt {
    Halt::Declined(format!("it has more than {MAX_LETTERS} {what}"))
}

pub(super) fn reacts_twice(system: &System, seat: usize, input: &Input) -> Halt {
    Halt::Declined(format!("{} can react twice to {}", system.seats()[seat], system.name(seat, input)))
}

impl Tabulation {
    pub(in crate::check::search) fn start(system: &Arc<System>) -> Result<Self, Halt> {
        if system.spec.restarts > 0 {
            return Err(Halt::Declined("it has restarts".to_owned()));
        }
        let compilers = (0..system.seats().len()).map(|seat| Compiler::start(system, seat)).try_collect()?;
        Ok(Self { system: Arc::clone(system), compilers })
    }

    /// Compiles on every thread, at the budget's expense.
    pub(super) fn finish(&mut self, budget: &Budget) -> Result<(), Halt> {
        while !self.exchange()? {
            let pay = |is_new, _| budget.spend(u64::from(is_new)).map(|()| true);
            let results: Vec<_> = self.compilers.par_iter_mut().map(|it| it.extend(&self.system, pay)).collect();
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

    /// Puts what has been sent into the recipients' alphabets, and says whether the tables are complete.
    fn exchange(&mut self) -> Result<bool, Halt> {
        for seat in 0..self.compilers.len() {
            let Compiler { table, posted, .. } = &mut self.compilers[seat];
            let sent = table.sends()[std::mem::replace(posted, table.sends().len())..].iter().flatten();
            for (to, input, terms) in
                sent.flat_map(|(to, msg)| self.system.network.routes(seat, *to, msg)).collect_vec()
            {
                self.compilers[to].letters.insert_message(input, terms);
            }
        }
        self.compilers.iter().try_for_each(Compiler::check_width)?;
        Ok(self.compilers.iter().all(|it| it.covered == (it.tried.len(), it.letters.len())))
    }

    /// The states that [`Self::finish`] has counted.
    pub(super) fn paid(&self) -> u64 {
        self.compilers.iter().flat_map(|it| &it.tried).filter(|&&letters| letters > 0).count() as u64
    }

    pub(super) fn growth(&self) -> Growth {
        let depth = self.compilers.iter().map(|it| it.path_to(it.tried.len() - 1).count()).max().unwrap_or(0);
        let tables = self.compilers.iter().map(|compiler| (&*compiler.table, &compiler.letters));
        Growth::new((Search::Tabulated, depth, 0), &self.system, tables)
    }

    pub(super) fn into_tables(self) -> (Arc<System>, Vec<Compiled>) {
        let compiled = |Compiler { table, letters, edges, .. }| Compiled {
            letters,
            views: table.views().iter().cloned().collect(),
            sends: table.sends().to_vec(),
            automaton: Automaton { views: (0..edges.len() as u32).map(|state| table.view_of(state)).collect(), edges },
            is_hinted: table.is_hinted(),
        };
        (self.system, self.compilers.into_iter().map(compiled).collect())
    }
}

impl Compiler {
    fn start(system: &System, seat: usize) -> Result<Self, CheckError> {
        let (table, letters) = (system.table(seat, Hints::All)?, Alphabet::offered(system, seat));
        let (edges, origins, tried) = Default::default();
        let mut compiler = Self { seat, table, letters, edges, origins, tried, covered: (0, 0), posted: 0 };
        compiler.add_state((0, 0));
        Ok(compiler)
    }

    fn add_state(&mut self, origin: (u32, u16)) {
        for input in &self.table.agenda(self.tried.len() as u32).pending {
            self.letters.insert(input);
        }
        self.edges.push(Vec::new());
        self.origins.push(origin);
        self.tried.push(0);
    }

    fn check_width(&self) -> Result<(), Halt> {
        if self.letters.len() > MAX_LETTERS { Err(too_wide("different messages for one process")) } else { Ok(()) }
    }

    /// Tries states on the letters that are new to them. `goes_on` is asked before each state, with
    /// whether it is new and how many those letters are.
    fn extend(
        &mut self,
        system: &System,
        mut goes_on: impl FnMut(bool, usize) -> Result<bool, Stop>,
    ) -> Result<(), Halt> {
        let (letters, mut edges) = (self.letters.len(), Vec::new());
        if self.covered.1 < letters {
            self.covered = (0, letters);
        }
        while let Some(&tried) = self.tried.get(self.covered.0) {
            let (state, untried) = (self.covered.0, usize::from(tried)..letters);
            if !untried.is_empty() && !goes_on(tried == 0, untried.len())? {
                break;
            }
            for letter in untried {
                edges.extend(self.react(system, state, letter)?);
            }
            self.edges[state].reserve_exact(edges.len());
            self.edges[state].append(&mut edges);
            (self.tried[state], self.covered.0) = (letters as u16, state + 1);
        }
        Ok(())
    }

    fn react(&mut self, system: &System, source: usize, letter: usize) -> Result<Option<RawEdge>, Halt> {
        let (input, short) = (self.letters.input(letter), letter as u16);
        let (to, sends) = match self.table.step(source as u32, input) {
            Ok(Outcome::Deferred) if !input.is_internal() => (DEFERRED, 0),
            Ok(Outcome::Ignored | Outcome::Deferred) => return Ok(None),
            Ok(Outcome::Effect { to, sends }) => (to, sends),
            Err(error @ (CheckError::Unsupported { .. } | CheckError::Hint(_))) => {
                return Err(Halt::Declined(format!("in a state that perhaps no run reaches, {error}")));
            }
            Err(error) => return Err(error.into()),
        };
        if to as usize == self.tried.len() {
            // An actor that counts what it receives has no end of states, so this cannot wait for the audit.
            let most = if self.letters.is_inexhaustible(letter, system) { ENDLESS } else { 0 };
            if self.path_to(source).filter(|&earlier| earlier == short).nth(most).is_some() {
                return Err(reacts_twice(system, self.seat, input));
            }
            self.add_state((source as u32, short));
            self.check_width()?;
        }
        Ok(Some(RawEdge { letter: short, to, sends }))
    }

    /// The letters that first reached a state, backwards.
    fn path_to(&self, state: usize) -> impl Iterator<Item = u16> {
        let states = std::iter::successors(Some(state), |&state| Some(self.origins[state].0 as usize));
        states.take_while(|&state| state != 0).map(|state| self.origins[state].1)
    }
}

//! Runs one actor's real handler once on every (state, letter) that could ever meet.
//!
//! An actor's alphabet is all that it is offered, all that any actor sends it from any state, and its
//! own timers and random outcomes. Each state meets all of it but what [`gates`](super::gates) rule out.
//! So the table covers every run, and much that no run reaches.

use std::collections::VecDeque;

use rayon::ScopeFifo;

use super::gates::{Gates, Past};
use crate::check::describe::CheckError;
use crate::check::search::alphabet::Alphabet;
use crate::check::search::budget::{Budget, Stop};
use crate::check::search::findings::{ENDLESS, Halt};
use crate::check::search::set::Set;
use crate::check::step::{AnyValue, Hints, Input, Interner, Outcome, Sent, System, Table};

/// The most letters of one actor, and the most conditions and choices of one case.
pub(super) const MAX_LETTERS: usize = 512;

/// So many states of one actor are tabulated before another has its turn on the thread.
const STATES_PER_TURN: usize = 1_000;

#[derive(Clone, Copy)]
pub(super) struct RawEdge {
    pub(super) letter: u16,
    pub(super) to: u32,
    pub(super) sends: u32,
}

/// One state of an actor.
#[derive(Default)]
pub(super) struct RawRow {
    pub(super) view: u32,
    /// The letters that have an effect, in order.
    pub(super) edges: Vec<RawEdge>,
    /// Those that it drops. Any other is handed back, or cannot come.
    pub(super) ignored: Set,
}

/// One actor. State 0 is the first.
pub(super) type Automaton = Vec<RawRow>;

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

/// How far the compiling of one state has come.
#[derive(Default)]
struct Progress {
    /// The edge that first reached it, as (state, letter).
    origin: (u32, u16),
    tried: Set,
    past: Past,
    /// The past has changed since its successors heard of it.
    is_past_new: bool,
    is_queued: bool,
    is_visited: bool,
}

pub(super) struct Compiler {
    seat: usize,
    pub(super) table: Box<dyn Table>,
    pub(super) gates: Gates,
    automaton: Automaton,
    progress: Vec<Progress>,
    /// The states that may have letters to try, or a new past to pass on.
    queue: VecDeque<u32>,
}

pub(super) fn too_wide(what: &str) -> Halt {
    Halt::Declined(format!("it has more than {MAX_LETTERS} {what}"))
}

pub(super) fn check_width(letters: &Alphabet) -> Result<(), Halt> {
    if letters.len() > MAX_LETTERS { Err(too_wide("different messages for one process")) } else { Ok(()) }
}

pub(super) fn reacts_twice(system: &System, seat: usize, input: &Input) -> Halt {
    Halt::Declined(format!("{} can react twice to {}", system.seats()[seat], system.name(seat, input)))
}

impl Compiler {
    pub(super) fn start(system: &System, seat: usize) -> Result<Self, Halt> {
        let (table, letters) = (system.table(seat, Hints::All)?, Alphabet::offered(system, seat));
        check_width(&letters)?;
        let (automaton, progress, queue) = Default::default();
        let mut compiler = Self { seat, table, gates: Gates::new(system, seat, letters), automaton, progress, queue };
        compiler.gates.note_sends(system, compiler.table.sends());
        compiler.add_state((0, 0), compiler.gates.at_start());
        Ok(compiler)
    }

    fn add_state(&mut self, origin: (u32, u16), past: Past) {
        let state = self.automaton.len() as u32;
        self.table.agenda(state).pending.iter().for_each(|input| self.gates.expect_internal(input));
        self.automaton.push(RawRow { view: self.table.view_of(state), ..RawRow::default() });
        self.progress.push(Progress { origin, past, ..Progress::default() });
        self.enqueue(state);
    }

    fn enqueue(&mut self, state: u32) {
        if !std::mem::replace(&mut self.progress[state as usize].is_queued, true) {
            self.queue.push_back(state);
        }
    }

    pub(super) fn visited(&self) -> usize {
        self.progress.iter().filter(|state| state.is_visited).count()
    }

    /// The number of steps to the newest state.
    pub(super) fn depth(&self) -> usize {
        self.path_to(self.progress.len() - 1).count()
    }

    pub(super) fn into_compiled(self) -> Compiled {
        let Self { table, gates, automaton, .. } = self;
        let (views, sends) = (table.views().iter().cloned().collect(), table.sends().to_vec());
        Compiled { letters: gates.letters, views, sends, automaton, is_hinted: table.is_hinted() }
    }

    pub(super) fn is_done(&self) -> bool {
        self.queue.is_empty() && !self.gates.have_widened
    }

    /// Empties the queue in short tasks, so that three actors keep two threads busy to the end.
    pub(super) fn take_turns<'a>(
        &'a mut self,
        scope: &ScopeFifo<'a>,
        system: &'a System,
        budget: &'a Budget,
        result: &'a mut Result<(), Halt>,
    ) {
        scope.spawn_fifo(move |scope| {
            let mut turn = 0..STATES_PER_TURN;
            *result = self.extend(system, |is_new, _| match turn.next() {
                Some(_) => budget.spend(is_new.into()).map(|()| true),
                None => Ok(false),
            });
            if result.is_ok() && !self.queue.is_empty() {
                self.take_turns(scope, system, budget, result);
            }
        });
    }

    /// Tries states on the letters that are new to them. `goes_on` is asked before each state, with
    /// whether it is new and how many those letters are.
    pub(super) fn extend(
        &mut self,
        system: &System,
        mut goes_on: impl FnMut(bool, usize) -> Result<bool, Stop>,
    ) -> Result<(), Halt> {
        if std::mem::take(&mut self.gates.have_widened) {
            (0..self.progress.len() as u32).for_each(|state| self.enqueue(state));
        }
        let mut edges = Vec::new();
        while let Some(&state) = self.queue.front() {
            let progress = &mut self.progress[state as usize];
            let mut untried = self.gates.open(&progress.past);
            untried.remove_all(&progress.tried);
            if !goes_on(!progress.is_visited, untried.len())? {
                break;
            }
            self.queue.pop_front();
            (progress.is_queued, progress.is_visited) = (false, true);
            progress.tried.add_all(&untried);
            for letter in untried.iter() {
                edges.extend(self.react(system, state, letter as u16)?);
            }
            self.add_edges(state, &mut edges);
        }
        Ok(())
    }

    /// Passes the state's past on along the new edges, and along the old ones if it has changed.
    fn add_edges(&mut self, state: u32, new: &mut Vec<RawEdge>) {
        let (progress, mut edges) =
            (&mut self.progress[state as usize], std::mem::take(&mut self.automaton[state as usize].edges));
        let informed = if std::mem::take(&mut progress.is_past_new) { 0 } else { edges.len() };
        let past = progress.past.clone();
        edges.reserve_exact(new.len());
        edges.append(new);
        for edge in &edges[informed..] {
            let target = &mut self.progress[edge.to as usize];
            if target.past.join(&self.gates.after(&past, edge.letter, edge.sends)) {
                target.is_past_new = true;
                self.enqueue(edge.to);
            }
        }
        edges.sort_unstable_by_key(|edge| edge.letter);
        self.automaton[state as usize].edges = edges;
    }

    fn react(&mut self, system: &System, source: u32, letter: u16) -> Result<Option<RawEdge>, Halt> {
        let (to, sends) = match self.table.step(source, self.gates.letters.input(letter.into())) {
            Ok(Outcome::Deferred) => return Ok(None),
            Ok(Outcome::Ignored) => {
                self.automaton[source as usize].ignored.insert(letter.into());
                return Ok(None);
            }
            Ok(Outcome::Effect { to, sends }) => (to, sends),
            Err(error @ (CheckError::Unsupported { .. } | CheckError::Hint(_))) => {
                return Err(Halt::Declined(format!("in a state that perhaps no run reaches, {error}")));
            }
            Err(error) => return Err(error.into()),
        };
        self.gates.note_sends(system, self.table.sends());
        if to as usize == self.automaton.len() {
            // An actor that counts what it receives has no end of states, so this cannot wait for the audit.
            let most = if self.gates.letters.is_inexhaustible(letter.into(), system) { ENDLESS } else { 0 };
            if self.path_to(source as usize).filter(|&earlier| earlier == letter).nth(most).is_some() {
                return Err(reacts_twice(system, self.seat, self.gates.letters.input(letter.into())));
            }
            let past = self.gates.after(&self.progress[source as usize].past, letter, sends);
            self.add_state((source, letter), past);
        }
        check_width(&self.gates.letters)?;
        Ok(Some(RawEdge { letter, to, sends }))
    }

    /// The letters that first reached a state, backwards.
    fn path_to(&self, state: usize) -> impl Iterator<Item = u16> {
        let states = std::iter::successors(Some(state), |&state| Some(self.progress[state].origin.0 as usize));
        states.take_while(|&state| state != 0).map(|state| self.progress[state].origin.1)
    }
}

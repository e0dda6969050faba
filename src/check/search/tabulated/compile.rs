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
use crate::check::step::{AnyValue, Hints, Input, Interner, Outcomes, Sent, Set, System, Table, TableEdge, Trust};

/// The most letters of one actor, and the most conditions and choices of one case.
pub(super) const MAX_LETTERS: usize = 512;

/// So many states of one actor are tabulated before another has its turn on the thread.
const STATES_PER_TURN: usize = 1_000;

/// One state of an actor.
#[derive(Default)]
pub(super) struct RawRow {
    pub(super) view: u32,
    /// The letters that have an effect, in order.
    pub(super) edges: Vec<TableEdge>,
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
    pub(super) trust: Trust,
    /// The numbers of the offers to it whose conditions no table meets.
    pub(super) locked: Vec<usize>,
}

/// How far the compiling of one state has come.
#[derive(Default)]
struct Progress {
    tried: Set,
    past: Past,
    /// The past has changed since its successors heard of it.
    is_past_new: bool,
    is_queued: bool,
    is_visited: bool,
}

impl Progress {
    fn enqueue(&mut self, state: u32, queue: &mut VecDeque<u32>) {
        if !std::mem::replace(&mut self.is_queued, true) {
            queue.push_back(state);
        }
    }
}

pub(super) struct Compiler {
    seat: usize,
    pub(super) table: Box<dyn Table>,
    pub(super) gates: Gates,
    automaton: Automaton,
    progress: Vec<Progress>,
    /// By state: the edge that first reached it, as (state, letter).
    origins: Vec<(u32, u32)>,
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
        let (automaton, progress, origins, queue) = Default::default();
        let mut compiler =
            Self { seat, table, gates: Gates::new(system, seat, letters), automaton, progress, origins, queue };
        compiler.gates.note_sends(system, compiler.table.sends())?;
        compiler.add_state((0, 0), compiler.gates.at_start());
        Ok(compiler)
    }

    fn add_state(&mut self, origin: (u32, u32), past: Past) {
        let state = self.automaton.len() as u32;
        self.table.agenda(state).pending.iter().for_each(|input| self.gates.expect_internal(input));
        self.automaton.push(RawRow { view: self.table.view_of(state), ..RawRow::default() });
        self.origins.push(origin);
        self.progress.push(Progress { past, is_queued: true, ..Progress::default() });
        self.queue.push_back(state);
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
        let locked = gates.locked.iter().map(|(offer, _)| *offer).collect();
        Compiled { letters: gates.letters, views, sends, automaton, trust: table.trust(), locked }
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
            (0..).zip(&mut self.progress).for_each(|(state, progress)| progress.enqueue(state, &mut self.queue));
        }
        let mut outcomes = Outcomes::default();
        while let Some(&state) = self.queue.front() {
            let progress = &mut self.progress[state as usize];
            let mut untried = self.gates.open(&progress.past);
            untried.remove_all(&progress.tried);
            if !goes_on(!progress.is_visited, untried.len())? {
                break;
            }
            self.queue.pop_front();
            (progress.is_queued, progress.is_visited) = (false, true);
            if progress.tried.add_all(&untried) {
                self.react(system, state, &untried, &mut outcomes)?;
            }
            self.add_edges(state, &outcomes.edges);
            outcomes.edges.clear();
        }
        Ok(())
    }

    /// Passes the state's past on along the new edges, and along the old ones if it has changed.
    fn add_edges(&mut self, state: u32, new: &[TableEdge]) {
        let (progress, edges) = (&mut self.progress[state as usize], &mut self.automaton[state as usize].edges);
        let (known, past) = (edges.len(), progress.past.clone());
        let informed = if std::mem::take(&mut progress.is_past_new) { 0 } else { known };
        edges.reserve_exact(new.len());
        edges.extend_from_slice(new);
        for edge in &edges[informed..] {
            let target = &mut self.progress[edge.to as usize];
            if target.past.join(&self.gates.after(&past, edge.letter, edge.sends)) {
                target.is_past_new = true;
                target.enqueue(edge.to, &mut self.queue);
            }
        }
        edges.sort_by_key(|edge| edge.letter);
    }

    fn react(&mut self, system: &System, state: u32, letters: &Set, outcomes: &mut Outcomes) -> Result<(), Halt> {
        self.table.steps(state, self.gates.letters.inputs(), letters, outcomes).map_err(|error| match error {
            CheckError::Unsupported { .. } | CheckError::Hint(_) => {
                Halt::Declined(format!("in a state that perhaps no run reaches, {error}"))
            }
            error => error.into(),
        })?;
        self.gates.note_sends(system, self.table.sends())?;
        self.automaton[state as usize].ignored.add_all(&std::mem::take(&mut outcomes.ignored));
        for &edge in &outcomes.edges {
            if edge.to as usize == self.automaton.len() {
                self.reach(system, state, edge)?;
            }
        }
        check_width(&self.gates.letters)
    }

    /// Adds the new state that `edge` leads to.
    fn reach(&mut self, system: &System, source: u32, TableEdge { letter, sends, .. }: TableEdge) -> Result<(), Halt> {
        // An actor that counts what it receives has no end of states, so this cannot wait for the audit.
        let most = if self.gates.letters.is_inexhaustible(letter as usize, system) { ENDLESS } else { 0 };
        if self.path_to(source as usize).filter(|&earlier| earlier == letter).nth(most).is_some() {
            return Err(reacts_twice(system, self.seat, self.gates.letters.input(letter as usize)));
        }
        let past = self.gates.after(&self.progress[source as usize].past, letter, sends);
        self.add_state((source, letter), past);
        Ok(())
    }

    /// The letters that first reached a state, backwards.
    fn path_to(&self, state: usize) -> impl Iterator<Item = u32> {
        let states = std::iter::successors(Some(state), |&state| Some(self.origins[state].0 as usize));
        states.take_while(|&state| state != 0).map(|state| self.origins[state].1)
    }
}

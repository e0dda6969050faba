//! Runs each real handler once on every (state, message) that could ever meet.
//!
//! A *letter* is a message with its source. A process's alphabet is all that it is offered and all
//! that any correct process sends it from any of its own states, so it covers every run.

use rayon::prelude::*;

use super::outline::{Automaton, DEFERRED, RawEdge};
use super::{Halt, Interner};
use crate::Process;
use crate::address::Address;
use crate::check::describe::{CheckError, Msg, Offer, Spec, State};
use crate::check::search::Budget;
use crate::check::step::{AnyMsg, AnyValue, Erased, Probe, Reaction, Sent, handler};

/// The most letters of one process, and the most conditions and choices of one case.
pub(super) const MAX_LETTERS: usize = 512;

/// The steps from one state in so many are taken twice.
const REPEAT_EVERY: usize = 16;

/// The typed side of one process's automaton.
pub(super) struct Compiled<S: Spec> {
    pub(super) process: Process,
    pub(super) letters: Interner<(Address, Msg<S>)>,
    pub(super) views: Interner<S::View>,
    /// What steps send. Entry 0 is what starting sends.
    pub(super) sends: Interner<Sent<S>>,
    pub(super) automaton: Automaton,
}

struct Compiler<S: Spec> {
    compiled: Compiled<S>,
    actor: S::Actor,
    states: Interner<(State<S>, u32)>,
    /// The edge that first reached each state, as (state, letter).
    origins: Vec<(u32, u16)>,
    /// This many states have been tried on this many letters.
    covered: (usize, usize),
}

pub(super) fn compile<S: Spec>(spec: &S, offers: &[Offer<Msg<S>>], budget: &Budget) -> Result<Vec<Compiled<S>>, Halt> {
    let start = |process| Compiler::start(spec, process, offers);
    let mut compilers = spec.correct().iter().map(start).collect::<Result<Vec<_>, _>>()?;
    loop {
        let sent = |compiler: &Compiler<S>| {
            let Compiled { process, sends, .. } = &compiler.compiled;
            sends.iter().flatten().map(|(to, msg)| (*process, *to, msg.clone())).collect::<Vec<_>>()
        };
        for (from, to, msg) in compilers.iter().flat_map(sent).collect::<Vec<_>>() {
            for Compiler { compiled, .. } in &mut compilers {
                if [Address::Everyone, Address::Process(compiled.process)].contains(&to) {
                    compiled.letters.insert((Address::Process(from), msg.clone()));
                }
            }
        }
        if compilers.iter().any(|compiler| compiler.compiled.letters.len() > MAX_LETTERS) {
            return Err(Halt::too_wide("different messages for one process"));
        }
        if compilers.iter().all(|compiler| compiler.covered == (compiler.states.len(), compiler.compiled.letters.len()))
        {
            return Ok(compilers.into_iter().map(|compiler| compiler.compiled).collect());
        }
        in_parallel(
            compilers.iter_mut().map(|compiler| -> Job { Box::new(|| compiler.extend(spec, budget)) }).collect(),
        )?;
    }
}

type Job<'a> = Box<dyn FnOnce() -> Result<(), Halt> + Send + 'a>;

/// Fails as the first job that fails, whichever thread is faster.
fn in_parallel(jobs: Vec<Job>) -> Result<(), Halt> {
    jobs.into_par_iter().map(|job| job()).collect::<Vec<_>>().into_iter().collect()
}

impl<S: Spec> Compiler<S> {
    fn start(spec: &S, process: Process, offers: &[Offer<Msg<S>>]) -> Result<Self, CheckError> {
        let actor = spec.actor(process);
        let (state, view, sent) = handler::start(spec, &actor, process)?;
        let offered = offers.iter().filter(|offer| offer.to.contains(process));
        let compiled = Compiled {
            process,
            letters: offered.map(|offer| (offer.from, offer.msg.clone())).collect(),
            views: Interner::from_iter([view]),
            sends: Interner::from_iter([sent]),
            automaton: Automaton { views: vec![0], edges: vec![Vec::new()] },
        };
        Ok(Self { compiled, actor, states: Interner::from_iter([(state, 0)]), origins: vec![(0, 0)], covered: (0, 0) })
    }

    fn extend(&mut self, spec: &S, budget: &Budget) -> Result<(), Halt> {
        let letters = self.compiled.letters.len();
        let mut edges = Vec::new();
        let mut state = 0;
        while state < self.states.len() {
            let (is_old, mut spare) = (state < self.covered.0, None);
            budget.spend(u64::from(!is_old))?;
            for letter in if is_old { self.covered.1 } else { 0 }..letters {
                edges.extend(self.react(spec, state, letter, &mut spare)?);
            }
            let known = &mut self.compiled.automaton.edges[state];
            known.reserve_exact(edges.len());
            known.append(&mut edges);
            state += 1;
        }
        self.covered = (state, letters);
        Ok(())
    }

    fn react(
        &mut self,
        spec: &S,
        source: usize,
        letter: usize,
        spare: &mut Option<State<S>>,
    ) -> Result<Option<RawEdge>, CheckError> {
        let Compiled { process, letters, views, sends, .. } = &mut self.compiled;
        let ((state, old_view), (from, msg)) = (&self.states[source], &letters[letter]);
        let (probe, letter) =
            (Probe::new(spec, &self.actor, *process, state, &views[*old_view as usize]), letter as u16);
        let (state, view, sent) = match probe.deliver(*from, msg, spare)? {
            Reaction::Ignored => return Ok(None),
            Reaction::Deferred => return Ok(Some(RawEdge { letter, to: DEFERRED, sends: 0 })),
            Reaction::Effect { state, view, sent } => (state, view, sent),
        };
        let view = if view == views[*old_view as usize] { *old_view } else { views.insert_full(view).0 as u32 };
        let sends = sends.insert_full(sent).0 as u32;
        let (to, is_new) = self.states.insert_full((state, view));
        if is_new {
            if source.is_multiple_of(REPEAT_EVERY) {
                self.repeat(spec, source, letter.into(), to)?;
            }
            // An actor that counts duplicates has no end of states, so this cannot wait.
            let mut earlier = source;
            while earlier != 0 {
                if self.origins[earlier].1 == letter {
                    return Err(self.compiled.reacts_twice(letter.into()));
                }
                earlier = self.origins[earlier].0 as usize;
            }
            self.origins.push((source as u32, letter));
            self.compiled.automaton.views.push(view);
            self.compiled.automaton.edges.push(Vec::new());
        }
        Ok(Some(RawEdge { letter, to: to as u32, sends }))
    }

    /// Takes a step again, which a deterministic actor ends in the same state.
    fn repeat(&self, spec: &S, source: usize, letter: usize, target: usize) -> Result<(), CheckError> {
        let Compiled { process, letters, views, .. } = &self.compiled;
        let ((state, view), (from, msg)) = (&self.states[source], &letters[letter]);
        match Probe::new(spec, &self.actor, *process, state, &views[*view as usize]).deliver(*from, msg, &mut None)? {
            Reaction::Effect { state, .. } if state == self.states[target].0 => Ok(()),
            _ => Err(CheckError::Assumption(format!(
                "{process} reacts to \"{msg}\" in two ways; it must be deterministic"
            ))),
        }
    }
}

impl<S: Spec> Compiled<S> {
    pub(super) fn erase(self) -> Compiled<Erased> {
        let addressed = |(address, msg)| (address, AnyMsg::new(msg));
        Compiled {
            process: self.process,
            letters: self.letters.into_iter().map(addressed).collect(),
            views: self.views.into_iter().map(AnyValue::new).collect(),
            sends: self.sends.into_iter().map(|sent| sent.into_iter().map(addressed).collect()).collect(),
            automaton: self.automaton,
        }
    }

    pub(super) fn reacts_twice(&self, letter: usize) -> CheckError {
        let advice = "Make it ignore duplicates, which a faulty process can always send";
        self.breach(letter, "can react twice to", advice)
    }

    pub(super) fn drops_early(&self, letter: usize) -> CheckError {
        let advice = "It would act on it later, but a network delivers it once. Store it, or send it to Address::Later";
        self.breach(letter, "can ignore", advice)
    }

    fn breach(&self, letter: usize, deed: &str, advice: &str) -> CheckError {
        let (from, msg) = &self.letters[letter];
        let source = if let Address::Process(from) = from { from.to_string() } else { "its host".to_owned() };
        let process = self.process;
        CheckError::Assumption(format!(
            "{process} {deed} \"{msg}\" from {source}. {advice}, or check without reductions"
        ))
    }
}

//! Audits a case's hints on a run of the actors without them.
//!
//! `forget` is true of a run if a copy of each process that forgets after every step sends and shows
//! what the real one does. `is_early` is harder: see [`early`].

mod early;
mod history;

use std::sync::Arc;

use self::history::{History, Moment};
use crate::check::describe::CheckError;
use crate::check::step::{Hints, MAX_STEPS, Outcome, Run};

/// Fails if the run shows a hint to be false, and says whether it could be audited to its end.
pub(super) fn audit(run: &Run) -> Result<bool, CheckError> {
    let mut is_whole = true;
    for history in History::of(run)? {
        audit_forget(&history)?;
        is_whole &= early::audit(&history)?;
    }
    Ok(is_whole)
}

/// Fails unless a counterexample that was found with hints is one without them.
pub(super) fn confirm(run: &Run) -> Result<(), CheckError> {
    let (system, mut world, mut events) = (&run.system, run.system.start.clone(), Vec::new());
    let mut planned = run.events.iter().cloned();
    for _ in 0..MAX_STEPS {
        if !system.broken(&world)?.is_empty() {
            return Ok(());
        }
        let Some(event) = planned.next().map_or_else(|| system.next_due(&world), |event| Ok(Some(event)))? else {
            break;
        };
        system.apply(&mut world, &event)?;
        events.push(event);
    }
    audit(&Run { system: Arc::clone(system), events })?;
    let steps = run.events.iter().map(|event| (system.seats()[event.seat], system.name(event.seat, &event.input)));
    let steps: String = steps.map(|(seat, name)| format!("\n  {seat} gets {name}")).collect();
    Err(CheckError::Hint(format!(
        "a hint, forget or is_early, is false: with them this run breaks a property, and without them it does not:{steps}"
    )))
}

fn audit_forget(history: &History) -> Result<(), CheckError> {
    let (mut table, mut state) = (history.table(Hints::Forget)?, 0);
    for (index, Moment { input, after, sent, .. }) in history.moments.iter().enumerate() {
        let (before, outcome) = (state, table.step(state, input)?);
        let mut says = &[][..];
        if let Outcome::Effect { to, sends } = outcome {
            (state, says) = (to, &table.sends()[sends as usize]);
        }
        let (sent, view) = (sent.as_deref().unwrap_or_default(), &table.views()[table.view_of(state) as usize]);
        let difference = match (view, &after.panic) {
            _ if outcome == Outcome::Deferred => "defers it, and the actor does not".to_owned(),
            (None, Some(_)) => break,
            (None, None) => "panics, and the actor does not".to_owned(),
            (Some(_), Some(_)) => "goes on, and the actor panics".to_owned(),
            _ if says != sent => format!("sends {}, and the actor sends {}", history::list(says), history::list(sent)),
            (Some(view), _) if *view != after.view => format!("shows {view:?}, and the actor shows {:?}", after.view),
            _ if *table.agenda(state) != after.agenda => {
                "has other timers, choices or storage than the actor".to_owned()
            }
            _ => continue,
        };
        let kept = history::one_line(&table.describe(before));
        return Err(history.refutes("forget", index, &format!("having kept only {kept}, it {difference}")));
    }
    Ok(())
}

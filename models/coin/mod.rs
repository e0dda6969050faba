//! The common coin over ideal IVSS.
//!
//! Its two halves meet in three events: "attached", "enabled" and "value". Each half runs against
//! an ideal other half, which promises only what that half's own cases check.

pub(crate) mod attachments;
pub(crate) mod core;
#[cfg(test)]
mod tests;
mod words;

use std::fmt;

use itertools::{Itertools, iproduct};

use self::attachments::AttachmentCase;
use self::core::CoreCase;
pub(super) use self::words::{describe_attachments, explain_attachments, explain_core};
use crate::check::{Model, ModelError, Scope};
use crate::models::placement::Placements;
use crate::protocol::Setup;

pub(super) fn model(setup @ Setup { params, .. }: Setup, placements: Placements) -> Result<Model, ModelError> {
    ModelError::require(params.t() == 1 && (4..=5).contains(&params.n()), params, "t = 1 and n = 4 or 5")?;
    let scope = placements.scope(Scope {
        real: "ICC steps 3 to 8, in two halves: attachments (3, 4, 6, 7) and the core (4, 5, 8)".into(),
        ideal: "A-Cast; IVSS without event 𝔼, which may stall once a process has left the round; \
                for each half, what is checked of the other"
            .into(),
        adversary: "any schedule; any T, A and (H,S); any secrets; its own sharing completes or not".into(),
        bounds: "one round; attachments of one process at a time; the core with one value of 0; a faulty A has n−t \
                 members; a faulty H is empty or has n−t or more, and its S has n−t unless both are empty"
            .into(),
    });
    let model = Model::new("coin", "the inferable common coin, over ideal IVSS", scope);
    Ok(placements.iter().fold(model, |model, placement| {
        let attachments = iproduct!(params.everyone().iter().sorted().rev(), Ivss::BOTH);
        let attachments = attachments.map(|(target, ivss)| AttachmentCase { setup, placement, target, ivss });
        model.cases(attachments).cases(Ivss::BOTH.into_iter().flat_map(|ivss| CoreCase::all(setup, placement, ivss)))
    }))
}

/// What IVSS promises. A process that has left the round sends no more "ready" or "checked" for it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Ivss {
    /// While all are in the round: a correct dealer's sharing ends, as does a reconstruction that all begin.
    Terminating,
    /// At all times: what one completes, all do.
    Total,
}

impl Ivss {
    const BOTH: [Self; 2] = [Self::Terminating, Self::Total];
}

impl fmt::Display for Ivss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Terminating { "IVSS terminates" } else { "IVSS may stall" })
    }
}

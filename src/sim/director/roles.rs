//! Who is who in a directed run.

use crate::{Params, Process, ProcessSet};

#[derive(Clone, Copy)]
pub(super) struct Roles {
    pub(super) params: Params,
    pub(super) correct: ProcessSet,
    pub(super) faulty: ProcessSet,
    /// The faulty process that dissents in Vote, and deals and attaches last.
    pub(super) spy: Process,
}

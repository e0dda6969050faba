//! Verdicts, limits, shards and traces, through the public API.

mod mutants;
mod toy;
mod traces;
mod verdicts;

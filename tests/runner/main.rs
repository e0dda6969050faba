//! Verdicts, limits, shards and traces, through the public API, on a protocol of a few lines.

mod toy;
mod traces;
mod verdicts;

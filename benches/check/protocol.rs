//! The layers' actors are private to the library, so the baseline compiles the same files.

#[path = "../../src/protocol/acast.rs"]
pub mod acast;
#[path = "../../src/protocol/ballots.rs"]
mod ballots;
#[path = "../../src/protocol/layer.rs"]
pub mod layer;
#[path = "../../src/protocol/mutant.rs"]
mod mutant;
#[path = "../../src/protocol/persistent.rs"]
mod persistent;
#[path = "../../src/protocol/rules.rs"]
mod rules;
#[path = "../../src/protocol/vote.rs"]
pub mod vote;

use mutant::{Guard, Mutant, Threshold};
pub(crate) use rules::{Rules, Setup, UnknownName, Variant};

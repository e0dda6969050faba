//! A model-checking testbed for asynchronous Byzantine agreement.

pub mod address;
mod algebra;
pub mod check;
#[path = "../models/mod.rs"]
pub mod models;
pub mod net;
pub mod protocol;
pub mod sim;
pub mod text;

pub use algebra::{Bit, Params, ParamsError, Process, ProcessSet, Round};

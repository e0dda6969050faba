//! The values that the protocols compute with.

mod params;
mod process;
mod scalar;

pub use params::{Params, ParamsError};
pub use process::{Process, ProcessSet};
pub use scalar::{Bit, Round};

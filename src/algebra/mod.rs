//! The values that the protocols compute with.

mod clique;
mod field;
mod graph;
mod params;
mod polynomial;
mod process;
mod scalar;
#[cfg(test)]
mod tests;

pub(crate) use field::{Element, Field};
pub(crate) use graph::Graph;
pub use params::{Params, ParamsError};
pub(crate) use polynomial::{Polynomial, SymmetricPolynomial};
pub use process::{Process, ProcessSet};
pub use scalar::{Bit, Round};

//! The command line, for your own models.
//!
//! ```no_run
//! # fn models() -> Vec<abalab::check::Model> { Vec::new() }
//! fn main() -> std::process::ExitCode {
//!     abalab::cli::run(models())
//! }
//! ```

mod checker;
mod given;
mod output;
mod shared;
#[cfg(feature = "net")]
mod tool;

pub use given::run;
#[cfg(feature = "net")]
#[doc(hidden)]
pub use tool::main;

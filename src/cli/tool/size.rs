//! The options `-n` and `-t`.

use crate::{Params, ParamsError};

#[derive(Clone, Copy, clap::Args)]
pub struct Size {
    /// Number of processes
    #[arg(short, default_value_t = 4)]
    n: usize,
    /// Most processes that may be faulty [default: the most that n allows]
    #[arg(short)]
    t: Option<usize>,
}

impl Size {
    /// The size asked for, if agreement is possible at it.
    pub fn params(self) -> Result<Params, ParamsError> {
        self.t.map_or_else(|| Params::most_resilient(self.n), |t| Params::new(self.n, t))
    }
}

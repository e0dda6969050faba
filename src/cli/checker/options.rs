//! The options of a search.

use std::num::NonZeroU32;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;

use crate::check::{Options, Search};
use crate::cli::shared::{interrupt_flag, seconds};

/// How to search.
#[derive(clap::Args)]
pub struct Method {
    /// Use only this search [default: the checker chooses, and combines them]
    #[arg(long, value_name = "NAME", value_parser = search_parser())]
    search: Option<Search>,
    /// The same as --search unreduced: one event at a time, without reductions or hints
    #[arg(long, conflicts_with = "search")]
    no_reduce: bool,
    /// Decides the hunt's random runs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Runs to sample in a hunt on its own, or to audit hints [default for a hunt: until --timeout, or 10000]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// Deliver each message to each process at most so often [default: no bound, unless an actor needs one]
    #[arg(long, value_name = "COUNT")]
    repeats: Option<NonZeroU32>,
}

impl Method {
    pub fn options(&self, rest: Options) -> Options {
        let Self { search, no_reduce, seed, runs, repeats } = *self;
        Options { search, no_reduce, seed, runs, repeats, ..rest }
    }
}

fn search_parser() -> impl TypedValueParser<Value = Search> {
    let named = |name: String| Search::ALL.iter().copied().find(|search| search.name() == name).ok_or("no such search");
    PossibleValuesParser::new(Search::ALL.iter().map(|search| search.name())).try_map(named)
}

/// What a search may use.
#[derive(clap::Args)]
pub struct Limits {
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Give up on a model after this many states
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Give up at this much memory [default: two thirds of what is available]
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u32).range(1..))]
    max_memory: Option<u32>,
    /// Give up after this long
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl Limits {
    pub fn options(&self) -> Options {
        Options {
            threads: self.threads.map_or(0, usize::from),
            max_states: self.max_states,
            max_memory: self.max_memory.map(|mebibytes| u64::from(mebibytes) << 20),
            timeout: self.timeout,
            interrupt: interrupt_flag(),
            ..Options::default()
        }
    }
}

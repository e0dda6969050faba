//! The command line. Each subcommand has a file with its `Args`, which have a `run` method.

mod completions;
mod shared;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use shared::{Exit, note};

const EXIT_CODES: &str = "\
Exit codes: 0 holds or decided, 1 violation, 2 bad usage or input, 3 incomplete.";

/// A model-checking testbed for asynchronous Byzantine agreement.
#[derive(Parser)]
#[command(name = "abalab", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Completions(completions::Args),
}

/// Runs the subcommand that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Completions(args) => args.run(),
    };
    let exit = outcome.unwrap_or_else(|error| {
        note(format_args!("error: {error:#}"));
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

//! The command line. Each subcommand has a file with its `Args`, which have a `run` method.

mod check;
mod cluster;
mod coin;
mod completions;
mod explore;
mod faulty;
mod init;
mod list;
mod merge;
mod node;
mod output;
mod replay;
mod results;
mod shared;
mod simulate;
mod sweep;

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
    List(list::Args),
    Check(check::Args),
    Simulate(simulate::Args),
    Sweep(sweep::Args),
    Merge(merge::Args),
    Replay(replay::Args),
    Explore(explore::Args),
    Coin(coin::Args),
    Cluster(cluster::Args),
    Init(init::Args),
    Node(node::Args),
    Completions(completions::Args),
}

/// Runs the subcommand that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::List(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Sweep(args) => args.run(),
        Command::Merge(args) => args.run(),
        Command::Replay(args) => args.run(),
        Command::Explore(args) => args.run(),
        Command::Coin(args) => args.run(),
        Command::Cluster(args) => args.run(),
        Command::Init(args) => args.run(),
        Command::Node(args) => args.run(),
        Command::Completions(args) => args.run(),
    };
    let exit = outcome.unwrap_or_else(|error| {
        note(format_args!("error: {error:#}"));
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

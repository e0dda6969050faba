//! The `abalab` command: the checker's commands for the built-in models, and those that run the protocol.

mod cluster;
mod coin;
mod completions;
mod faulty;
mod init;
mod node;
mod proposals;
mod simulate;
mod size;
mod stack;
mod sweep;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::stack::{Stack, Subject};
use super::checker;
use super::shared::{EXIT_CODES, execute};

/// A model-checking testbed for asynchronous Byzantine agreement.
#[derive(Parser)]
#[command(name = "abalab", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Checker(checker::Command<Subject>),
    Simulate(simulate::Args),
    Sweep(sweep::Args),
    Coin(coin::Args),
    Cluster(cluster::Args),
    Init(init::Args),
    Node(node::Args),
    Completions(completions::Args),
}

/// Runs the subcommand that the process's arguments name.
pub fn main() -> ExitCode {
    let with_examples = |cli: clap::Command, (name, examples)| cli.mut_subcommand(name, |it| it.after_help(examples));
    let matches = stack::EXAMPLES.into_iter().fold(Cli::command(), with_examples).get_matches();
    execute(|| match Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command {
        Command::Checker(command) => command.run(&Stack),
        Command::Simulate(args) => args.run(),
        Command::Sweep(args) => args.run(),
        Command::Coin(args) => args.run(),
        Command::Cluster(args) => args.run(),
        Command::Init(args) => args.run(),
        Command::Node(args) => args.run(),
        Command::Completions(args) => args.run(Cli::command()),
    })
}

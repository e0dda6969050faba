//! `abalab completions`.

use anyhow::Result;
use clap_complete::Shell;

use crate::cli::shared::{Exit, print};

const EXAMPLES: &str = "\
Examples:
  abalab completions bash > ~/.local/share/bash-completion/completions/abalab
  abalab completions fish > ~/.config/fish/completions/abalab.fish";

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell that will read the script
    shell: Shell,
}

impl Args {
    pub fn run(self, mut cli: clap::Command) -> Result<Exit> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "abalab", &mut script);
        print(String::from_utf8(script)?.trim_end())?;
        Ok(Exit::Success)
    }
}

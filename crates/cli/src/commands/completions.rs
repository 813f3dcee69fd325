use std::io::{self, Write};

use clap::CommandFactory;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station completions bash > ~/.local/share/bash-completion/completions/station
  station completions fish > ~/.config/fish/completions/station.fish")]
pub struct Arguments {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it gets a buffer.
    let mut script = Vec::new();
    let mut command = crate::Arguments::command();
    clap_complete::generate(arguments.shell, &mut command, "station", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

use std::path::PathBuf;

use station_workbench::ciphertext;

use crate::input;
use crate::save::Destination;

/// Print a ciphertext at 50 digits a line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station print poem.code
  station encode poem.txt --tree poem.tree | station print -o poem.print")]
pub struct Arguments {
    /// The ciphertext file, packed or as 0s and 1s; - is stdin
    #[arg(default_value = "-")]
    code: PathBuf,

    /// Write here instead of to stdout
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let destination = Destination::new(arguments.output.as_deref(), &[&arguments.code])?;
    destination.show(ciphertext::lines(&input::load_ciphertext(&arguments.code)?))
}

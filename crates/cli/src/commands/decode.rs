use std::path::{Path, PathBuf};

use station_workbench::ciphertext;

use crate::input;
use crate::save::Destination;

/// Turn a ciphertext back into its text
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station decode poem.code --tree poem.tree
  echo 0110 100 | station decode --tree poem.tree -o word.txt")]
pub struct Arguments {
    /// The ciphertext file, packed or as 0s and 1s; - is stdin
    #[arg(default_value = "-")]
    code: PathBuf,

    /// The tree file
    #[arg(long)]
    tree: PathBuf,

    /// Write here instead of to stdout
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let (code, tree) = (&arguments.code, &arguments.tree);
    let destination = Destination::new(arguments.output.as_deref(), &[code, tree])?;
    destination.save(&text_of(code, tree)?)
}

pub(super) fn text_of(code: &Path, tree: &Path) -> anyhow::Result<Vec<u8>> {
    let file = input::load_tree_file(tree)?;
    let decoded = ciphertext::decode(&file.tree, &input::read(code)?);
    let (_, text) = decoded.map_err(|error| input::placed(code, &error))?;
    Ok(file.with_its_newlines(text))
}

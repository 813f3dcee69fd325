use std::path::PathBuf;

use anyhow::bail;
use station_workbench::ciphertext;
use station_workbench::text::Encoding;

use crate::input;
use crate::save::Destination;

/// Code a text as 0s and 1s with a tree
#[derive(clap::Args)]
#[command(after_help = "Examples:
  station encode poem.txt --tree poem.tree -o poem.code
  printf 'a rose' | station encode --tree poem.tree")]
pub struct Arguments {
    /// The file that holds the text; - is stdin
    #[arg(default_value = "-")]
    text: PathBuf,

    /// The tree file
    #[arg(long)]
    tree: PathBuf,

    /// Write here instead of to stdout
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write eight bits a byte, with a checksum
    #[arg(long)]
    packed: bool,

    /// The text's encoding, such as utf-16le, gb18030 or big5 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let (text, tree) = (&arguments.text, &arguments.tree);
    let destination = Destination::new(arguments.output.as_deref(), &[text, tree])?;
    if arguments.packed && destination.is_terminal() {
        bail!("a packed ciphertext is not for a terminal\nhint: name a file with -o");
    }
    let (name, tree) = (input::name(tree), input::load_tree(tree)?);
    let bits = input::parse(text, |file| {
        ciphertext::encode(&tree, &name, file, arguments.encoding)
    })?;
    match arguments.packed {
        true => destination.save(&ciphertext::pack(&bits)),
        false => destination.show(ciphertext::digits(&bits)),
    }
}
